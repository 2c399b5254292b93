"""Good portfolios without proof."""
