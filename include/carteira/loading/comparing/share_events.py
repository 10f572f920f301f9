"""A user's splits, bonuses, subscriptions and handouts against the stored ones, and against the quotes."""

import pandas as pd

from carteira.language import phrase
from carteira.loading.comparing.ex_dates import by_distribution_numbers
from carteira.loading.comparing.findings import Cause, Finding
from carteira.loading.comparing.shapes import contrast_each, distance, is_near, is_power_of_ten, unexplained
from carteira.loading.comparing.stored import Stored
from carteira.reading.codes import OFFER_KINDS

_TOLERANCE = 0.005
# In logs: how far the price may move on an ex-date, apart from the event.
_MOVE = 0.25
_EVENT = ["code", "date", "is_offer"]


def compare(stored: Stored, rows: pd.DataFrame) -> list[Finding]:
    rows = stored.with_quotes(rows[["code", "date", "line", "kind", "shares_after", "price"]])
    rows["is_offer"] = rows["kind"].isin(OFFER_KINDS)
    known = stored.share_events(rows)
    known["is_offer"] = known["kind"].isin(OFFER_KINDS)
    was_cancelled = (known["source"] == "user") & (known["shares_after"] == 1) & ~known["is_offer"]
    known = _left_standing(known, known[was_cancelled])
    known = known[[*_EVENT, "shares_after", "price"]]
    known = known.rename(columns={"shares_after": "stored_shares_after", "price": "stored_price"})

    cancels = (rows["shares_after"] == 1) & ~rows["is_offer"]
    events = rows[~cancels]
    same_day = events.merge(known, on=_EVENT)
    is_confirmed = events["line"].isin(same_day["line"])
    findings = _other_terms(same_day) + _a_day_late(events[~is_confirmed], _left_standing(known, rows))
    named = {finding.code for finding in findings}
    is_unnamed = ~events["code"].isin(named)
    return findings + by_distribution_numbers(events[is_unnamed], is_confirmed[is_unnamed])


def compare_handouts(stored: Stored, rows: pd.DataFrame) -> list[Finding]:
    rows = stored.with_quotes(rows[["code", "date", "line", "value"]])
    above_price = rows[rows["value"] > rows["close"]].assign(stored_value=rows["close"])
    findings = contrast_each(Cause.ABOVE_PRICE, above_price, "value", phrase(" as the close"))
    return findings + by_distribution_numbers(rows, is_confirmed=pd.Series(False, rows.index))


def _left_standing(known: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The stored events that `rows` neither repeat, correct nor cancel."""
    return known[~pd.MultiIndex.from_frame(known[_EVENT]).isin(pd.MultiIndex.from_frame(rows[_EVENT]))]


def _other_terms(pairs: pd.DataFrame) -> list[Finding]:
    """A day can have two events, so a row differs only if it repeats neither. The prices may take its side."""
    is_equal = is_near(pairs["shares_after"], pairs["stored_shares_after"], _TOLERANCE)
    is_borne_out = ~pairs["is_offer"] & (distance(pairs["close"] / pairs["next_close"], pairs["shares_after"]) < _MOVE)
    differs = ~is_equal.groupby(pairs["line"]).transform("any") & ~is_borne_out

    percent = (pairs["stored_shares_after"] - 1) * 100
    is_percent = differs & is_near(pairs["shares_after"], percent, _TOLERANCE)
    is_scaled = differs & ~is_percent & is_power_of_ten(pairs.shares_after / pairs.stored_shares_after, _TOLERANCE)
    has_scaled_price = is_equal & is_power_of_ten(pairs["price"] / pairs["stored_price"], _TOLERANCE)
    findings = [
        *contrast_each(Cause.RATIO_AS_PERCENT, pairs[is_percent], "shares_after"),
        *contrast_each(Cause.FACTOR, pairs[is_scaled], "shares_after"),
        *contrast_each(Cause.FACTOR, pairs[has_scaled_price], "price"),
    ]
    is_comparable = pairs["stored_shares_after"].notna()
    return findings or unexplained(pairs[is_comparable], differs[is_comparable], "shares_after")


def _a_day_late(events: pd.DataFrame, known: pd.DataFrame) -> list[Finding]:
    pairs = events.merge(known.rename(columns={"date": "day_before"}), on=["code", "day_before", "is_offer"])
    repeats = pairs[is_near(pairs["shares_after"], pairs["stored_shares_after"], _TOLERANCE)]
    return contrast_each(Cause.EX_DATES, repeats, "shares_after", phrase(" on the trading day before"))
