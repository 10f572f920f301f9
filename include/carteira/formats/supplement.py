"""An issuer's share events, last twelve months of cash, and share counts (GetListedSupplementCompany)."""

from collections.abc import Callable
from datetime import date
from typing import Any

from carteira.errors import InputError
from carteira.formats import companies, replies
from carteira.reading import codes, datasets
from carteira.reading.bad_rows import BadRow, refuse_if_too_many, setting_aside
from carteira.reading.parsed import Parsed

Row = dict[str, Any]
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
    parsed = events.parsed("supplement", "supplement", issuer)
    counted = []
    with setting_aside(BadRow("share_counts", 1, day=as_of, issuer=issuer), parsed.bad_rows):
        counts = {"common": top.number("numberCommonShares"), "preferred": top.number("numberPreferredShares")}
        if issuer and any(counts.values()):
            counted.append(counts | {"line": 1})
    parsed.frames["share_counts"] = datasets.from_rows("share_counts", counted, issuer=issuer, as_of=as_of)
    parsed.frames["companies"] = datasets.from_rows("companies", company, as_of=as_of)
    return parsed


class EventLists:
    """The three lists of events, which companies', funds' and BDRs' replies share."""

    def __init__(self, reply: dict[str, Any], name: str) -> None:
        self.name = name
        self.lists = {key: replies.objects(reply.get(key), name, key) for key in EVENT_LISTS}
        self.mark = replies.decimal_mark([reply, *(row for rows in self.lists.values() for row in rows)], _AMOUNTS)
        self.warnings: list[str] = []
        self.bad_rows: list[BadRow] = []
        self._cash: list[Row] = []
        self._shares: list[Row] = []
        self._handouts: list[Row] = []

    def parsed(self, format: str, cash_source: str, issuer: str | None) -> Parsed:
        self._read_list("cashDividends", "rate", "cash_events", issuer, self._add_payment)
        self._read_list("stockDividends", "factor", "share_events", issuer, self._add_stock_event)
        self._read_list("subscriptions", "percentage", "share_events", issuer, self._add_offer)
        # The reply's own fields count as a row, so that an issuer's only event cannot condemn it.
        total = 1 + sum(len(rows) for rows in self.lists.values())
        refuse_if_too_many(self.name, self.bad_rows, total, "row")
        frames = {
            "cash_events": datasets.from_rows("cash_events", self._cash, source=cash_source),
            "share_events": datasets.from_rows("share_events", self._shares, source="supplement"),
            "handouts": datasets.from_rows("handouts", self._handouts, source="supplement"),
        }
        return Parsed(format, frames, {}, self.warnings, self.bad_rows)

    def _read_list(
        self, key: str, size: str, dataset: str, issuer: str | None, add: Callable[[replies.Record, Row, float], None]
    ) -> None:
        """`size` is the field with the event's amount or ratio, which `add` is given with the row."""
        for line, record in replies.records(self.lists[key], self.name, self.mark, of=key):
            record.expect("isinCode", "lastDatePrior", "label", size)
            isin = (record.text("isinCode") or "").upper()
            whose = issuer or isin[2:6]
            known = BadRow(dataset, line, day=record.day_if_readable("lastDatePrior"), issuer=whose, isin=isin or None)
            with setting_aside(known, self.bad_rows):
                day = record.day("lastDatePrior")
                amount = record.number(size)
                kind = record.code("label", codes.kind)
                row = {"issuer": whose, "isin": isin, "last_cum_date": day, "kind": kind, "line": line}
                if day and amount is not None and codes.ISIN.fullmatch(isin):
                    add(record, row, amount)
                else:
                    self._warn(record, row, f"lacks its ISIN, last cum date or {size}; it is left out")

    def _add_payment(self, record: replies.Record, row: Row, rate: float) -> None:
        self._cash.append(row | {"amount": rate, "approved": record.day_if_readable("approvedOn")})

    def _add_stock_event(self, record: replies.Record, row: Row, factor: float) -> None:
        if issued := _other_asset(record, row):
            per_share = factor if row["kind"] == "GRUPAMENTO" else factor / 100
            self._handouts.append(row | {"issued_isin": issued, "issued_per_share": per_share})
            return
        after = _SHARES_AFTER[row["kind"]](factor) if row["kind"] in _SHARES_AFTER else None
        if not after:
            self._warn(record, row, f"with factor {factor:g} is not understood; it is kept without a ratio")
        self._shares.append(row | {"shares_after": after or None})

    def _add_offer(self, record: replies.Record, row: Row, percentage: float) -> None:
        offer: Row = {"shares_after": percentage / 100, "price": record.number("priceUnit")}
        # B3 may name the receipt of the same class here, or debentures or another class, whose price says
        # nothing about this share's.
        if (issued := _other_asset(record, row)) and not _same_class(issued, row["isin"]):
            self._warn(record, row, f"offers another asset, {issued}; it is kept without a ratio")
            offer["shares_after"] = None
        elif row["kind"] not in codes.OFFER_KINDS:
            self._warn(record, row, "is not a known kind of offer; it is kept without a ratio")
            offer["shares_after"] = None
        self._shares.append(row | offer)

    def _warn(self, record: replies.Record, row: Row, what: str) -> None:
        self.warnings.append(f"{record.place}: {row['kind']} of {row['isin']} on {row['last_cum_date']} {what}")


def _other_asset(record: replies.Record, row: Row) -> str | None:
    issued = (record.text("assetIssued") or "").upper()
    return issued if issued not in ("", row["isin"]) else None


def _same_class(issued: str, held: str) -> bool:
    """Whether `issued` is a right (D01) or receipt (R01) of the class that `held` is."""
    return issued[:6] == held[:6] and issued[9:11] == held[9:11] and issued[6:7] in "DR" and issued[7:9].isdigit()
