"""Renames, conversions, mergers and spin-offs, gathered from every source that tells of them."""
