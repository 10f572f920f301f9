"""An issuer's share events, last twelve months of cash, and share counts (GetListedSupplementCompany)."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from carteira.errors import InputError
from carteira.sources import codes, companies, datasets, replies
from carteira.sources.parsed import Parsed

EVENT_LISTS = ("cashDividends", "stockDividends", "subscriptions")
_AMOUNTS = ("rate", "factor", "percentage", "priceUnit", "stockCapital", "numberCommonShares", "numberPreferredShares")

# Shares after per share before, from B3's `factor`, when the holder receives the same security.
_SHARES_AFTER: dict[str, Callable[[float], float | None]] = {
    "DESDOBRAMENTO": lambda factor: 1 + factor / 100,
    "BONIFICACAO": lambda factor: 1 + factor / 100,
    "GRUPAMENTO": lambda factor: factor,
    "CIS RED CAP QTD": lambda factor: factor / 100,
    "REST CAP C RED": lambda factor: factor / 100,
    **dict.fromkeys(("CIS RED CAP", "INCORPORACAO", "REST CAP ACOES"), lambda factor: 1 if factor == 100 else None),
}


def parse(content: bytes, name: str, as_of: date) -> Parsed:
    reply = replies.decode_object(content, name)
    if not any(key in reply for key in EVENT_LISTS):
        raise InputError(name, f"it has none of {', '.join(EVENT_LISTS)}")
    events = EventLists(reply, name)
    top = replies.Record(reply, name, mark=events.mark)
    company = [companies.company(top, "code", 1)] if top.text("code") else []
    issuer = company[0]["issuer"] if company else None
    counts = {"common": top.number("numberCommonShares"), "preferred": top.number("numberPreferredShares"), "line": 1}
    counted = [counts] if issuer and (counts["common"] or counts["preferred"]) else []
    parsed = events.parsed("supplement", "supplement", issuer)
    parsed.frames["share_counts"] = datasets.from_rows("share_counts", counted, issuer=issuer, as_of=as_of)
    parsed.frames["companies"] = datasets.from_rows("companies", company, as_of=as_of)
    return parsed


class EventLists:
    """The three lists of events, which companies' and funds' replies share."""

    def __init__(self, reply: dict[str, Any], name: str) -> None:
        self.name = name
        self.lists = {key: replies.objects(reply.get(key), name, key) for key in EVENT_LISTS}
        self.mark = replies.decimal_mark([reply, *(row for rows in self.lists.values() for row in rows)], _AMOUNTS)
        self.warnings: list[str] = []

    def parsed(self, format: str, cash_source: str, issuer: str | None) -> Parsed:
        cash = [
            row | {"amount": rate, "approved": record.day("approvedOn")}
            for record, row, rate in self._rows("cashDividends", "rate", issuer)
        ]
        shares, handouts = [], []
        for record, row, factor in self._rows("stockDividends", "factor", issuer):
            if issued := self._other_asset(record, row):
                per_share = factor if row["kind"] == "GRUPAMENTO" else factor / 100
                handouts.append(row | {"issued_isin": issued, "issued_per_share": per_share})
                continue
            after = _SHARES_AFTER[row["kind"]](factor) if row["kind"] in _SHARES_AFTER else None
            if not after:
                self._warn(record, row, f"with factor {factor:g} is not understood; it is kept without a ratio")
            shares.append(row | {"shares_after": after or None})
        for record, row, percentage in self._rows("subscriptions", "percentage", issuer):
            offer: dict[str, Any] = {"shares_after": percentage / 100, "price": record.number("priceUnit")}
            # B3 may name the receipt of the same class here, or debentures or another class, whose price says
            # nothing about this share's.
            if (issued := self._other_asset(record, row)) and not _same_class(issued, row["isin"]):
                self._warn(record, row, f"offers another asset, {issued}; it is kept without a ratio")
                offer["shares_after"] = None
            elif row["kind"] not in codes.OFFER_KINDS:
                self._warn(record, row, "is not a known kind of offer; it is kept without a ratio")
                offer["shares_after"] = None
            shares.append(row | offer)
        frames = {
            "cash_events": datasets.from_rows("cash_events", cash, source=cash_source),
            "share_events": datasets.from_rows("share_events", shares, source="supplement"),
            "handouts": datasets.from_rows("handouts", handouts, source="supplement"),
        }
        return Parsed(format, frames, {}, self.warnings)

    def _rows(self, key: str, size: str, issuer: str | None) -> Iterator[tuple[replies.Record, dict[str, Any], float]]:
        for line, record in replies.records(self.lists[key], self.name, self.mark, of=key):
            record.expect("isinCode", "lastDatePrior", size)
            isin, day, amount = (
                (record.text("isinCode") or "").upper(),
                record.day("lastDatePrior"),
                record.number(size),
            )
            kind = record.code("label", codes.kind)
            row = {"issuer": issuer or isin[2:6], "isin": isin, "last_cum_date": day, "kind": kind, "line": line}
            if day and amount is not None and codes.ISIN.fullmatch(isin):
                yield record, row, amount
            else:
                self._warn(record, row, f"lacks its ISIN, last cum date or {size}; it is left out")

    @staticmethod
    def _other_asset(record: replies.Record, row: dict[str, Any]) -> str | None:
        issued = (record.text("assetIssued") or "").upper()
        return issued if issued not in ("", row["isin"]) else None

    def _warn(self, record: replies.Record, row: dict[str, Any], what: str) -> None:
        self.warnings.append(f"{record.place}: {row['kind']} of {row['isin']} on {row['last_cum_date']} {what}")


def _same_class(issued: str, held: str) -> bool:
    """Whether `issued` is a right (D01) or receipt (R01) of the class that `held` is."""
    return issued[:6] == held[:6] and issued[9:11] == held[9:11] and issued[6:7] in "DR" and issued[7:9].isdigit()
