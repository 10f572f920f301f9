"""Each feed in a file of its own: its address, parser, checks, merge rule and schedule. `registry` lists them.

A dataset's checks stand in the file of the feed that fills it, or in `datasets/` if several feeds or only users do.
"""
