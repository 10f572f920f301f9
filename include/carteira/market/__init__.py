"""Securities through renames, their corporate events, ex-prices and returns."""
