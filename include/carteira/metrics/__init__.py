"""Beta, volatility, dividend yields and liquidity.

- `formulas/` follows B3's texts step by step, on plain arrays.
- `declared/` declares each metric once, and applies its formula to the market.
- `catalogue.py` lists them, and `measures.py` is what the other parts call.
"""
