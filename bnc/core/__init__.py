"""What every method shares: the problem as scaled arrays, and the state of a run."""
