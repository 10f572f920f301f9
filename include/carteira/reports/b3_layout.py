"""A composition in the layout of B3's own portfolio download."""

from dataclasses import dataclass
from datetime import date
from statistics import median

from duckdb import DuckDBPyConnection

from carteira.reports.assets import Asset
from carteira.reports.compositions import Composition
from carteira.reports.lookup import LastQuote, last_quotes
from carteira.reports.tables import inert
from carteira.results.rows import read_first

_MONTHS = {"01": "Jan. a Abr.", "05": "Mai. a Ago.", "09": "Set. a Dez."}
_BRAZILIAN_MARKS = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class _Close:
    market_value: float
    level: float


def b3_layout(db: DuckDBPyConnection, composition: Composition) -> bytes:
    members = sorted(composition.members, key=_opening_ticker)
    quotes = last_quotes(db, [member.ticker for member in members], composition.cutoff_date)
    total_quantity = sum(member.quantity or 0 for member in members)
    reducer = _reducer(db, composition)

    lines = [_title(composition), "Código;Ação;Tipo;Qtde. Teórica;Part. (%)"]
    lines += [_member_line(member, quotes.get(member.ticker)) for member in members]
    lines.append(f"Quantidade Teórica Total;;;{_number(total_quantity, 0)};100,000")
    if reducer:
        lines.append(f"Redutor;;;{_number(reducer, 8)}")
    return "".join(f"{line}\r\n" for line in lines).encode("latin-1", "replace")


def _opening_ticker(member: Asset) -> str:
    return member.start_ticker or member.ticker


def _title(composition: Composition) -> str:
    """The label after the code also keeps `carteira import` from taking the file for B3's unless given --index."""
    labels = ["calculada, não oficial"]
    if not composition.complete:
        labels.append("incompleta")
    if composition.synthetic:
        labels.append("dados sintéticos")
    what = "Carteira" if composition.stage == "final" else "Prévia"
    year, month = composition.period.split("-")
    return f"{composition.index_code} ({', '.join(labels)}) - {what} {_MONTHS[month]} {year}"


def _member_line(member: Asset, quote: LastQuote | None) -> str:
    segment = quote.segment if quote else None
    kind = f"{member.share_class or '':8}{segment or ''}".strip()
    fields = [
        _text(_opening_ticker(member)),
        _text(member.name or ""),
        _text(kind),
        _number(member.quantity or 0, 0),
        _number(100 * (member.weight or 0), 3),
    ]
    return "".join(f"{field};" for field in fields)


def _text(text: str) -> str:
    """The layout has no quoting, so a name must not contain what would end its field."""
    return inert(text.replace(";", " ").replace('"', " "))


def _number(value: float, decimals: int) -> str:
    return f"{value:,.{decimals}f}".translate(_BRAZILIAN_MARKS)


def _reducer(db: DuckDBPyConnection, composition: Composition) -> float | None:
    """That of the first day, once it is known; until then, the one that would keep the level at the cut-off."""
    if composition.stage == "final" and composition.revision == composition.latest_revision:
        first_day = _close(db, composition.index_code, composition.start_date)
        if first_day:
            return first_day.market_value / first_day.level
    cutoff = _close(db, composition.index_code, composition.cutoff_date)
    if cutoff is None:
        return None
    # Each member implies the portfolio's value; the median ignores one that split after the cut-off.
    implied_values = [
        member.quantity * member.close / member.weight
        for member in composition.members
        if member.quantity and member.close and member.weight
    ]
    return median(implied_values) / cutoff.level


def _close(db: DuckDBPyConnection, index_code: str, day: date) -> _Close | None:
    sql = """SELECT market_value, level FROM level_steps JOIN index_levels USING (index_code, portfolio, date)
        WHERE index_code = ? AND portfolio = 'computed' AND variant = 'total_return' AND date = ?"""
    return read_first(db, _Close, sql, index_code, day)
