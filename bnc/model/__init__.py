"""The problem in the user's terms and units. Nothing here knows a solver or a file."""
