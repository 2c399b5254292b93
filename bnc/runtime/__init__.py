"""The state of one solve: its incumbent and proven bound, its clock, and its warm start."""
