"""The workbook that B3 publishes with each preview and each rebalance (virada): one sheet for each index."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import pandas as pd

from carteira.calendar import Rebalance, Schedule
from carteira.errors import InputError
from carteira.formats import portfolio_files
from carteira.formats.snapshots import Placement, SnapshotBasis
from carteira.language import phrase
from carteira.reading import codes, dates
from carteira.reading.options import ImportOptions
from carteira.reading.parsed import Parsed
from carteira.reading.table import Table
from carteira.reading.text import fold, shown

_COLUMNS = portfolio_files.LAYOUT.columns
LAYOUT = replace(
    portfolio_files.LAYOUT,
    columns={
        "ticker": _COLUMNS["ticker"].also_headed("cód.", "cód. negociação"),
        "quantity": _COLUMNS["quantity"].also_headed("qtde. teórica (1)", "qtd. teórica", "quant. teórica"),
        "weight_pct": _COLUMNS["weight_pct"].also_headed("part. % (2)", "part. % (1)", "partic. %"),
    },
)

# Titles are matched once folded, as in "3a previa do ibrx 50 para setembro a dezembro de 2025".
_STAGE_TITLES = {
    "preview1": re.compile(r"\b(1 ?[ao]?|primeira) previa\b"),
    "preview2": re.compile(r"\b(2 ?[ao]?|segunda) previa\b"),
    "preview3": re.compile(r"\b(3 ?[ao]?|terceira|ultima) previa\b"),
    "final": re.compile(r"\b(virada|carteira definitiva)\b"),
}
_MONTH = "|".join(dates.MONTHS)
_DAY_OF_MONTH = re.compile(rf"\b\d\d?o? (de )?(?=({_MONTH})\b)")
_FIRST_MONTH = re.compile(rf"\b(?P<month>{_MONTH})\b(?P<until>[a-z ]*)(?P<year>(19|20)?\d\d)\b")
_INDEX_IN_TITLE = re.compile(
    r"\b(previa|virada|definitiva)( da carteira)?( teorica)? d[oa] (indice )?(?P<name>.+?) para\b"
)
_UNNAMED_TAB = re.compile(r"(sheet|plan|planilha|folha|tabela|table|dados|data|carteira|previa|virada) ?\d*")
_BASE_LABEL = re.compile(r"\s*(preg[aã]o|data)[ -](de )?base\s*:?\s*", re.IGNORECASE)
_FOOTNOTE = re.compile(r"\(\d\)|\(?\*")
# From any base date of a season, this reaches into the period that the season prepares.
_INTO_THE_PERIOD = timedelta(days=60)
_CALENDAR_LEEWAY = timedelta(days=7)


@dataclass(frozen=True)
class _Statement:
    """What a sheet says of itself."""

    stage: str | None
    period: str | None
    base_day: date | None  # the session whose prices it uses

    def completed_by(self, other: "_Statement") -> "_Statement":
        return _Statement(self.stage or other.stage, self.period or other.period, self.base_day or other.base_day)


def parse_tables(tables: Sequence[Table], schedule: Schedule, as_of: date, options: ImportOptions) -> Parsed:
    """One table may also be a portfolio CSV from B3's site, which has the same columns."""
    statements = [_statement(table, options) for table in tables]
    is_alone = len(tables) == 1
    sheets = []
    for table, own in zip(tables, statements, strict=True):
        statement = own.completed_by(statements[0])
        holdings = _without_notes(table)
        if statement.stage or statement.base_day:
            placement = _placement(table, statement, schedule, options)
            parsed = portfolio_files.parse_placed(holdings, _index_code(table, is_alone, options), placement, options)
        else:
            parsed = portfolio_files.parse_table(holdings, schedule, as_of, options)
        sheets.append(parsed)
    return sheets[0] if is_alone else _joined(tables, sheets)


def _statement(table: Table, options: ImportOptions) -> _Statement:
    title = fold(" ".join(table.titles))
    stage = next((stage for stage, pattern in _STAGE_TITLES.items() if pattern.search(title)), None)
    base_day = _base_day(table, options)
    month = _FIRST_MONTH.search(_DAY_OF_MONTH.sub("", title.rpartition(" para ")[2]))
    if not month or not (stage or base_day):
        return _Statement(stage, None, base_day)
    try:
        return _Statement(stage, _period_of(month), base_day)
    except ValueError:
        raise InputError(table.sheet.name, f"no period starts in {shown(month[0])}", "title") from None


def _period_of(span: re.Match[str]) -> str:
    """In "setembro a janeiro de 2026", the year is that of the end."""
    year, month = dates.period(f"{span['month']}/{span['year']}").split("-")
    last_months = [dates.MONTHS[word] for word in span["until"].split() if word in dates.MONTHS]
    ends_next_year = any(last < int(month) for last in last_months)
    return f"{int(year) - 1}-{month}" if ends_next_year else f"{year}-{month}"


def _base_day(table: Table, options: ImportOptions) -> date | None:
    """The date is in the label's own cell, or in one beside it."""
    for line, row in table.sheet.top_rows(len(table.sheet.cells)):
        if not _has_base_label(row):
            continue
        written = [_BASE_LABEL.sub("", cell) for cell in row]
        for text in filter(None, written):
            day = dates.read(text, options.date_order or "dmy") or dates.read(text, "mdy")
            if day:
                return day
        raise table.sheet.error(f"the base date {shown(''.join(written))} is not a date", line)
    return None


def _has_base_label(row: Sequence[str]) -> bool:
    return any(_BASE_LABEL.match(cell) for cell in row if isinstance(cell, str))


def _without_notes(table: Table) -> Table:
    if table.sheet.headings:
        return table
    is_note = [_has_base_label(row) or _is_footnote(row) for row in table.body.to_numpy().tolist()]
    return table.without(pd.Series(is_note, table.body.index, bool))


def _is_footnote(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if cell]
    return len(filled) == 1 and bool(_FOOTNOTE.match(filled[0]))


def _placement(table: Table, statement: _Statement, schedule: Schedule, options: ImportOptions) -> Placement:
    name = table.sheet.name
    base_day = statement.base_day
    day = base_day or options.day
    period = statement.period or (schedule.period_of(day + _INTO_THE_PERIOD) if day else None)
    if not period:
        raise InputError(name, "neither a title nor a base date (Pregão Base) says which period it is of; give --as-of")
    *previews, final = schedule.stages(period)
    eve = schedule.days.shift(final.start_date, -1)
    if base_day and not previews[0].cutoff_date - _CALENDAR_LEEWAY <= base_day <= final.start_date:
        raise InputError(name, f"its base date, {base_day}, is not in the weeks before the period {period}")

    stage = statement.stage
    if base_day:
        nearest = _nearest_preview(previews, base_day)
        says_preview = "previa" in fold(" ".join(table.titles))
        stage = stage or ("final" if base_day >= eve and not says_preview else nearest)
        stated_preview = "preview3" if stage == "final" else stage
        if stated_preview != nearest:
            raise InputError(name, f"its title says {stage} of {period}, but its base date, {base_day}, is {nearest}'s")
    if stage == "final":
        return Placement(period, "final", base_day or eve, SnapshotBasis.REBALANCE)
    return Placement.of_stage(schedule.stage(period, str(stage)))


def _nearest_preview(previews: Sequence[Rebalance], base_day: date) -> str:
    return min(previews, key=lambda preview: abs(preview.cutoff_date - base_day)).stage


def _index_code(table: Table, is_alone: bool, options: ImportOptions) -> str:
    """A title may spell an index's name out, so the sheet's name comes first, unless a user may have chosen it."""
    titled = _INDEX_IN_TITLE.search(fold(" ".join(table.titles)))
    from_title = _code_of(titled["name"]) if titled else None
    from_tab = None if _UNNAMED_TAB.fullmatch(fold(table.sheet.tab)) else _code_of(table.sheet.tab)
    if is_alone:
        named = [code for code in (from_tab, from_title) if code]
        like_b3s = [code for code in named if len(code) == codes.B3_INDEX_CODE_LENGTH]
        candidates = [*like_b3s, options.index_code, *named]
    else:
        candidates = [from_tab, from_title]
    code = next(filter(None, candidates), None)
    if not code:
        remedy = "give --index" if is_alone else "name the sheet by the index's code"
        raise InputError(table.sheet.name, f"neither its title nor its name says which index this is; {remedy}")
    if is_alone and options.index_code not in (None, code):
        raise InputError(table.sheet.name, f"it is a portfolio of {code}, but --index says {options.index_code}")
    return code


def _code_of(written: str) -> str | None:
    try:
        return codes.index_code(written)
    except ValueError:
        return None


def _joined(tables: Sequence[Table], sheets: Sequence[Parsed]) -> Parsed:
    """B3 has listed an index twice, under its old name and its new one."""
    joined = Parsed("portfolio", {})
    frames: dict[tuple[object, ...], pd.DataFrame] = {}
    totals = []
    for table, parsed in zip(tables, sheets, strict=True):
        frame = parsed.frames["portfolios"]
        first = frame.iloc[0]
        snapshot = (first["index_code"], first["stage"], first["date"])
        if snapshot not in frames:
            frames[snapshot] = frame
            totals.append(parsed.facts.get("total_quantity", round(frame["quantity"].sum())))
            joined.warnings += [
                phrase("sheet {tab!s}: {note}", tab=table.sheet.tab, note=warning) for warning in parsed.warnings
            ]
        elif _quantities(frame) == _quantities(frames[snapshot]):
            joined.warnings.append(
                phrase("sheet {tab!s} repeats {index}, and is left out", tab=table.sheet.tab, index=first["index_code"])
            )
        else:
            raise InputError(table.sheet.name, f"an earlier sheet has another portfolio of {first['index_code']}")
    joined.frames["portfolios"] = pd.concat(frames.values(), ignore_index=True)
    joined.facts["total_quantity"] = sum(totals)
    return joined


def _quantities(frame: pd.DataFrame) -> dict[str, float]:
    return dict(zip(frame["ticker"], frame["quantity"], strict=True))
