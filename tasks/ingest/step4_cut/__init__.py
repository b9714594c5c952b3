"""Step 4: the ledger is cut into triangles at an as-of date. `cut` is the way in."""
