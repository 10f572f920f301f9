"""From the archive to the raw tables: parse, validate, then merge or quarantine."""
