"""Branch and bound in exact arithmetic, for small problems that are too badly scaled for floats."""
