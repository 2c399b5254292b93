"""Writes results, tables and trees to files, each whole or not at all."""
