"""Publish a run: one HTML page, one workbook, and a summary in Prefect."""
