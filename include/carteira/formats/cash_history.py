"""An issuer's cash distributions since 1995 (GetListedCashDividends). Equal rows are instalments, and all are kept."""

from collections.abc import Sequence
from datetime import date

from carteira.formats import replies
from carteira.language import phrase
from carteira.reading import codes, datasets
from carteira.reading.bad_rows import BadRow, refuse_if_too_many, setting_aside
from carteira.reading.datasets import Row
from carteira.reading.parsed import Parsed

_AMOUNTS = ("valueCash", "closingPricePriorExDate", "corporateActionPrice")


def parse(pages: Sequence[bytes], name: str, issuer: str) -> Parsed:
    _, listed = replies.join_pages(pages, name)
    parsed = Parsed("cash_history", {})
    rows = []
    mark = replies.decimal_mark(listed, _AMOUNTS)
    for line, record in replies.records(listed, name, mark):
        record.expect("typeStock", "corporateAction", "valueCash", "quotedPerShares")
        day = record.day_if_readable("lastDateTimePriorEx") or record.day_if_readable("lastDatePriorEx")
        with setting_aside(BadRow("cash_events", line, day=day, issuer=issuer), parsed.bad_rows):
            day = day or record.day("lastDateTimePriorEx") or record.day("lastDatePriorEx")
            if day and record.text("typeStock") and record.text("valueCash"):
                rows.append(_payment(record, day) | {"line": line})
            else:
                kind = record.code("corporateAction", codes.kind)
                parsed.warnings.append(
                    phrase(
                        "row {line}: a {label} lacks its class, last cum date or amount; it is left out",
                        line=line,
                        label=kind,
                    )
                )
    refuse_if_too_many(name, parsed.bad_rows, len(listed), "row")
    parsed.frames["cash_events"] = datasets.from_rows("cash_events", rows, source="history", issuer=issuer)
    return parsed


def _payment(record: replies.Record, day: date) -> Row:
    shares = record.number("quotedPerShares") or 1  # old amounts and prices are per thousand shares
    price = record.number("closingPricePriorExDate")
    return {
        "share_class": record.code("typeStock", str.upper),
        "last_cum_date": day,
        "kind": record.code("corporateAction", codes.kind),
        "amount": record.need("valueCash", record.number) / shares,
        "cum_price": price / shares if price else None,
        "approved": record.day_if_readable("dateApproval"),
    }
