"""Asks each feed for what is due, and archives the replies."""
