"""Checks a proof without trusting the solver: it uses no kernel, no SCIP and no LP.

docs/proofs.md gives the format and the argument. Read `proof_file`, `statement`, `box`, `steps` and
`verify`, in that order.
"""
