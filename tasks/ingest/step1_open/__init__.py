"""Step 1: a source becomes blocks of cells, each with its place."""
