"""The table of layers' terms: each of its columns is applied, known to be plain, or refused."""
