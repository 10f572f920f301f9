"""Index definitions, the small steps they are made of, and the level calculator."""
