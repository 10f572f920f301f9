"""Other assets that holders receive, in a spin-off or a bonus in another class, and what they were worth."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from carteira.language import phrase
from carteira.market.days import as_timestamps
from carteira.market.flags import Flag, FlagKind, handout_line
from carteira.market.identity import Identity
from carteira.market.kinds import ChangeKind, ShareEventKind, Source
from carteira.market.panel import Panel
from carteira.market.records import Handout, records_of


@dataclass(frozen=True)
class _Unvalued:
    ticker: str
    last_cum_date: date
    kind: str


def with_spin_offs(listed: pd.DataFrame, identity: Identity, panel: Panel) -> pd.DataFrame:
    """The listed handouts, each with the security `issued`, and the known spin-offs that no source lists."""
    received = {
        "ticker": listed.issued_ticker,
        "isin": listed.issued_isin,
        "last_cum_date": listed.last_cum_date + pd.Timedelta(days=1),
    }
    listed = listed.assign(issued=identity.of_events(pd.DataFrame(received)))
    spin_offs = _spin_offs(identity, panel)
    listed_days = set(zip(listed.security, listed.last_cum_date, strict=True))
    is_new = [day not in listed_days for day in zip(spin_offs.security, spin_offs.last_cum_date, strict=True)]
    return pd.concat([listed, spin_offs[np.array(is_new, dtype=bool)]], ignore_index=True)


def value_handouts(rows: pd.DataFrame, panel: Panel) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those with a value, stated or read from prices, and those that need one."""
    rows = rows.drop_duplicates(["ticker", "last_cum_date", "kind", "issued", "issued_per_share", "value"])
    handouts = records_of(rows.assign(row=panel.ex_rows(rows.last_cum_date)), Handout)
    needs_value = np.array([_needs_value(handout, panel) for handout in handouts], dtype=bool)
    values = rows.value.to_numpy(float, copy=True)
    for position in np.flatnonzero(needs_value):
        values[position] = _market_value(handouts[position], panel)
    rows = rows.assign(value=values)
    return rows[rows.value.notna()], rows[needs_value & rows.value.isna()]


def flag_unvalued(unvalued: pd.DataFrame, detections: list[Flag]) -> list[Flag]:
    """Those that the opening price could not value either."""
    valued = {(flag.ticker, flag.last_cum_date) for flag in detections if flag.applied}
    flags = []
    for handout in records_of(unvalued, _Unvalued):
        if (handout.ticker, handout.last_cum_date) in valued:
            continue
        evidence = phrase(
            "B3 lists a {label} that hands out an asset with no usable price; not used", label=handout.kind
        )
        line = handout_line(handout.ticker, handout.last_cum_date, handout.kind, "VALUE")
        flags.append(Flag(handout.ticker, handout.last_cum_date, FlagKind.HANDOUT, evidence, line))
    return flags


def _spin_offs(identity: Identity, panel: Panel) -> pd.DataFrame:
    changes = identity.changes
    known = changes[(changes.kind == ChangeKind.SPIN_OFF) & (changes.old >= 0) & (changes.new >= 0)]
    eves = panel.days[panel.first_rows(known.first_date) - 1]
    return pd.DataFrame(
        {
            "ticker": known.old_ticker,
            "security": known.old,
            "last_cum_date": as_timestamps(eves),
            "kind": ShareEventKind.SPIN_OFF.value,
            "issued_ticker": known.new_ticker,
            "issued": known.new,
            "issued_per_share": known.ratio,
            "source": Source.DETECTED.value,
        }
    )


def _needs_value(handout: Handout, panel: Panel) -> bool:
    is_in_panel = handout.security >= 0 and 0 < handout.row < len(panel.days)
    if not is_in_panel or not np.isnan(handout.value):
        return False
    # B3 lists a merger's shares as a handout too; there the old security ends instead of falling in price.
    return handout.issued != handout.security and panel.quoted[handout.row, handout.security]


def _market_value(handout: Handout, panel: Panel) -> float:
    """What the assets received were worth: their last close, or for a new one its part of the first day's value."""
    if handout.issued < 0 or np.isnan(handout.issued_per_share):
        return np.nan
    closes_before = panel.latest(panel.close, handout.row - 1)
    cum_price = closes_before[handout.security]
    if closes_before[handout.issued] > 0:
        value = handout.issued_per_share * closes_before[handout.issued]
        return value if value < cum_price else np.nan
    received = handout.issued_per_share * panel.close[handout.row, handout.issued]
    kept = panel.close[handout.row, handout.security]
    return cum_price * received / (received + kept)
