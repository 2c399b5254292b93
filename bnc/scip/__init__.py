"""Builds and runs the SCIP model, and hosts the plugins that users write on arrays."""
