"""Turns a user's plain table into its dataset."""

from dataclasses import replace
from datetime import date

import pandas as pd

from carteira.calendar import Schedule
from carteira.errors import InputError
from carteira.formats.snapshots import Placement, SnapshotBasis, latest_preview
from carteira.language import phrase
from carteira.reading import codes, datasets
from carteira.reading.options import ImportOptions
from carteira.reading.parsed import Parsed
from carteira.reading.table import Table
from carteira.reading.text import fold
from carteira.user_files import evidence, file_names, per_share
from carteira.user_files.layouts import FIRST_LAYOUTS, LAYOUTS, WITHOUT_TICKER

_PLACEMENT_COLUMNS = ["period", "stage", "basis"]


def parse_table(table: Table, schedule: Schedule, options: ImportOptions) -> Parsed:
    layouts = FIRST_LAYOUTS if options.is_first_edition else LAYOUTS
    if table.layout is layouts["cash_events"] and _gives_handouts(table):
        table = replace(table, layout=layouts["handouts"])
    dataset = next(name for name, layout in layouts.items() if layout.title == table.layout.title)
    rows = table.read(options)
    if table.layout in WITHOUT_TICKER.values():
        _fill_from_option(table, rows, "ticker", "--ticker", options.ticker or file_names.ticker_in(table.sheet.name))
    _fill_from_option(table, rows, "index_code", "--index", options.index_code)
    _fill_from_option(table, rows, "as_of", "--as-of", pd.Timestamp(options.as_of) if options.as_of else None)
    for column in table.layout.columns.keys() - set(rows):
        dtype = datasets.columns_of(dataset).get(column, datasets.NUMBER)
        rows[column] = pd.Series(index=rows.index, dtype=dtype)

    parsed = Parsed(f"{dataset}_table", {}, warnings=table.warnings)
    for name, frame in _frames_by_dataset(dataset, table, rows, schedule).items():
        if len(frame):
            parsed.frames[name] = datasets.from_columns(name, frame, source="user")
    if options.is_first_edition:
        return parsed
    if dataset == "quotes":
        parsed.doubts += evidence.doubts_on_quotes(rows, table.sheet)
    if "ex_date" in table.positions:
        parsed.doubts += evidence.doubts_on_events(rows, table.sheet)
    return parsed


def _frames_by_dataset(dataset: str, table: Table, rows: pd.DataFrame, schedule: Schedule) -> dict[str, pd.DataFrame]:
    """What each kind of table needs beyond having its columns read."""
    match dataset:
        case "quotes":
            rows["trades"] = rows["trades_full"].fillna(rows["trades"].astype(float))
            per_share.divide_quotes(table, rows)
        case "free_float":
            rows["quantity"] = rows["free_float"]
        case "portfolios":
            _place_snapshots(table, rows, schedule)
        case "ticker_changes":
            is_plain_rename = rows["ratio"].isna() & (rows["kind"] == "rename")
            rows["ratio"] = rows["ratio"].mask(is_plain_rename, 1)
        case "cash_events":
            is_not_cash = rows["kind"].isin([*codes.SHARE_KINDS, "CISAO"])
            _refuse(table, rows, is_not_cash, "this kind is not cash; put it in a table with shares_after or value")
            per_share.divide_payments(table, rows)
            rows = per_share.of_own_class(table, rows)
        case "share_events" | "handouts":
            is_cash = rows["kind"].isin(codes.CASH_KINDS)
            _refuse(table, rows, is_cash, "this kind is cash; put it in a table with an amount column")
    if dataset == "share_events":
        return _split_off_handouts(table, rows)
    return {dataset: rows}


def _fill_from_option(table: Table, rows: pd.DataFrame, column: str, flag: str, given: object) -> None:
    """An option may stand in for a whole column, but not for some of its cells."""
    if column not in table.layout.columns:
        return
    if column in rows:
        _refuse(table, rows, rows[column].isna(), f"{column} is empty")
    elif given is None:
        cause = f"it looks like {table.layout.title}, but has no {column} column; add one or give {flag}"
        if "level" in table.positions:
            cause += ". If they are a share's closes, its ticker is missing; give --ticker"
        raise InputError(table.sheet.name, cause)
    else:
        rows[column] = given


def _gives_handouts(table: Table) -> bool:
    """A column of values (valor) may hold an amount of cash or a handout's worth, so the kinds decide."""
    heading = fold(table.headings[table.positions["amount"]])
    is_heading_ambiguous = heading.startswith("val") and "bruto" not in heading and "provento" not in heading
    labels = map(str, table.body[table.positions["kind"]].unique())
    read_kind = table.layout.columns["kind"].holds
    assert callable(read_kind)
    kinds = {read_kind(label) for label in labels if fold(label)}
    return is_heading_ambiguous and kinds.isdisjoint(codes.CASH_KINDS)


def _refuse(table: Table, rows: pd.DataFrame, wrong: pd.Series, cause: str) -> None:
    if wrong.any():
        raise table.sheet.error(cause, rows["line"][wrong].iloc[0])


def _split_off_handouts(table: Table, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A row that gives a value or another asset is a handout; it is a share event too if it changes the shares."""
    price = rows["price"].fillna(rows["value"])
    is_offer = rows["kind"].isin(codes.OFFER_KINDS)
    is_spin_off = rows["kind"] == "CISAO"
    keeps_shares = rows["shares_after"].fillna(1) == 1
    gives_value = price.notna() & (keeps_shares | is_spin_off)
    is_handout = ~is_offer & (rows["issued_ticker"].notna() | gives_value)
    _refuse(table, rows, ~is_handout & rows["shares_after"].isna(), "shares_after is empty")

    has_unused_price = ~is_offer & ~is_handout & price.notna()
    if has_unused_price.any():
        line = rows["line"][has_unused_price].iloc[0]
        place = f"{table.sheet.unit} {line}"
        table.warnings.append(
            phrase("{place}: the price of a split or bonus in the same share is not used", place=place)
        )
    is_only_handout = is_handout & keeps_shares
    return {
        "share_events": rows.assign(price=price.where(is_offer))[~is_only_handout],
        "handouts": rows.assign(value=rows["value"].fillna(price))[is_handout],
    }


def _place_snapshots(table: Table, rows: pd.DataFrame, schedule: Schedule) -> None:
    """Fill in the period, stage and basis that the table leaves out."""
    placed = rows[_PLACEMENT_COLUMNS].to_numpy(object)
    has_size = (rows["quantity"].notna() | rows["weight_pct"].notna()).to_numpy()
    stated = rows.fillna(dict.fromkeys(_PLACEMENT_COLUMNS, ""))
    snapshots = stated.groupby(["index_code", "date", *_PLACEMENT_COLUMNS]).indices
    for (_, timestamp, period, stage, basis), positions in snapshots.items():
        day = pd.Timestamp(timestamp).date()
        try:
            placement = _placement(schedule, day, has_size[positions].any(), period, stage, basis)
        except ValueError as error:
            raise table.sheet.error(str(error), rows["line"].iloc[positions[0]]) from None
        placed[positions] = [placement.period, placement.stage, placement.basis.value]
    rows[_PLACEMENT_COLUMNS] = placed


def _placement(schedule: Schedule, day: date, has_sizes: bool, period: str, stage: str, basis: str) -> Placement:
    """`period`, `stage` and `basis` are as the table states them, and may be empty."""
    says_preview = stage.startswith("preview") or basis == SnapshotBasis.PREVIEW
    if not period:
        is_of_next_period = says_preview or basis == SnapshotBasis.REBALANCE
        period = schedule.shift(schedule.period_of(day), 1 if is_of_next_period else 0)
    if not basis:
        is_before_start = day < schedule.start(period)
        if says_preview or (is_before_start and not stage):
            basis = SnapshotBasis.PREVIEW
        else:
            basis = SnapshotBasis.DAY if has_sizes else SnapshotBasis.MEMBERS
    if not stage and basis == SnapshotBasis.PREVIEW:
        preview = latest_preview(schedule, day, period)
        if not preview:
            raise ValueError(f"no preview of {period} was out on {day}; correct the date or add a stage column")
        stage = preview.stage
    return Placement(period, stage or "final", day, SnapshotBasis(basis))
