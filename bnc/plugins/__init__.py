"""The algorithms that plug into SCIP, one a file, prefixed by kind as in SCIP's own source."""
