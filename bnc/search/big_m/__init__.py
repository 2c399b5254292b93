"""Bounds on each scenario's loss: relative excessive loss, screening and LP tightening."""
