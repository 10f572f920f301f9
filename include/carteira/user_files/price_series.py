"""Daily prices as vendors give them: Yahoo, yfinance and Investing.com. Their volume is in shares."""

import re
from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from carteira.errors import InputError
from carteira.language import phrase
from carteira.reading import codes, datasets
from carteira.reading.columns import TICKER, CellType, Column
from carteira.reading.layout import Layout, heading_key
from carteira.reading.options import ImportOptions
from carteira.reading.parsed import Parsed
from carteira.reading.table import Table
from carteira.user_files import file_names
from carteira.user_files.layouts import FIRST_LAYOUTS

_QUOTES = FIRST_LAYOUTS["quotes"].columns
_PRICES = ("open", "high", "low", "close")
_INDEX_MARK = "^"
_INDICES_BY_SYMBOL = {"^BVSP": "IBOV", "^IBX50": "IBXL"}
_ADJUSTED_CLOSE = ("adj close", "adjusted close", "adjusted", "fechamento ajustado", "fech. ajustado", "preço ajustado")
_DECIMALS = 2
_THOUSAND = 1000
_QUOTED_BY_THE_SHARE_SINCE = pd.Timestamp("2008-01-01")
# Yahoo keeps prices as 32-bit floats, and prints six decimals: 31.80 comes as 31.799999.
_FLOAT32_ERROR = 2e-7
_PRINTING_ERROR = 1e-6


def _symbol(text: str) -> str:
    """A ticker, or an index's code after a caret."""
    written = text.strip().upper()
    if written in _INDICES_BY_SYMBOL:
        return _INDEX_MARK + _INDICES_BY_SYMBOL[written]
    return codes.ticker(written)


YAHOO = Layout(
    "a vendor's table of prices",
    {
        "date": _QUOTES["date"].also_headed("datetime"),
        "ticker": Column(_symbol, TICKER.headings),
        "close": replace(_QUOTES["close"], required=False),
        "open": _QUOTES["open"],
        "high": _QUOTES["high"],
        "low": _QUOTES["low"],
        "adj_close": Column(CellType.NUMBER, _ADJUSTED_CLOSE),
        "volume": Column(CellType.COUNT),
        "stock_splits": Column(CellType.NUMBER),
    },
    needs=("close",),
)
# Its "Vol." is rounded, as in 8,10B, so it must not replace B3's quantity.
INVESTING = Layout(
    "Investing.com's table of prices",
    {
        "date": _QUOTES["date"],
        "ticker": YAHOO.columns["ticker"],
        "close": _QUOTES["close"].also_headed("price", "preço"),
        "open": _QUOTES["open"],
        "high": _QUOTES["high"],
        "low": _QUOTES["low"],
    },
    only_with=("vol.", "var%", "change %"),
    unless=("volume", "volume financeiro", "quantity", "quantidade", "index", "índice", "index code"),
)


def is_yahoos(table: Table) -> bool:
    """Whether a table that was found as quotes or levels has Yahoo's marks. One with a quantity has been reworked."""
    keys = {heading_key(heading) for heading in table.headings}
    columns = FIRST_LAYOUTS["quotes"].columns_among(list(keys))
    if "close" not in columns or columns - {"date", "ticker", "volume", "name", "segment", *_PRICES}:
        return False
    says_reais = any(heading_key(heading) == "volume" and "$" in heading for heading in table.headings)
    has_volume_in_reais = says_reais or ("volume" in columns and "volume" not in keys)
    if has_volume_in_reais or "index_code" in table.positions:
        return False
    if not keys.isdisjoint(map(heading_key, (*_ADJUSTED_CLOSE, "stock splits"))):
        return True
    if "ticker" in table.positions:
        written = pd.Series(table.body[table.positions["ticker"]].unique()).astype(str).str.upper()
        return bool((written.str.endswith(".SA") | written.isin(_INDICES_BY_SYMBOL)).any())
    is_named_by_yahoo = re.search(r"\.SA(?![A-Z])|BVSP", PurePath(table.sheet.name).name.upper())
    return bool(is_named_by_yahoo) or keys >= {"date", "volume", *_PRICES}


def parse_table(table: Table, options: ImportOptions) -> Parsed:
    rows = table.read(options)
    if "ticker" not in rows:
        rows["ticker"] = _only_symbol(table, options)
    elif rows["ticker"].isna().any():
        raise table.sheet.error("ticker is empty", rows["line"][rows["ticker"].isna()].iloc[0])
    rows = rows.reindex(columns=[*YAHOO.columns, "line"])
    rows = _days_with_trades(table, rows)

    is_index = rows["ticker"].str.startswith(_INDEX_MARK)
    parsed = Parsed("levels_table" if is_index.all() else "quotes_table", {}, warnings=table.warnings)
    if not is_index.all():
        _add_quotes(parsed, table, rows[~is_index].copy())
    if is_index.any():
        levels = rows[is_index].copy()
        levels["index_code"] = levels["ticker"].str.removeprefix(_INDEX_MARK)
        levels["level"] = _without_float_noise(levels["close"])
        _refuse_lost_thousands(table, levels)
        parsed.frames["levels"] = datasets.from_columns("levels", levels)
    if is_index.all():
        table.leave_unused("open", "high", "low", "adj_close", "volume", "stock_splits")
    return parsed


def _only_symbol(table: Table, options: ImportOptions) -> str:
    name = table.sheet.name
    ticker = options.ticker or file_names.ticker_in(name)
    if ticker and options.index_code:
        raise InputError(name, f"it is named as {ticker}'s prices, but --index says {options.index_code}; give one")
    if ticker:
        return ticker
    index_code = options.index_code or file_names.index_in(name)
    if not index_code:
        cause = "its ticker is missing: give --ticker for a share's prices, or --index for an index's levels"
        raise InputError(name, cause)
    return _INDEX_MARK + index_code


def _days_with_trades(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Yahoo fills a day without trades with nulls, or with the last close and no volume. An index often has none."""
    is_index = rows["ticker"].str.startswith(_INDEX_MARK)
    is_filler = rows["close"].isna() | ((rows["volume"] == 0) & ~is_index)
    if is_filler.all():
        raise InputError(table.sheet.name, "none of its rows has a close and trades")
    table.leave_out(rows["line"][is_filler].tolist(), phrase("without a close or without trades"))
    return rows[~is_filler]


def _refuse_lost_thousands(table: Table, levels: pd.DataFrame) -> None:
    """Levels have two decimals. A spreadsheet in another language saves 146.237 points as a number below 1,000."""
    is_odd = (levels["level"] < _THOUSAND) & (levels["level"] != levels["level"].round(_DECIMALS))
    if is_odd.any():
        row = levels[is_odd].iloc[0]
        cause = (
            f"the level {row['level']:g} has over two decimals, so a mark of thousands was taken for the decimal one"
        )
        raise table.sheet.error(f"{cause}; import the file as it was downloaded, or see --decimal", row["line"])


def _add_quotes(parsed: Parsed, table: Table, rows: pd.DataFrame) -> None:
    for price in _PRICES:
        rows[price] = _without_float_noise(rows[price])
        rows[price] = rows[price].mask((rows[price] == 0) & (price != "close"))  # Yahoo's way to say unknown
    has_fraction = rows["volume"] % 1 > 0
    if has_fraction.any():
        place = f"{table.sheet.unit} {rows['line'][has_fraction].iloc[0]}"
        parsed.doubts.append(
            f"a vendor's volume is in shares, but on {place} it has a fraction: is it in R$, or adjusted?"
        )
    rows["quantity"] = rows["volume"].round()
    rows["volume"] = float("nan")
    parsed.frames["quotes"] = datasets.from_columns("quotes", rows)
    parsed.doubts += _doubts_from_splits(table, rows) + _doubts_from_low_or_old_prices(table, rows)

    if "volume" in table.positions:
        parsed.warnings.append(phrase("its Volume is read as a quantity of shares; it has no volume in R$"))
    if "adj_close" in table.positions:
        parsed.warnings.append(phrase("its Close is loaded, not its Adj Close"))
    parsed.warnings.append(
        phrase("vendors restate old prices for later splits, which a file alone does not always show")
    )


def _without_float_noise(prices: pd.Series) -> pd.Series:
    """A real fraction of a centavo stays, since it shows that the price is adjusted."""
    rounded = prices.round(_DECIMALS)
    is_noise = (prices - rounded).abs() <= _PRINTING_ERROR + prices * _FLOAT32_ERROR
    return prices.mask(is_noise, rounded)


def _doubts_from_low_or_old_prices(table: Table, rows: pd.DataFrame) -> list[str]:
    """Loading excuses fractions of a centavo where B3 may have quoted by the thousand. A vendor's are adjustments."""
    odd = rows[rows["close"] != rows["close"].round(_DECIMALS)]
    is_excused = (odd["close"] < 1) | (odd["date"] < _QUOTED_BY_THE_SHARE_SINCE)
    if odd.empty or not is_excused.all():
        return []
    first = odd.iloc[0]
    example = f"{first['ticker']} closes at {first['close']:g} on {table.sheet.unit} {first['line']}"
    return [f"prices have fractions of a cent, as when they are adjusted for dividends or splits: {example}"]


def _doubts_from_splits(table: Table, rows: pd.DataFrame) -> list[str]:
    """Yahoo's Close is restated for splits even where it is not for dividends."""
    first_days = rows.groupby("ticker")["date"].transform("min")
    splits = rows[(rows["stock_splits"] > 0) & (rows["date"] > first_days)]
    if splits.empty:
        return []
    split = splits.iloc[0]
    place = f"{table.sheet.unit} {split['line']}"
    return [f"{split['ticker']}'s prices before {split['date']:%Y-%m-%d} are adjusted for the split on {place}"]
