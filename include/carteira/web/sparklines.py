"""A probability over time, as the coordinates of a small SVG."""

from dataclasses import dataclass
from datetime import date

_WIDTH = 150
_HEIGHT = 32


@dataclass(frozen=True)
class Point:
    x: float
    y: float
    day: date
    probability: float
    follows_on: bool  # whether the trading day before it has a point too


@dataclass(frozen=True)
class Sparkline:
    """The top is 100%, and the bottom 0%."""

    points: list[Point]
    width: int = _WIDTH
    height: int = _HEIGHT

    @property
    def path(self) -> str:
        """Each stretch starts with a line of no length, so that a lone evening shows as a dot."""
        steps = []
        for point in self.points:
            steps.append(f"L{point.x} {point.y}" if point.follows_on else f"M{point.x} {point.y}h0")
        return "".join(steps)


def sparkline(probabilities: dict[int, float], days: dict[int, date]) -> Sparkline:
    """Both are by the trading day's number. The last of `days` is at the right edge."""
    last = max(days)
    step = _WIDTH / max(last - min(days), 1)
    points = []
    for position, probability in sorted(probabilities.items()):
        point = Point(
            x=round(_WIDTH - step * (last - position), 1),
            y=round(_HEIGHT * (1 - probability), 1),
            day=days[position],
            probability=probability,
            follows_on=position - 1 in probabilities,
        )
        points.append(point)
    return Sparkline(points)
