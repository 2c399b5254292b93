"""From a catastrophe model's events to each layer's losses by year."""
