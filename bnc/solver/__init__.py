"""`solve`, `frontier`, `solve_all` and `export`, and the steps before and after a method runs."""
