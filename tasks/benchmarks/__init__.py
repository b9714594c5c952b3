"""Benchmarks: learn them from a book, and give each line its own."""
