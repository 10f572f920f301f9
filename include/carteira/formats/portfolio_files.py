"""The portfolio CSVs on B3's site: of the day, of the period (quadrimestre), and previews."""

import re
from dataclasses import replace
from datetime import date
from pathlib import PurePath

import pandas as pd

from carteira.calendar import Schedule
from carteira.errors import InputError
from carteira.formats import portfolios, titles
from carteira.formats.snapshots import Placement, latest_preview
from carteira.language import phrase
from carteira.reading import datasets, dates
from carteira.reading.columns import QUANTITY, TICKER, WEIGHT
from carteira.reading.conversion import Converter
from carteira.reading.layout import Layout
from carteira.reading.options import ImportOptions
from carteira.reading.parsed import Parsed
from carteira.reading.table import Table
from carteira.reading.text import fold

LAYOUT = Layout(
    "B3's portfolio CSV",
    {
        "ticker": TICKER,
        "quantity": replace(QUANTITY, headings=[*QUANTITY.headings, "theorical quantity"], required=True),
        "weight_pct": replace(WEIGHT, required=True),
    },
    unless=("date", "data", "period", "período"),
)
_TITLE_WORD = re.compile(r"\b(carteira|portfolio|previa|preview)\b")
_PREVIEW_WORD = re.compile("previa|preview")
_DASH = re.compile(r" [-\u2013] ")
# The labels of the two rows that close the file.
_TOTAL_LABEL = r"(quantidade|qtde) teorica total|total( the\w+ quantity)?"
_REDUCER_LABEL = r"(valor do )?redu(c|t|ct)[oe]r"


def parse_table(table: Table, schedule: Schedule, as_of: date, options: ImportOptions) -> Parsed:
    name = table.sheet.name
    title = next((title for title in table.titles if _TITLE_WORD.search(fold(title))), "")
    index_code = titles.index_code_in(_DASH.split(title)[0], options)
    if not index_code:
        raise InputError(name, "no title says which index this portfolio is of; give --index")
    placement = _placement(title, name, schedule, as_of, options)
    return parse_placed(table, index_code, placement, options)


def parse_placed(table: Table, index_code: str, placement: Placement, options: ImportOptions) -> Parsed:
    is_total = _rows_labelled(table, _TOTAL_LABEL)
    total_quantity = _closing_figure(table, is_total, options)
    table = table.without(is_total)

    is_reducer = _rows_labelled(table, _REDUCER_LABEL)
    reducer = _closing_figure(table, is_reducer, options)
    if reducer is not None and reducer.is_integer() and is_reducer.idxmax() == table.sheet.unended_line:
        # A reducer always has decimals.
        raise table.sheet.error("the file is cut short in its last line", table.sheet.unended_line)
    rows = table.without(is_reducer).read(options)

    frame = datasets.from_columns("portfolios", rows, index_code=index_code, reducer=reducer, **placement.as_columns())

    parsed = Parsed("portfolio", {"portfolios": frame}, warnings=table.warnings)
    if total_quantity is not None:
        parsed.facts["total_quantity"] = round(total_quantity)
    if reducer is None:
        parsed.warnings.append(phrase("it has no reducer (Redutor) line"))
    return portfolios.combine_repeats(parsed)


def _rows_labelled(table: Table, label: str) -> pd.Series:
    folded = table.body.map(fold).astype("str")
    return folded.apply(lambda cells: cells.str.fullmatch(label)).any(axis=1)


def _closing_figure(table: Table, is_closing_row: pd.Series, options: ImportOptions) -> float | None:
    """A closing row's figure, read as the quantities above it are. It may stand in another column."""
    if not is_closing_row.any():
        return None
    line = is_closing_row.idxmax()
    quantities = table.body[table.positions["quantity"]].loc[:line].copy()
    if not quantities.loc[line]:
        figures = [cell for cell in table.body.loc[line] if cell[:1].isdigit()]
        quantities.loc[line] = figures[0] if figures else ""
    converted = Converter(table.sheet, options).convert({"quantity": quantities}, LAYOUT.columns)
    return float(converted["quantity"][-1])


def _placement(title: str, name: str, schedule: Schedule, as_of: date, options: ImportOptions) -> Placement:
    title_day = titles.day_in(title, name, options)
    period = titles.period_in(title)
    day = title_day or options.day
    says_preview = _PREVIEW_WORD.search(fold(f"{title} {PurePath(name).name}"))
    if says_preview or (period and schedule.start(period) > as_of):
        return _preview_placement(day or dates.in_file_name(name), period, name, schedule)
    if period and not title_day:
        return Placement.of_stage(schedule.stage(period, "final"))
    if not day:
        raise InputError(name, "no title says which day this portfolio is of; give --as-of")
    return Placement.of_day(schedule, day)


def _preview_placement(day: date | None, period: str | None, name: str, schedule: Schedule) -> Placement:
    """The title does not say which of the three previews this is; only the day of the download does."""
    if not day:
        raise InputError(name, "it does not say which preview it is; give --as-of with the day it was downloaded")
    preview = latest_preview(schedule, day, period)
    if not preview:
        raise InputError(name, f"no preview of {period or 'the next period'} was out on {day}; see --as-of")
    return Placement.of_stage(preview)
