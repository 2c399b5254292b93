"""The HTML report of a solve."""
