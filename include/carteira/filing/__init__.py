"""Gives B3's portfolios their period and stage by what they show. Our calendar may be wrong, and B3 names neither.

`refile` starts from all the replies each time, so later evidence and new settings correct what was filed before.
"""

from carteira.filing.stage import Filing, refile

__all__ = ["Filing", "refile"]
