"""The terms of layers: each column of their table accounted for, and what they pay."""
