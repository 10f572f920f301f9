"""Gives B3's portfolios their period and stage by what they show. Our calendar may be wrong, and B3 names neither.

Whenever an input has changed, `refile` starts again from all the replies. So later evidence and new settings correct
what was filed before, and a rebuild gives the same.
"""

from carteira.filing.refiling import Filing, read_filing, refile

__all__ = ["Filing", "read_filing", "refile"]
