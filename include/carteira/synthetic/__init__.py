"""A seeded, invented market, served in B3's wire formats. No ticker, name or price in it is real."""

from carteira.synthetic.market import SyntheticMarket, generate
from carteira.synthetic.server import SyntheticServer, serve

__all__ = ["SyntheticMarket", "SyntheticServer", "generate", "serve"]
