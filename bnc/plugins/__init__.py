"""SCIP plugins, one a file."""
