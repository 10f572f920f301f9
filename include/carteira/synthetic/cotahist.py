"""Writing quotes as a COTAHIST file."""

import io
import zipfile

import numpy as np
import pandas as pd

LINE = 245
# Markets (TPMERC), and the bulletin groups of the last two.
SPOT = 10
ODD_LOT = 20
CALL = 70
ODD_LOT_BDI = 96
CALL_BDI = 78
# Every so many quotes also get a line in another market, which a reader has to leave out.
OTHER_MARKETS_EVERY = 25


def cotahist_zip(name: str, quotes: pd.DataFrame, securities: pd.DataFrame) -> bytes:
    """`name` is the file's, without its extension."""
    sample = quotes.iloc[::OTHER_MARKETS_EVERY].assign(trades=1, quantity=1, volume=lambda rows: rows.average)
    markets = [
        quotes.assign(market=SPOT, code=quotes.ticker),
        sample.assign(market=ODD_LOT, code=sample.ticker + "F", bdi=ODD_LOT_BDI),
        sample.assign(market=CALL, code=sample.ticker.str[:4] + "A100", bdi=CALL_BDI),
    ]
    described = securities[["name", "share_class", "segment", "isin"]]
    rows = pd.concat(markets).sort_values("date", kind="stable").join(described, on="ticker")
    last = rows.date.max()
    stamp = f"COTAHIST.{last:%Y}BOVESPA {last:%Y%m%d}"
    # From 2025, a yearly file's trailer no longer counts itself and the header.
    counts_only_quotes = name.startswith("COTAHIST_A") and last.year >= 2025
    count = len(rows) if counts_only_quotes else len(rows) + 2
    header = _padded(f"00{stamp}")
    trailer = _padded(f"99{stamp}{count:011d}")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        member = zipfile.ZipInfo(f"{name}.TXT", (last.year, last.month, last.day, 20, 30, 0))
        archive.writestr(member, header + _records(rows) + trailer, zipfile.ZIP_DEFLATED, compresslevel=1)
    return packed.getvalue()


def _padded(line: str) -> bytes:
    return f"{line:<{LINE}}\r\n".encode()


def _records(rows: pd.DataFrame) -> bytes:
    def fixed(text: str) -> np.ndarray:
        return np.tile(np.frombuffer(text.encode(), np.uint8), (len(rows), 1))

    best_bid = rows.close
    best_ask = rows.close + 0.01
    prices = [rows.open, rows.high, rows.low, rows.average, rows.close, best_bid, best_ask]
    fields = [
        fixed("01"),
        _digits(rows.date.dt.year * 10_000 + rows.date.dt.month * 100 + rows.date.dt.day, 8),
        _digits(rows.bdi, 2),
        _text(rows.code, 12),
        _digits(rows.market, 3),
        _text(rows.name, 12),
        _text(rows.share_class, 4),
        _text(rows.ex_mark, 4),
        _text(rows.segment, 2),
        fixed("   R$  "),  # forward term, currency
        *(_digits(price * 100, 13) for price in prices),
        _digits(rows.trades, 5),
        _digits(rows.quantity, 18),
        _digits(rows.volume * 100, 18),
        fixed(f"{0:014d}99991231{1:07d}{0:013d}"),  # strike and its indexation, expiry, price factor, strike in points
        _text(rows["isin"], 12),
        _digits(rows.distribution, 3),
        fixed("\r\n"),
    ]
    return np.hstack(fields).tobytes()


def _digits(values: pd.Series, width: int) -> np.ndarray:
    whole = values.round().to_numpy(np.int64)[:, None]
    place_values = 10 ** np.arange(width - 1, -1, -1)
    digits = whole // place_values % 10
    return (digits + ord("0")).astype(np.uint8)


def _text(values: pd.Series, width: int) -> np.ndarray:
    positions, distinct = values.factorize()
    padded = "".join(text.ljust(width) for text in distinct).encode("latin-1")
    return np.frombuffer(padded, np.uint8).reshape(-1, width)[positions]
