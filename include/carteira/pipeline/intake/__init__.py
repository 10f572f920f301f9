"""From B3's replies and users' files to the raw tables: fetch, archive, validate, load."""
