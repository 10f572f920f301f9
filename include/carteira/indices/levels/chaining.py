"""From each day's growth to levels in points, anchored on B3's."""

from dataclasses import dataclass

import numpy as np

# The anchor of a run of days that meets no known level.
NO_ANCHOR = -1


@dataclass(frozen=True)
class Levels:
    """Arrays have one entry per day."""

    row: np.ndarray
    level: np.ndarray  # in points
    anchor_row: np.ndarray  # the day on which the level was set equal to a known one


def chain_levels(rows: np.ndarray, growth: np.ndarray, anchors: np.ndarray, base_value: float) -> Levels:
    """`growth` is the level over the day before's on each of `rows`, which are in order.

    Each unbroken run of days starts on its eve and is scaled to the first of `anchors`, B3's levels by row, that it
    meets. A run that meets none starts at `base_value`.
    """
    after_a_break = np.flatnonzero(np.diff(rows) > 1) + 1
    runs = []
    for run in np.split(np.arange(len(rows)), after_a_break):
        runs.append(_chain_run(rows[run], growth[run], anchors, base_value))
    return Levels(
        row=np.concatenate([run.row for run in runs]),
        level=np.concatenate([run.level for run in runs]),
        anchor_row=np.concatenate([run.anchor_row for run in runs]),
    )


def _chain_run(rows: np.ndarray, growth: np.ndarray, anchors: np.ndarray, base_value: float) -> Levels:
    eve = rows[0] - 1
    days = np.append(eve, rows)
    since_the_eve = np.append(1, np.cumprod(growth))
    anchored = days[anchors[days] > 0]
    if not len(anchored):
        return Levels(days, since_the_eve * base_value, np.full(len(days), NO_ANCHOR))
    anchor = anchored[0]
    since_the_anchor = since_the_eve / since_the_eve[anchor - eve]
    return Levels(days, since_the_anchor * anchors[anchor], np.full(len(days), anchor))
