"""Bytes on disk, whatever they hold: encodings, atomic writes and format versions."""
