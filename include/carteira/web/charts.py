"""Charts as plain data. static/charts.js draws them with Plotly, in the colours of the current theme."""

from collections.abc import Iterable, Sequence
from typing import Literal, TypedDict

Shape = Literal["line", "dots", "bars"]
Colour = Literal["accent", "second", "third", "faint", "bad"]  # variables of page.css
_DECIMALS = 6


class Series(TypedDict):
    name: str
    x: list[str]
    y: list[float | None]
    shape: Shape
    colour: Colour
    labels: list[str]


class Chart(TypedDict):
    format: str
    series: list[Series]
    dated: bool
    stacked: bool


def series(
    name: str,
    points: Iterable[tuple[object, float | None]],
    shape: Shape = "line",
    colour: Colour = "accent",
    labels: Sequence[str] = (),
) -> Series:
    """A missing value leaves a gap; `labels` replace the values on hover."""
    drawn = Series(name=name, x=[], y=[], shape=shape, colour=colour, labels=list(labels))
    for position, value in points:
        drawn["x"].append(str(position))
        drawn["y"].append(None if value is None else round(value, _DECIMALS))
    return drawn


def chart(number_format: str, *drawn: Series, dated: bool = True, stacked: bool = False) -> Chart | None:
    """None when there is nothing to draw. `number_format` is d3's, which agrees with Python's on ".2%" and ",.2f"."""
    filled = [one for one in drawn if _has_values(one)]
    return Chart(format=number_format, series=filled, dated=dated, stacked=stacked) if filled else None


def _has_values(drawn: Series) -> bool:
    return any(value is not None for value in drawn["y"])
