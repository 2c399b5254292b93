"""Numba kernels: arrays in, arrays out. Nothing here knows SCIP or a model class."""
