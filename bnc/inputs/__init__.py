"""All that comes in: from the bytes of a file to checked scenarios, layers and shares."""
