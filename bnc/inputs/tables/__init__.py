"""From a table of cells, wide or long, to checked loss scenarios."""
