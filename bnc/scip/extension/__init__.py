"""What separators, branching rules, node selectors and heuristics see and return."""
