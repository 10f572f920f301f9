"""Charts as plain data. static/charts.js draws them with Plotly, in the colours of the current theme."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

Chart = dict[str, Any]


def series(
    name: str,
    points: Iterable[tuple[object, float | None]],
    shape: Literal["line", "dots", "bars"] = "line",
    colour: str = "accent",
    labels: Sequence[str] = (),
) -> dict[str, Any]:
    """`colour` names a variable of page.css. A missing value leaves a gap; `labels` replace the values on hover."""
    x, y = [], []
    for position, value in points:
        x.append(str(position))
        y.append(None if value is None else round(value, 6))
    return {"name": name, "x": x, "y": y, "shape": shape, "colour": colour, "labels": list(labels)}


def chart(number_format: str, *drawn: dict[str, Any], dated: bool = True, stacked: bool = False) -> Chart | None:
    """None when there is nothing to draw. `number_format` is d3's, as in ".2%"."""
    filled = [each for each in drawn if any(value is not None for value in each["y"])]
    return {"format": number_format, "series": filled, "dated": dated, "stacked": stacked} if filled else None
