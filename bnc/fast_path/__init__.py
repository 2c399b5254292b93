"""The default method's proof: is there a portfolio with an objective of T or less?

This package schedules that search over threads and a cluster. The search itself is in `kernels`.
"""
