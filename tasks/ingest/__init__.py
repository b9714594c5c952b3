"""Claims files to triangles: find the table, read its text, total it exactly, cut it at a date."""
