"""The portfolio CSVs on B3's site: of the day, of the period (quadrimestre), previews, and Ações por Índice."""

import re
from dataclasses import replace
from datetime import date
from pathlib import PurePath
from typing import Any

from carteira.calendar import Schedule
from carteira.errors import InputError
from carteira.formats import portfolios
from carteira.reading import codes, datasets, dates
from carteira.reading.columns import Typer
from carteira.reading.headings import QUANTITY, TICKER, WEIGHT, column
from carteira.reading.options import ImportOptions
from carteira.reading.parsed import Parsed
from carteira.reading.tables import Layout, Table
from carteira.reading.text import fold

HOLDINGS = Layout(
    "B3's portfolio CSV",
    {
        "ticker": TICKER,
        "quantity": replace(QUANTITY, headings=(*QUANTITY.headings, "theorical quantity"), required=True),
        "weight_pct": replace(WEIGHT, required=True),
    },
    unless=("date", "data", "period", "período"),
)
MEMBERSHIPS = Layout(
    "B3's Ações por Índice",
    {
        "company": column(str, "empresa"),
        "ticker": TICKER,
        "indices": column(str, "índices dos quais participa", required=True),
    },
    needs=("company",),
)
_CLOSING_ROWS = {"total": r"(quantidade|qtde) teorica total|total( the\w+ quantity)?", "reducer": r"redu(c|t|ct)[oe]r"}


def parse_holdings(table: Table, schedule: Schedule, as_of: date, options: ImportOptions) -> Parsed:
    name, title = table.sheet.name, next((title for title in table.titles if _is_title(title)), "")
    closing: dict[str, float] = {}
    for what, pattern in _CLOSING_ROWS.items():
        found = table.body.map(fold).astype("str").apply(lambda cells, p=pattern: cells.str.fullmatch(p)).any(axis=1)
        if found.any():
            closing[what] = _closing_figure(table, found.idxmax(), options)
            if what == "reducer" and found.idxmax() == table.sheet.open_line and closing[what].is_integer():
                raise table.sheet.error("the file is cut short in its last line", found.idxmax())
        table = table.without(found)
    rows = table.read(options)
    try:
        index_code = codes.index_code(re.split(r" [-\u2013] ", title)[0])
    except ValueError:
        if not (index_code := options.index_code or ""):
            raise InputError(name, "no title says which index this portfolio is of; give --index") from None
    place = _place(title, name, schedule, as_of, options)
    frame = datasets.from_columns("portfolios", rows, index_code=index_code, reducer=closing.get("reducer"), **place)
    facts = {"total_quantity": round(closing["total"])} if "total" in closing else {}
    if "reducer" not in closing:
        table.warnings.append("it has no reducer (Redutor) line")
    return portfolios.combine_repeats(Parsed("portfolio", {"portfolios": frame}, facts, table.warnings))


def _is_title(row: str) -> bool:
    return bool(re.search(r"\b(carteira|portfolio|previa|preview)\b", fold(row)))


def _closing_figure(table: Table, line: int, options: ImportOptions) -> float:
    """A closing row's figure, read as the quantities above it are."""
    quantities = table.body[table.positions["quantity"]].loc[:line].copy()
    quantities.loc[line] = quantities.loc[line] or next((c for c in table.body.loc[line] if c[:1].isdigit()), "")
    return float(Typer(table.sheet, options).typed({"quantity": quantities}, HOLDINGS.columns)["quantity"][-1])


def _place(title: str, name: str, schedule: Schedule, as_of: date, options: ImportOptions) -> dict[str, Any]:
    day, period = _day_in(title, name, options), _period_in(title)
    is_preview = bool(re.search(r"previa|preview", fold(f"{title} {PurePath(name).name}")))
    if is_preview or (period and schedule.start(period) > as_of):
        # The title does not say which of the three previews this is; only the day of the download does.
        if not (day := day or options.day or dates.in_file_name(name)):
            raise InputError(name, "it does not say which preview it is; give --as-of with the day it was downloaded")
        if not (preview := portfolios.latest_preview(schedule, day, period)):
            raise InputError(name, f"no preview of {period or 'the next period'} was out on {day}; see --as-of")
        return portfolios.snapshot(preview)
    if period and not day:
        return portfolios.snapshot(schedule.stage(period, "final"))
    if not (day := day or options.day):
        raise InputError(name, "no title says which day this portfolio is of; give --as-of")
    return portfolios.snapshot_of_day(schedule, day)


def _day_in(title: str, name: str, options: ImportOptions) -> date | None:
    if not (written := re.search(r"\d{1,4}[/.-]\d\d?[/.-]\d{2,4}", title)):
        return None
    order = "dmy" if re.search("carteira|previa", fold(title)) else options.date_order
    days = {dates.read(written[0], order) for order in ([order] if order else dates.ORDERS)} - {None}
    if len(days) != 1:
        fault = "can be read two ways; give --date-order dmy or --date-order mdy" if days else "is not a date"
        raise InputError(name, f"{written[0]!r} {fault}", "title")
    return days.pop()


def _period_in(title: str) -> str | None:
    """From 'Jan. a Abr. 2025' or 'Dados de 9 a 12 de 2024'."""
    if found := re.search(r"(\w+) (?:a|to) \w+ (?:de |of )?((?:19|20)\d\d)", fold(title)):
        try:
            return dates.period(f"{found[2]}-{found[1]}")
        except ValueError:
            pass
    return None


def parse_memberships(table: Table, schedule: Schedule, options: ImportOptions) -> Parsed:
    name = table.sheet.name
    if not (day := options.day or dates.in_file_name(name)):
        raise InputError(name, "neither it nor its name says which day it is of; give --as-of")
    # B3 gives no heading to the share class, its second field, so the later headings sit one place too far left.
    at = table.positions["ticker"]
    if at in table.body and not table.body[at].str.upper().str.fullmatch(r"\w{4}\d+\w?").any():
        headings = [*table.headings[:at], "class", *table.headings[at:]]
        table = replace(table, headings=headings, body=table.body.reindex(columns=range(len(headings)), fill_value=""))
    rows = []
    for line, ticker, listed in table.read(options)[["line", "ticker", "indices"]].itertuples(index=False):
        try:
            rows += [{"index_code": code, "ticker": ticker, "line": line} for code in portfolios.index_list(listed)]
        except ValueError as error:
            raise table.sheet.error(f"one of the indices {error}", line) from None
    period = _period_in(" ".join(table.titles)) or schedule.period_of(day)
    return portfolios.memberships(rows, period, day, schedule)
