"""Scripts that build the manual, and refresh its output and pictures. They are not installed."""
