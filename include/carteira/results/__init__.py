"""Typed readers of the stored results, which reconciliation and the reports share. Nothing here writes or formats."""
