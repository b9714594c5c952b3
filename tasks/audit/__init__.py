"""Compare runs, and recompute one from the store alone."""
