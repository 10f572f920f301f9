"""Former names, until `indices` reads the catalogue."""

from carteira.metrics.formulas.dividend_score import dividend_score  # noqa: F401

LOOK_BACK_PERIODS = 20
