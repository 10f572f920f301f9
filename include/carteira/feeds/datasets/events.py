"""Corporate events: cash distributions, changes in the number of shares, and other assets handed out."""

import pandas as pd

from carteira.calendar import Schedule
from carteira.feeds.dataset import Dataset, Destination
from carteira.feeds.merge_rules import Replace, ReplaceRecent
from carteira.language import phrase
from carteira.quality.derived import group_numbers, open_day, smallest
from carteira.quality.expectations import WARNING, between, not_negative, one_of, positive, present, unique
from carteira.quality.suite import Suite
from carteira.reading.codes import CASH_KINDS, OFFER_KINDS

_NAMED_BY = ("ticker", "isin", "issuer", "last_cum_date", "kind")
_ON_A_TRADING_DAY = one_of("open_day", [1], phrase("last_cum_date is a trading day"), WARNING)
_USERS_EVENTS = Replace(keys=("source", "ticker", "last_cum_date", "kind"), dated_by="last_cum_date")
# Whether an event leaves the holder with more shares or with fewer.
_DIRECTIONS = {"DESDOBRAMENTO": 1, "BONIFICACAO": 1, "GRUPAMENTO": -1}


def _share_of_price(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    return rows["amount"] / rows["cum_price"]


def _shares_left(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    return rows["shares_after"].where(~rows["kind"].isin(OFFER_KINDS))


def _offer_price(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    """Null only for an offer without a price."""
    return rows["price"].where(rows["kind"].isin(OFFER_KINDS), 0)


def _users_direction(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    """Negative when a ratio is upside down, or is a bonus rate given without the share that the holder keeps."""
    shares_gained = rows["shares_after"] - 1
    direction = rows["kind"].map(_DIRECTIONS).astype(float)
    return (shares_gained * direction).where(rows["source"] == "user")


def _users_key(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    event = group_numbers(rows, "ticker", "last_cum_date", "kind", "shares_after")
    is_split_or_bonus = rows["kind"].isin(list(_DIRECTIONS))
    return event.where(is_split_or_bonus & (rows["source"] == "user"))


CASH_EVENTS = Dataset(
    name="cash_events",
    checks=Suite(
        named_by=(*_NAMED_BY, "amount"),
        required=("last_cum_date", "kind", "amount"),
        expectations=[
            not_negative("amount"),
            between("of_price", 0, 1, phrase("the amount is below the share's price"), WARNING),
            one_of("kind", CASH_KINDS, phrase("the kind is a known label"), WARNING),
            _ON_A_TRADING_DAY,
        ],
        derived={"of_price": _share_of_price, "open_day": open_day("last_cum_date")},
    ),
    imports_merge=_USERS_EVENTS,
)

SHARE_EVENTS = Dataset(
    name="share_events",
    checks=Suite(
        named_by=_NAMED_BY,
        required=("last_cum_date", "kind"),
        expectations=[
            not_negative("smallest", phrase("shares_after and price are not negative")),
            positive("shares_left", phrase("shares_after is above zero")),
            not_negative(
                "user_direction", phrase("a user's GRUPAMENTO lowers the shares, and a split or bonus raises them")
            ),
            unique("user_key", phrase("a user's split or bonus appears once")),
            between("shares_left", 1e-4, 1e4, phrase("shares_after is within a factor of 10,000"), WARNING),
            present("offer_price", phrase("a subscription has a price"), WARNING),
            _ON_A_TRADING_DAY,
        ],
        derived={
            "smallest": smallest("shares_after", "price"),
            "shares_left": _shares_left,
            "user_direction": _users_direction,
            "user_key": _users_key,
            "offer_price": _offer_price,
            "open_day": open_day("last_cum_date"),
        },
    ),
    imports_merge=_USERS_EVENTS,
)

HANDOUTS = Dataset(
    name="handouts",
    checks=Suite(
        named_by=_NAMED_BY,
        required=("last_cum_date", "kind"),
        expectations=[
            not_negative("smallest", phrase("value and issued_per_share are not negative")),
            present("smallest", phrase("value or issued_per_share is given")),
            _ON_A_TRADING_DAY,
        ],
        derived={"smallest": smallest("value", "issued_per_share"), "open_day": open_day("last_cum_date")},
    ),
    imports_merge=_USERS_EVENTS,
)

# B3's replies about companies, funds and BDRs have the same three lists, which merge as follows.

# The list spans about a year; an older row in it is a late payment and says nothing of the days since.
LAST_YEARS_CASH = ReplaceRecent(keys=("source", "issuer"), dated_by="last_cum_date", longest_span_days=365)
# B3 lists the latest event of each kind, so older ones stay. One just before a listed one was misdated.
_LATEST_OF_EACH_KIND = ReplaceRecent(
    keys=("source", "issuer", "isin", "kind"), dated_by="last_cum_date", days_before=14
)
LISTED_SHARE_EVENTS = Destination(SHARE_EVENTS, _LATEST_OF_EACH_KIND, source="supplement")
LISTED_HANDOUTS = Destination(HANDOUTS, _LATEST_OF_EACH_KIND, source="supplement")
