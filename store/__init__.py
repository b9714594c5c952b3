"""The record: Parquet tables, manifests, parameter versions and the audit log."""
