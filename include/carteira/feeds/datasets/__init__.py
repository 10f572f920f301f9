"""The datasets that several feeds fill, and those that only users do."""
