"""Compares a user's table with what is stored, and names the disagreements that have a telltale shape."""
