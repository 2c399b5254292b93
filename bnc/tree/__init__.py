"""Recorded branch-and-bound trees: their nodes, files and plots."""
