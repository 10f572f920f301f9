"""`carteira check-sources`: one small question to each feed, through the client and parsers that a run uses."""
