"""The search behind the default method: is there a portfolio with an objective of T or less?

`driver` runs it to its end, and the other modules schedule it over threads and a cluster. The
search within a subtree is in `kernels`.
"""
