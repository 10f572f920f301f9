"""The Score Dividendos B3: Metodologia do Ibovespa Smart Dividendos B3, Anexo 1.

`amounts` are those of the last 18 windows, from `dymp.amounts_paid`. `universe` is a mask of the assets that are
eligible by liquidity (clause 4.1), which give the percentiles. `dividend_score` puts the steps in order.
"""

import numpy as np

SHARE_OF_EACH_TERM = 0.33
# The annex says only "normalised". B3's weights fit a division by this percentile, with a ceiling of 1.
NORMALISING_PERCENTILE = 0.9
VALUE_BY_QUARTILE = (1, 0.75, 0.5, 0.25)
# Assets that paid once have the same CV whatever the amount. The last bit of a float must not put them in two bands.
SAME_CV_WITHIN = 1e-9


def recurrence(amounts: np.ndarray) -> np.ndarray:
    """Anexo 1, Rec = j / 18, where j counts the windows with a payment. From 0 to 1."""
    windows_with_a_payment = (amounts > 0).sum(axis=0)
    return windows_with_a_payment / len(amounts)


def coefficient_of_variation(amounts: np.ndarray) -> np.ndarray:
    """Anexo 1, CV = standard deviation / mean. No unit; NaN for an asset that paid nothing."""
    mean = amounts.mean(axis=0)
    deviation = amounts.std(axis=0, ddof=1)
    return deviation / np.where(mean > 0, mean, np.nan)


def _at_places(values: np.ndarray, places: np.ndarray | float) -> np.ndarray:
    """The smallest value has place 1. A place between two values gives a value between them."""
    return np.interp(places, np.arange(1, len(values) + 1), np.sort(values))


def normalised_dymp(dymp: np.ndarray, universe: np.ndarray) -> np.ndarray:
    """Anexo 1, DYMPnormalizado. From 0 to 1."""
    values = dymp[universe]
    top = _at_places(values, 1 + (len(values) - 1) * NORMALISING_PERCENTILE)  # a spreadsheet's PERCENTILE
    if top > 0:
        return np.minimum(dymp / top, 1)
    return np.where(dymp > 0, 1.0, 0.0)


def variation_quartiles(cv: np.ndarray, universe: np.ndarray) -> np.ndarray:
    """Anexo 1: the three quartiles of the CV, among the universe's payers."""
    values = cv[universe & ~np.isnan(cv)]
    # The annex names no method. B3's weights fit quartiles at (n + 1) x p, a spreadsheet's QUARTILE.EXC.
    return _at_places(values, (len(values) + 1) * np.array([0.25, 0.5, 0.75]))


def variation_value(cv: np.ndarray, quartiles: np.ndarray) -> np.ndarray:
    """Anexo 1, Var, by its table: 1 for the steadiest quarter, down to 0.25; 0 for an asset that paid nothing."""
    quartiles_below = np.searchsorted(quartiles + SAME_CV_WITHIN, cv)
    value = np.take(VALUE_BY_QUARTILE, quartiles_below)
    return np.where(np.isnan(cv), 0, value)


def dividend_score(dymp: np.ndarray, rec: np.ndarray, cv: np.ndarray, universe: np.ndarray) -> np.ndarray:
    """Anexo 1, Score = 0.33 x (Rec + DYMPnormalizado + Var). From 0 to 0.99; NaN if nobody in the universe paid."""
    if np.isnan(cv[universe]).all():
        return np.full_like(dymp, np.nan)
    normalised = normalised_dymp(dymp, universe)
    var = variation_value(cv, variation_quartiles(cv, universe))
    return SHARE_OF_EACH_TERM * (rec + normalised + var)
