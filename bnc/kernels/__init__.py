"""Compiled numba routines, with arrays in and arrays out. They know nothing of SCIP or users."""
