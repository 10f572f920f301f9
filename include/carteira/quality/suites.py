"""What is expected of each dataset. An error keeps its rows out, or the whole batch; a harmless oddity only warns.

A rule names a column of the dataset, or a measure: a column worked out from the rows, given beside the rules.
"""

from dataclasses import dataclass, field

import pandas as pd

from carteira.calendar import Schedule
from carteira.quality import measures
from carteira.quality.measures import Measure, key
from carteira.quality.rules import WARNING, Rule, at_least, between, not_negative, one_of, positive, present, unique
from carteira.reading.codes import CASH_KINDS, OFFER_KINDS


@dataclass(frozen=True)
class Suite:
    named_by: tuple[str, ...]  # the columns that tell a reader which row is meant
    required: tuple[str, ...]
    own_rules: list[Rule]
    measures: dict[str, Measure] = field(default_factory=dict)

    @property
    def rules(self) -> list[Rule]:
        return [present("complete", f"every row has {', '.join(self.required)}"), *self.own_rules]

    def measured(self, rows: pd.DataFrame, schedule: Schedule) -> pd.DataFrame:
        rows = rows.assign(**{name: measure(rows, schedule) for name, measure in self.measures.items()})
        return rows.assign(complete=rows["line"].where(rows[list(self.required)].notna().all(axis=1)))


_EVENT = ("ticker", "isin", "issuer", "last_cum_date", "kind")
_CUM_DAY = one_of("open_day", [1], "last_cum_date is a trading day", WARNING)

SUITES = {
    "quotes": Suite(
        ("ticker", "date"),
        ("date", "ticker", "close"),
        [
            unique("key", "a date, ticker and ISIN appear once"),
            unique("listing", "a ticker has one ISIN on a day", WARNING),
            positive("close"),
            not_negative("smallest", "no price, count or volume is negative"),
            between("bdi", 0, 99, "bdi has at most two digits"),
            between("distribution", 0, 999, "distribution has at most three digits"),
            at_least("high", "low", "the high is not below the low"),
            between("outside_range", 0, 0, "open and close lie between low and high", WARNING),
            between("traded_over_close", 0.2, 5, "volume over quantity is near the close", WARNING),
            one_of("open_day", [1], "date is a trading day"),
        ],
        {
            "key": key("date", "ticker", "isin"),
            "listing": key("date", "ticker"),
            "smallest": measures.smallest("open", "high", "low", "average", "trades", "quantity", "volume"),
            "outside_range": measures.outside_range,
            "traded_over_close": measures.traded_over_close,
            "open_day": measures.open_day("date"),
        },
    ),
    "cash_events": Suite(
        (*_EVENT, "amount"),
        ("last_cum_date", "kind", "amount"),
        [
            not_negative("amount"),
            between("of_price", 0, 1, "the amount is below the share's price", WARNING),
            one_of("kind", CASH_KINDS, "the kind is a known label", WARNING),
            _CUM_DAY,
        ],
        {
            "of_price": lambda rows, _: rows["amount"] / rows["cum_price"],
            "open_day": measures.open_day("last_cum_date"),
        },
    ),
    "share_events": Suite(
        _EVENT,
        ("last_cum_date", "kind"),
        [
            not_negative("smallest", "shares_after and price are not negative"),
            positive("shares_left", "shares_after is above zero"),
            not_negative("user_direction", "a user's GRUPAMENTO lowers the shares, and a split or bonus raises them"),
            unique("user_key", "a user's split or bonus appears once"),
            between("shares_left", 1e-4, 1e4, "shares_after is within a factor of 10,000", WARNING),
            present("offer_price", "a subscription has a price", WARNING),
            _CUM_DAY,
        ],
        {
            "smallest": measures.smallest("shares_after", "price"),
            "shares_left": lambda rows, _: rows["shares_after"].where(~rows["kind"].isin(OFFER_KINDS)),
            "user_direction": measures.user_direction,
            "user_key": measures.user_share_event,
            "offer_price": lambda rows, _: rows["price"].where(rows["kind"].isin(OFFER_KINDS), 0),
            "open_day": measures.open_day("last_cum_date"),
        },
    ),
    "handouts": Suite(
        _EVENT,
        ("last_cum_date", "kind"),
        [
            not_negative("smallest", "value and issued_per_share are not negative"),
            present("smallest", "value or issued_per_share is given"),
            _CUM_DAY,
        ],
        {"smallest": measures.smallest("value", "issued_per_share"), "open_day": measures.open_day("last_cum_date")},
    ),
    "ticker_changes": Suite(
        ("old_ticker", "new_ticker", "first_date"),
        ("old_ticker", "new_ticker", "first_date", "kind"),
        [
            unique("key", "a change appears once"),
            one_of("differs", [True], "the new ticker differs from the old"),
            positive("ratio"),
            one_of("open_day", [1], "first_date is a trading day", WARNING),
        ],
        {
            "key": key("old_ticker", "new_ticker", "first_date"),
            "differs": lambda rows, _: rows["old_ticker"] != rows["new_ticker"],
            "open_day": measures.open_day("first_date"),
        },
    ),
    "portfolios": Suite(
        ("index_code", "date", "ticker"),
        ("index_code", "period", "stage", "date", "basis", "ticker"),
        [
            unique("key", "a ticker appears once in a snapshot"),
            not_negative("smallest", "quantity and weight are not negative"),
            positive("reducer"),
            between("total_weight", 99.5, 100.5, "a snapshot's weights add up to 100"),
            one_of("evenly_filled", [True], "a snapshot gives quantities for all its rows or for none"),
            one_of("in_period", [True], "date is in the period or its preview season"),
        ],
        {
            "key": key(*measures.SNAPSHOT, "ticker"),
            "smallest": measures.smallest("quantity", "weight_pct"),
            "total_weight": measures.total_weight,
            "evenly_filled": measures.evenly_filled,
            "in_period": measures.in_period,
        },
    ),
    "levels": Suite(
        ("index_code", "date"),
        ("index_code", "date", "level"),
        [
            unique("key", "an index has one level a day"),
            positive("level"),
            between("step", 0.7, 1.4, "the level is near the one before", WARNING),
            one_of("open_day", [1], "date is a trading day"),
        ],
        {"key": key("index_code", "date"), "step": measures.level_step, "open_day": measures.open_day("date")},
    ),
    "companies": Suite(
        ("issuer",), ("issuer", "as_of"), [unique("key", "an issuer appears once")], {"key": key("issuer")}
    ),
    "share_counts": Suite(
        ("issuer", "as_of"),
        ("issuer", "as_of"),
        [unique("key", "an issuer has one count a day"), not_negative("smallest", "no count is negative")],
        {"key": key("issuer", "as_of"), "smallest": measures.smallest("common", "preferred")},
    ),
    "free_float": Suite(
        ("ticker", "cnpj", "as_of"),
        ("as_of",),
        [
            unique("key", "an asset has one figure a day"),
            not_negative("smallest", "no count is negative"),
            between("floating", 101, None, "free_float is a number of shares, not a fraction or a percentage"),
        ],
        {
            "key": key("ticker", "cnpj", "as_of"),
            "smallest": measures.smallest("quantity", "common", "preferred"),
            "floating": lambda rows, _: rows["quantity"].where(rows["quantity"] > 0),
        },
    ),
    "class_floats": Suite(
        ("cnpj", "as_of", "share_class"),
        ("cnpj", "as_of", "share_class", "quantity"),
        [unique("key", "a class has one figure in a form"), positive("quantity")],
        {"key": key("cnpj", "as_of", "share_class")},
    ),
    "registered_securities": Suite(
        ("cnpj", "ticker", "as_of"),
        ("cnpj", "as_of", "kind"),
        [between("unit_size", 2, 20, "a unit holds from 2 to 20 shares", WARNING)],
        {"unit_size": lambda rows, _: rows["unit_common"] + rows["unit_preferred"]},
    ),
    "sectors": Suite(
        ("issuer", "as_of"),
        ("issuer", "as_of", "sector"),
        [unique("key", "an issuer appears once on a date")],
        {"key": key("issuer", "as_of")},
    ),
    "eligibility": Suite(
        ("index_code", "period", "ticker"),
        ("index_code", "period", "ticker"),
        [unique("key", "a ticker appears once in a list"), not_negative("score")],
        {"key": key("index_code", "period", "ticker")},
    ),
    # One row per batch that states totals of its own; see `measures.file_totals`.
    "totals": Suite(
        ("stated", "found"),
        ("stated", "found"),
        [
            # Until 2024 the trailer counts itself and the header too.
            one_of("records_over", [0, 2], "the trailer's record count matches the file"),
            between("quantity_off", 0, 1e-6, "the quantities add up to the stated total"),
        ],
    ),
}
