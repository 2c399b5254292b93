"""Conservative approximations of a chance constraint, after Takano and Gotoh.

A portfolio that they accept is feasible. Their bounds say nothing about the true problem.
"""
