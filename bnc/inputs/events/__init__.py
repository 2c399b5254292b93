"""Event loss tables, and the years that are simulated from them."""
