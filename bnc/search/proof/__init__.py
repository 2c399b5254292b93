"""The log of a search, in the terms of the checker, and the proof file that is made of it."""
