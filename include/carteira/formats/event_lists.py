"""The three lists of events, which companies', funds' and BDRs' replies share."""

from collections.abc import Callable
from itertools import chain

from carteira.errors import InputError
from carteira.formats import replies
from carteira.language import phrase
from carteira.reading import codes, datasets
from carteira.reading.bad_rows import BadRow, refuse_if_too_many, setting_aside
from carteira.reading.datasets import Row
from carteira.reading.parsed import Parsed

EVENT_LISTS = ("cashDividends", "stockDividends", "subscriptions")
_AMOUNTS = ("rate", "factor", "percentage", "priceUnit", "stockCapital", "numberCommonShares", "numberPreferredShares")

# The parts of a Brazilian ISIN, as in BR PETR ACN PR 6.
_ISIN_PREFIX = slice(0, 6)
_ISIN_ISSUER = slice(2, 6)
_ISIN_ASSET_TYPE = slice(6, 9)
_ISIN_CLASS = slice(9, 11)
_FUND_QUOTA = "CTF"


def has_event_lists(reply: replies.JsonObject) -> bool:
    return any(key in reply for key in EVENT_LISTS)


def decode_event_reply(content: bytes, name: str) -> replies.JsonObject:
    reply = replies.decode_object(content, name)
    if not has_event_lists(reply):
        raise InputError(name, phrase("it has none of {keys!s}", keys=", ".join(EVENT_LISTS)))
    return reply


def pays_on_fund_quotas(reply: replies.JsonObject, name: str) -> bool:
    payments = replies.objects(reply.get("cashDividends"), name, "cashDividends")
    return any(str(payment.get("isinCode"))[_ISIN_ASSET_TYPE] == _FUND_QUOTA for payment in payments)


def _shares_after(kind: str, factor: float) -> float | None:
    """Shares after per share before, from B3's `factor`, when the holder receives the same security."""
    match kind:
        case "DESDOBRAMENTO" | "BONIFICACAO":
            return 1 + factor / 100
        case "GRUPAMENTO":
            return factor
        case "CIS RED CAP QTD" | "REST CAP C RED":
            return factor / 100
        case "CIS RED CAP" | "INCORPORACAO" | "REST CAP ACOES" if factor == 100:
            return 1
    return None


class EventLists:
    def __init__(self, reply: replies.JsonObject, name: str) -> None:
        self.name = name
        self.lists = {key: replies.objects(reply.get(key), name, key) for key in EVENT_LISTS}
        self.mark = replies.decimal_mark(chain([reply], *self.lists.values()), _AMOUNTS)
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
        return Parsed(format, frames, warnings=self.warnings, bad_rows=self.bad_rows)

    def _read_list(
        self, key: str, size: str, dataset: str, issuer: str | None, add: Callable[[replies.Record, Row, float], None]
    ) -> None:
        """`size` is the field with the event's amount or ratio, which `add` is given with the row."""
        for line, record in replies.records(self.lists[key], self.name, self.mark, of=key):
            record.expect("isinCode", "lastDatePrior", "label", size)
            isin = (record.text("isinCode") or "").upper()
            row_issuer = issuer or isin[_ISIN_ISSUER]
            readable_day = record.day_if_readable("lastDatePrior")
            known = BadRow(dataset, line, day=readable_day, issuer=row_issuer, isin=isin or None)
            with setting_aside(known, self.bad_rows):
                day = record.day("lastDatePrior")
                amount = record.number(size)
                kind = record.code("label", codes.kind)
                row = {"issuer": row_issuer, "isin": isin, "last_cum_date": day, "kind": kind, "line": line}
                if day and amount is not None and codes.ISIN.fullmatch(isin):
                    add(record, row, amount)
                else:
                    self._warn(
                        record, row, phrase("lacks its ISIN, last cum date or {key!s}; it is left out", key=size)
                    )

    def _add_payment(self, record: replies.Record, row: Row, rate: float) -> None:
        self._cash.append(row | {"amount": rate, "approved": record.day_if_readable("approvedOn")})

    def _add_stock_event(self, record: replies.Record, row: Row, factor: float) -> None:
        issued = _other_asset(record, row)
        if issued:
            per_share = factor if row["kind"] == "GRUPAMENTO" else factor / 100
            self._handouts.append(row | {"issued_isin": issued, "issued_per_share": per_share})
            return
        after = _shares_after(row["kind"], factor)
        if not after:
            self._warn(
                record,
                row,
                phrase("with factor {factor:g} is not understood; it is kept without a ratio", factor=factor),
            )
        self._shares.append(row | {"shares_after": after or None})

    def _add_offer(self, record: replies.Record, row: Row, percentage: float) -> None:
        offer: Row = {"shares_after": percentage / 100, "price": record.number("priceUnit")}
        # B3 may name the receipt of the same class here, or debentures or another class, whose price says
        # nothing about this share's.
        issued = _other_asset(record, row)
        if issued and not _is_right_or_receipt_of(issued, row["isin"]):
            self._warn(record, row, phrase("offers another asset, {isin}; it is kept without a ratio", isin=issued))
            offer["shares_after"] = None
        elif row["kind"] not in codes.OFFER_KINDS:
            self._warn(record, row, phrase("is not a known kind of offer; it is kept without a ratio"))
            offer["shares_after"] = None
        self._shares.append(row | offer)

    def _warn(self, record: replies.Record, row: Row, what: str) -> None:
        self.warnings.append(
            phrase(
                "{place}: {label} of {isin!s} on {day} {what}",
                place=record.place,
                label=row["kind"],
                isin=row["isin"],
                day=row["last_cum_date"],
                what=what,
            )
        )


def _other_asset(record: replies.Record, row: Row) -> str | None:
    issued = (record.text("assetIssued") or "").upper()
    return issued if issued not in ("", row["isin"]) else None


def _is_right_or_receipt_of(issued: str, share: str) -> bool:
    """Their asset types are a letter and a number, as in D01 for a right and R01 for a receipt."""
    is_same_class = issued[_ISIN_PREFIX] == share[_ISIN_PREFIX] and issued[_ISIN_CLASS] == share[_ISIN_CLASS]
    asset_type = issued[_ISIN_ASSET_TYPE]
    return is_same_class and asset_type.startswith(("D", "R")) and asset_type[1:].isdigit()
