"""The search that writes a proof: the fast path's kernel, on the checker's own rows."""
