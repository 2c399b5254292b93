"""Checks a proof without trusting the solver: it uses no kernel, no SCIP and no LP.

docs/reference/proof-format.md has the argument. Read `proof_file`, `statement`, `box`, `steps` and
`verify`, in that order.
"""
