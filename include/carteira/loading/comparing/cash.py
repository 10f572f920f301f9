"""A user's payments against the stored payments, and against the quotes around their days."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from math import isclose, log10

import pandas as pd

from carteira.language import all_of, phrase
from carteira.loading.comparing.ex_dates import by_distribution_numbers
from carteira.loading.comparing.findings import Cause, Finding, number
from carteira.loading.comparing.shapes import contrast_each, is_power_of_ten, unexplained
from carteira.loading.comparing.stored import Splits, Stored
from carteira.market.cash import TAX_RATES

_TOLERANCE = 0.005
# Amounts are often cut to a few decimals. That excuses no more than this share of one.
_MOST_ROUNDING = 0.1
_MOST_DECIMALS = 8
_OTHER_LABELS = {"AMORTIZACAO RF": "AMORTIZACAO"}
# So many payments of a ticker that differ by one ratio are no correction.
_LEAST_WITH_ONE_RATIO = 3
_LEAST_NET_OF_TAX = 2
_PRICE_TOLERANCE = 0.02


@dataclass
class _Payment:
    """The instalments of one kind on one day."""

    ticker: str
    day: pd.Timestamp
    kind: str
    amounts: list[float] = field(default_factory=list)
    line: int = 0

    @property
    def total(self) -> float:
        return sum(self.amounts)

    @property
    def readings(self) -> list[float]:
        """What another source may give for it: the whole, or one instalment."""
        return [amount for amount in (self.total, *self.amounts) if amount > 0]

    def finding(self, cause: Cause, against: str, holds_batch: bool = True) -> Finding:
        evidence = phrase(
            "has {label} of {total_number} on {day:%Y-%m-%d}, against {against}",
            label=self.kind,
            total_number=number(self.total),
            day=self.day,
            against=against,
        )
        return Finding(cause, self.ticker, self.line, evidence, len(self.amounts), holds_batch)

    def is_same_as(self, stored: "_Payment", factor: float = 1) -> bool:
        """Whether it is the stored payment divided by `factor`."""
        return any(_agree(self.total, amount / factor) for amount in stored.readings)


_Days = dict[tuple[str, pd.Timestamp], dict[str, _Payment]]  # by ticker and day, then by kind


def compare(stored: Stored, rows: pd.DataFrame) -> list[Finding]:
    rows = stored.with_quotes(rows[["code", "date", "line", "kind", "amount", "cum_price"]])
    splits = stored.splits(rows)
    comparison = _Comparison(_by_day(rows), _by_day(_one_list_each(stored.cash_events(rows))), splits)
    findings = comparison.findings(dict(zip(rows["date"], rows["day_before"], strict=True)))

    named = {finding.code for finding in findings if finding.holds_batch}
    others = rows[(rows["amount"] > 0) & ~rows["code"].isin(named)]
    is_confirmed = others["line"].isin(comparison.lines_of_stored_days(others))
    unconfirmed = others[~is_confirmed]
    findings += by_distribution_numbers(others, is_confirmed)
    return findings + _against_prices(unconfirmed, splits)


def _one_list_each(events: pd.DataFrame) -> pd.DataFrame:
    """B3's lists repeat each other. Of each payment, this keeps the list that has the most, and B3's if it has any."""
    events = events.assign(filed_under=events["source"] + events["issuer"].fillna("") + events["isin"].fillna(""))
    payment = ["code", "date", "kind"]
    cancels = (events["source"] == "user") & (events["amount"] == 0)
    events = events[~cancels.groupby([events[column] for column in payment]).transform("any")]
    totals = events.groupby([*payment, "filed_under"])["amount"].transform("sum")
    ranked = events.assign(is_b3s=events["source"] != "user", total=totals).sort_values(["is_b3s", "total"])
    best = ranked.groupby(payment)["filed_under"].transform("last")
    return ranked[ranked["filed_under"] == best].assign(line=0)


def _by_day(rows: pd.DataFrame) -> _Days:
    days: _Days = defaultdict(dict)
    kinds = rows["kind"].replace(_OTHER_LABELS)
    for ticker, day, kind, amount, line in zip(rows.code, rows.date, kinds, rows.amount, rows.line, strict=True):
        payment = days[ticker, day].setdefault(kind, _Payment(ticker, day, kind, line=line))
        payment.amounts.append(amount)
    return dict(days)


def _agree(given: float, stored: float) -> bool:
    decimals = next((places for places in range(2, _MOST_DECIMALS) if round(given, places) == given), _MOST_DECIMALS)
    rounding = min(10**-decimals / 2, stored * _MOST_ROUNDING)
    return abs(given - stored) <= max(stored * _TOLERANCE, rounding * 1.01)


class _Comparison:
    def __init__(self, given: _Days, stored: _Days, splits: Splits) -> None:
        self._given = given
        self._stored = stored
        self._splits = splits

    def findings(self, days_before: dict[pd.Timestamp, pd.Timestamp]) -> list[Finding]:
        findings = []
        pairs = []
        for key, payments in self._given.items():
            for payment in payments.values():
                if payment.total == 0:
                    continue
                same_kind = self._stored.get(key, {}).get(payment.kind)
                finding = self._explain(payment, same_kind, days_before[payment.day])
                if finding:
                    findings.append(finding)
                elif same_kind and same_kind.total > 0:
                    pairs.append((payment, same_kind))
        findings += _sharing_a_ratio(pairs)
        if not any(finding.holds_batch for finding in findings):
            findings += _unexplained(pairs)
        return findings

    def lines_of_stored_days(self, rows: pd.DataFrame) -> list[int]:
        keys = zip(rows["code"], rows["date"], strict=True)
        return [line for line, key in zip(rows["line"], keys, strict=True) if key in self._stored]

    def _explain(self, payment: _Payment, same_kind: _Payment | None, day_before: pd.Timestamp) -> Finding | None:
        if same_kind and _agree(payment.total, same_kind.total):
            return None
        if same_kind and payment.is_same_as(same_kind):
            against = phrase(
                "{instalments} that add up to {total_number}",
                instalments=len(same_kind.amounts),
                total_number=number(same_kind.total),
            )
            return payment.finding(Cause.FEWER_INSTALMENTS, against, holds_batch=False)
        rescaled = self._rescaled(payment, same_kind) if same_kind else None
        return rescaled or self._relabelled(payment, same_kind) or self._a_day_late(payment, day_before)

    def _rescaled(self, payment: _Payment, stored: _Payment) -> Finding | None:
        against = phrase("{total_number} stored", total_number=number(stored.total))
        for factor in self._splits.factors_since(payment.ticker, payment.day):
            if payment.is_same_as(stored, factor):
                return payment.finding(
                    Cause.RESTATED,
                    phrase(
                        "{against}, before a split into {factor_number} for 1",
                        against=against,
                        factor_number=number(factor),
                    ),
                )
        for amount in stored.readings:
            exponent = round(log10(amount / payment.total))
            if exponent and isclose(payment.total * 10**exponent, amount, rel_tol=_PRICE_TOLERANCE):
                return payment.finding(Cause.FACTOR, against)
        return None

    def _relabelled(self, payment: _Payment, same_kind: _Payment | None) -> Finding | None:
        """Some sources call everything a dividend, and add up the payments of a day."""
        others = self._left_standing(payment.ticker, payment.day)
        if not others:
            return None
        whole_day = [other.total for other in others] + ([same_kind.total] if same_kind else [])
        labels = all_of([other.kind for other in others])
        candidates = [*others, _Payment(payment.ticker, payment.day, labels, [sum(whole_day)])]
        for other in candidates:
            if self._is_any_version_of(payment, other):
                return payment.finding(
                    Cause.OTHER_LABEL,
                    phrase("{total_number} stored with {label}", total_number=number(other.total), label=other.kind),
                )
        return None

    def _a_day_late(self, payment: _Payment, day_before: pd.Timestamp) -> Finding | None:
        earlier = self._left_standing(payment.ticker, day_before)
        whole_day = _Payment(payment.ticker, day_before, "", [other.total for other in earlier])
        for other in (*earlier, whole_day):
            if self._is_any_version_of(payment, other):
                return payment.finding(
                    Cause.EX_DATES,
                    phrase("{total_number} stored on {day:%Y-%m-%d}", total_number=number(other.total), day=day_before),
                )
        return None

    def _left_standing(self, ticker: str, day: pd.Timestamp) -> list[_Payment]:
        """The stored payments of a day that the file neither repeats, corrects nor cancels."""
        given = self._given.get((ticker, day), {})
        return [payment for kind, payment in self._stored.get((ticker, day), {}).items() if kind not in given]

    def _is_any_version_of(self, payment: _Payment, stored: _Payment) -> bool:
        factors = [1, *self._splits.factors_since(stored.ticker, stored.day)]
        return any(payment.is_same_as(stored, factor) for factor in factors)


def _sharing_a_ratio(pairs: list[tuple[_Payment, _Payment]]) -> list[Finding]:
    """B3 lists only the latest split of each kind, so an older one shows only in the amounts."""
    differing = [(given, stored) for given, stored in pairs if not given.is_same_as(stored)]
    taxed = []
    others = []
    for given, stored in differing:
        rates = [tax.rate for tax in TAX_RATES if tax.kind == given.kind]
        if any(given.is_same_as(stored, 1 / (1 - rate)) for rate in rates):
            taxed.append(
                given.finding(Cause.NET_OF_TAX, phrase("{total_number} stored", total_number=number(stored.total)))
            )
        else:
            others.append((given, stored))
    findings = taxed if len(taxed) >= _LEAST_NET_OF_TAX else []

    ratios = [(given.ticker, f"{stored.total / given.total:.3g}") for given, stored in others]
    counts = Counter(ratios)
    for (given, stored), ratio in zip(others, ratios, strict=True):
        if counts[ratio] >= _LEAST_WITH_ONE_RATIO:
            findings.append(
                given.finding(Cause.RESTATED, phrase("{total_number} stored", total_number=number(stored.total)))
            )
    return findings


def _unexplained(pairs: list[tuple[_Payment, _Payment]]) -> list[Finding]:
    if not pairs:
        return []
    rows = pd.DataFrame(
        {"code": given.ticker, "date": given.day, "line": given.line, "amount": given.total, "stored_amount": old.total}
        for given, old in pairs
    )
    differs = pd.Series([not given.is_same_as(old) for given, old in pairs])
    return unexplained(rows, differs, "amount")


def _against_prices(rows: pd.DataFrame, splits: Splits) -> list[Finding]:
    """For payments of days on which none is stored."""
    rows = rows.assign(stored_amount=rows["close"], stored_cum_price=rows["close"])
    price_stays = rows["next_close"] > rows["close"] / 2
    above_price = rows[(rows["amount"] > rows["close"]) & price_stays]
    findings = contrast_each(Cause.ABOVE_PRICE, above_price, "amount", phrase(" as the close"))

    ratios = rows["close"] / rows["cum_price"].where(rows["cum_price"] > 0)
    is_restated = pd.Series(False, rows.index)
    for label in rows.index[(ratios - 1).abs() > 2 * _PRICE_TOLERANCE]:
        factors = splits.factors_since(rows["code"][label], rows["date"][label])
        is_restated[label] = any(isclose(ratios[label], factor, rel_tol=_TOLERANCE) for factor in factors)
    is_scaled = is_power_of_ten(ratios, _PRICE_TOLERANCE) & ~is_restated
    findings += contrast_each(Cause.RESTATED, rows[is_restated], "cum_price", phrase(" as the close"))
    return findings + contrast_each(Cause.FACTOR, rows[is_scaled], "cum_price", phrase(" as the close"))
