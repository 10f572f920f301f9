"""B3's files, and the calls behind its web pages."""
