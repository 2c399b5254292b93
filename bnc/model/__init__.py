"""Scenarios, risk measures, problems and results. Nothing here knows a solver or a file."""
