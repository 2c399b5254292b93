"""Measurements. Run `python -m benchmarks [NAME ...]` in the checkout, on an idle machine."""
