"""Backing up a data folder into one file, and restoring it."""
