"""Measurements. Run each as a module from the top of the checkout, on an idle machine."""
