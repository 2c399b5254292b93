"""Builds and runs the SCIP model, and hides SCIP's callback protocol."""
