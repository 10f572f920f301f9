"""An issuer's cash distributions since 1995 (GetListedCashDividends). Equal rows are instalments, and all are kept."""

from collections.abc import Sequence

from carteira.sources import codes, datasets, replies
from carteira.sources.parsed import Parsed

_AMOUNTS = ("valueCash", "closingPricePriorExDate", "corporateActionPrice")


def parse(pages: Sequence[bytes], name: str, issuer: str) -> Parsed:
    _, listed = replies.join_pages(pages, name)
    rows, warnings = [], []
    for line, record in replies.records(listed, name, replies.decimal_mark(listed, _AMOUNTS)):
        record.expect("typeStock", "valueCash", "quotedPerShares")
        kind, amount = record.code("corporateAction", codes.kind), record.number("valueCash")
        day = record.day("lastDateTimePriorEx") or record.day("lastDatePriorEx")
        if day is None or amount is None or not record.text("typeStock"):
            warnings.append(f"row {line}: a {kind} lacks its class, last cum date or amount; it is left out")
            continue
        shares = record.number("quotedPerShares") or 1
        price = record.number("closingPricePriorExDate")
        rows.append(
            {
                "share_class": record.code("typeStock", str.upper),
                "last_cum_date": day,
                "kind": kind,
                "amount": amount / shares,
                "cum_price": price / shares if price else None,
                "approved": record.day("dateApproval"),
                "line": line,
            }
        )
    events = datasets.from_rows("cash_events", rows, source="history", issuer=issuer)
    return Parsed("cash_history", {"cash_events": events}, {}, warnings)
