"""Step 2: what the blocks hold, and on what evidence. `understand` is the way in."""
