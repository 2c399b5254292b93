"""`recommend`: several ways to fit a portfolio, compared by cross-validation."""
