"""Step 3: the tables become one ledger of exact amounts by month. `load` is the way in."""
