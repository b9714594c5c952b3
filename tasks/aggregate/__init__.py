"""From segments to the book: totals, ranges, and the movement since last time."""
