"""Turns a user's plain table into its dataset."""

from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from carteira.calendar import Schedule
from carteira.errors import InputError
from carteira.formats import portfolios
from carteira.reading import codes, datasets
from carteira.reading.options import ImportOptions
from carteira.reading.parsed import Parsed
from carteira.reading.tables import Table
from carteira.reading.text import fold
from carteira.user_files.layouts import LAYOUTS

# Columns that an option can stand in for, and its flag.
_FLAGS = {"index_code": "--index", "as_of": "--as-of"}


def parse_table(table: Table, schedule: Schedule, options: ImportOptions) -> Parsed:
    if table.layout is LAYOUTS["cash_events"] and _gives_handouts(table):
        table = replace(table, layout=LAYOUTS["handouts"])
    dataset = next(name for name, layout in LAYOUTS.items() if layout is table.layout)
    rows = table.read(options)
    given = {"index_code": options.index_code, "as_of": pd.Timestamp(options.as_of) if options.as_of else None}
    for column in _FLAGS.keys() & table.layout.columns.keys():
        if column in rows:
            _refuse(table, rows, rows[column].isna(), f"{column} is empty")
        elif given[column] is None:
            cause = f"it looks like {table.layout.title}, but has no {column} column; add one or give {_FLAGS[column]}"
            raise InputError(table.sheet.name, cause)
        else:
            rows[column] = given[column]
    for column in table.layout.columns.keys() - set(rows):
        rows[column] = pd.Series(index=rows.index, dtype=datasets.columns_of(dataset).get(column, datasets.NUMBER))
    frames = {dataset: rows}
    match dataset:
        case "quotes":
            rows["trades"] = rows["trades_full"].fillna(rows["trades"].astype(float))
        case "free_float":
            rows["quantity"] = rows["free_float"]
        case "portfolios":
            _place_snapshots(table, rows, schedule)
        case "ticker_changes":
            rows["ratio"] = rows["ratio"].mask(rows["ratio"].isna() & (rows["kind"] == "rename"), 1)
        case "cash_events":
            not_cash = rows["kind"].isin([*codes.SHARE_KINDS, "CISAO"])
            _refuse(table, rows, not_cash, "this kind is not cash; put it in a table with shares_after or value")
        case "share_events" | "handouts":
            cash = rows["kind"].isin(codes.CASH_KINDS)
            _refuse(table, rows, cash, "this kind is cash; put it in a table with an amount column")
            if dataset == "share_events":
                frames = _split_off_handouts(table, rows)
    typed = {name: datasets.from_columns(name, frame, source="user") for name, frame in frames.items() if len(frame)}
    return Parsed(f"{dataset}_table", typed, {}, table.warnings)


def _gives_handouts(table: Table) -> bool:
    """A column of values (valor) may hold an amount of cash or a handout's worth, so the kinds decide."""
    heading = fold(table.headings[table.positions["amount"]])
    kinds = {codes.kind(kind) for kind in map(str, table.body[table.positions["kind"]].unique()) if fold(kind)}
    return heading.startswith("val") and "bruto" not in heading and kinds.isdisjoint(codes.CASH_KINDS)


def _refuse(table: Table, rows: pd.DataFrame, wrong: pd.Series, cause: str) -> None:
    if wrong.any():
        raise table.sheet.error(cause, rows["line"][wrong].iloc[0])


def _split_off_handouts(table: Table, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A row that gives a value or another asset is a handout; it is a share event too if it changes the shares."""
    offer = rows["kind"].isin(codes.OFFER_KINDS)
    same_shares = rows["shares_after"].fillna(1) == 1
    price = rows["price"].fillna(rows["value"])
    hands_out = ~offer & (rows["issued_ticker"].notna() | (price.notna() & (same_shares | (rows["kind"] == "CISAO"))))
    _refuse(table, rows, ~hands_out & rows["shares_after"].isna(), "shares_after is empty")
    if (unused := ~offer & ~hands_out & price.notna()).any():
        line = rows["line"][unused].iloc[0]
        table.warnings.append(f"{table.sheet.unit} {line}: the price of a split or bonus in the same share is not used")
    return {
        "share_events": rows.assign(price=price.where(offer))[~(hands_out & same_shares)],
        "handouts": rows.assign(value=rows["value"].fillna(price))[hands_out],
    }


def _place_snapshots(table: Table, rows: pd.DataFrame, schedule: Schedule) -> None:
    """Fill in the period, stage and basis that the table leaves out."""
    keys = ["index_code", "date", "period", "stage", "basis"]
    placed = rows[keys[2:]].to_numpy(object)
    sized = (rows["quantity"].notna() | rows["weight_pct"].notna()).to_numpy()
    for (_, day, *stated), at in rows.fillna(dict.fromkeys(keys[2:], "")).groupby(keys).indices.items():
        try:
            placed[at] = _place(schedule, pd.Timestamp(day).date(), sized[at].any(), *stated)
        except ValueError as error:
            raise table.sheet.error(str(error), rows["line"].iloc[at[0]]) from None
    rows[keys[2:]] = placed


def _place(schedule: Schedule, day: date, sized: bool, period: str, stage: str, basis: str) -> tuple[Any, ...]:
    is_preview = stage.startswith("preview") or basis == "preview"
    if not period:
        period = schedule.shift(schedule.period_of(day), 1 if is_preview or basis == "rebalance" else 0)
    if not basis:
        early = day < schedule.start(period)
        basis = "preview" if is_preview or (early and not stage) else "day" if sized else "members"
    if not stage and basis == "preview":
        if not (preview := portfolios.latest_preview(schedule, day, period)):
            raise ValueError(f"no preview of {period} was out on {day}; correct the date or add a stage column")
        stage = preview.stage
    return period, stage or "final", basis
