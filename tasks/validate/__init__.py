"""Validate a book with Great Expectations, and trace each failure to its segment and cell."""
