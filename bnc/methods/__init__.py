"""The registry of methods, and a short recipe for each."""
