"""A method is a short recipe: a formulation and a list of plugins."""
