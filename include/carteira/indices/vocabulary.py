"""The measures that a definition can name, with the words that explanations use for them."""

from typing import Annotated

from pydantic import AfterValidator

MEASURES = {
    "negotiability": "Índice de Negociabilidade",
    "negotiability_ex_blocks": "Índice de Negociabilidade without block trades",
    "volume_share": "share of the market's volume",
    "daily_volume": "average daily volume in R$",
    "presence": "presence",
    "presence_since_listing": "presence since listing",
    "two_trade_presence": "share of days with two or more trades",
    "average_price": "average price in R$",
    "price_history_days": "days of price history",
    "beta_252": "252-day beta",
    "beta_ma_252": "252-day mean beta",
    "beta_ma_756": "756-day mean beta",
    "ewma_volatility": "volatility",
    "dymp": "DYMP",
    "recurrence": "recurrence of payments",
    "dividend_cv": "variation of payments",
    "dividend_score": "Score Dividendos",
    "median_yield": "median dividend yield",
    "latest_yield": "dividend yield of the last 12 months",
    "lowest_yield": "lowest of its own three yearly dividend yields",
    "free_float_value": "free-float value",
    "company_value": "company's market value",
    "score": "score",
}


def _known(name: str) -> str:
    if name not in MEASURES:
        raise ValueError(f"unknown measure {name!r}; choose from {', '.join(MEASURES)}")
    return name


Measure = Annotated[str, AfterValidator(_known)]
