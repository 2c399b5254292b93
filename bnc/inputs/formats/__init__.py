"""File formats: each reader turns a file into a table of cells that know their place."""
