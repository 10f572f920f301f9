"""Beta, volatility, dividend yields and liquidity: pure functions with declared look-backs."""
