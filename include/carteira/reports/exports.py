"""A composition as a file, in the general formats or in the layout of B3's own download."""

from statistics import median

from duckdb import DuckDBPyConnection

from carteira.reports.assets import Asset
from carteira.reports.compositions import Composition
from carteira.reports.lookup import NotFoundError, last_quotes
from carteira.reports.tables import TABLE_FORMATS, Export, Table, file_stem, inert, write
from carteira.warehouse.published import records

__all__ = ["FORMATS", "Export", "as_table", "export"]

FORMATS = (*TABLE_FORMATS, "b3")
ASSET_COLUMNS: dict[str, type] = {
    "ticker": str,
    "name": str,
    "share_class": str,
    "sector": str,
    "weight": float,
    "quantity": int,
    "close": float,
    "outgoing_weight": float,
    "incumbent": bool,
    "rank": int,
}
_FACTS = ("index_code", "period", "stage", "revision", "cutoff_date", "start_date", "complete", "synthetic")
_DETAILS = ("index_name", "inputs", "cause", "difference", "checksums", "emitted_at", "timing")
_MONTHS = {"01": "Jan. a Abr.", "05": "Mai. a Ago.", "09": "Set. a Dez."}


def export(db: DuckDBPyConnection, composition: Composition, format: str) -> Export:
    if format not in FORMATS:
        raise NotFoundError(f"no format {format!r}; there are {', '.join(FORMATS)}")
    table = as_table(composition)
    if format == "b3":
        return Export(_b3_layout(db, composition), f"{file_stem(table)}-b3.csv", "text/csv; charset=iso-8859-1")
    return write(table, format)


def as_table(composition: Composition) -> Table:
    moves = {"entries": composition.entries, "exits": composition.exits}
    return Table(
        f"{composition.index_code}-{composition.period}-{composition.stage}-r{composition.revision}",
        ASSET_COLUMNS | {"start_ticker": str},
        [vars(member) for member in composition.members],
        facts={name: getattr(composition, name) for name in _FACTS},
        notes=composition.warnings,
        details={name: getattr(composition, name) for name in _DETAILS}
        | {name: [asset.ticker for asset in assets] for name, assets in moves.items()},
        rows_name="members",
    )


def _b3_layout(db: DuckDBPyConnection, composition: Composition) -> bytes:
    members = sorted(composition.members, key=_opening_code)
    quotes = last_quotes(db, (member.ticker for member in members), composition.cutoff_date)
    lines = [_b3_title(composition), "Código;Ação;Tipo;Qtde. Teórica;Part. (%)"]
    for member in members:
        kind = f"{member.share_class or '':8}{quotes.get(member.ticker, {}).get('segment') or ''}".strip()
        # The layout has no quoting, so a name must not hold what would end its field.
        texts = [
            inert(text.replace(";", " ").replace('"', " ")) for text in (_opening_code(member), member.name or "", kind)
        ]
        lines.append(";".join([*texts, _number(member.quantity or 0, 0), _number(100 * (member.weight or 0), 3), ""]))
    lines.append(f"Quantidade Teórica Total;;;{_number(sum(member.quantity or 0 for member in members), 0)};100,000")
    if reducer := _reducer(db, composition):
        lines.append(f"Redutor;;;{_number(reducer, 8)}")
    return "".join(f"{line}\r\n" for line in lines).encode("latin-1", "replace")


def _opening_code(member: Asset) -> str:
    return member.start_ticker or member.ticker


def _b3_title(composition: Composition) -> str:
    """The label after the code also keeps `carteira import` from taking the file for B3's unless given --index."""
    labels = ["calculada, não oficial"] + ["incompleta"] * (not composition.complete)
    labels += ["dados sintéticos"] * composition.synthetic
    what = "Carteira" if composition.stage == "final" else "Prévia"
    year, month = composition.period.split("-")
    return f"{composition.index_code} ({', '.join(labels)}) - {what} {_MONTHS[month]} {year}"


def _reducer(db: DuckDBPyConnection, composition: Composition) -> float | None:
    """That of the first day, once it is known; until then, the one that would keep the level at the cut-off."""
    sql = """SELECT market_value, level FROM level_steps JOIN index_levels USING (index_code, portfolio, date)
        WHERE index_code = ? AND portfolio = 'computed' AND variant = 'total_return' AND date = ?"""
    if composition.stage == "final" and composition.revision == composition.latest_revision:
        for day in records(db, sql, composition.index_code, composition.start_date):
            return day["market_value"] / day["level"]
    for day in records(db, sql, composition.index_code, composition.cutoff_date):
        # Each member implies the portfolio's value; the median ignores one that split after the cut-off.
        implied = [m.quantity * m.close / m.weight for m in composition.members if m.quantity and m.close and m.weight]
        return median(implied) / day["level"]
    return None


def _number(value: float, decimals: int) -> str:
    return f"{value:,.{decimals}f}".translate(str.maketrans(",.", ".,"))
