"""The problem as scaled arrays, which is the form that every method works on."""
