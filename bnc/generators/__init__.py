"""Seeded generators of synthetic books, a file each."""
