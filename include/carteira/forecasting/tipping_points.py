"""What it would take for an asset near a threshold to end on the other side of it, in a trader's terms."""

from dataclasses import dataclass

import numpy as np

from carteira.forecasting.doubt import in_doubt
from carteira.forecasting.outlook import Outlook
from carteira.forecasting.projections.projection import DriverKind, Projection
from carteira.indices.composition import Composition
from carteira.indices.criteria import Criterion

# An asset is near if it is within this fraction of its threshold, or if it is in doubt.
NEAR = 0.5
_HALVINGS = 40
# The range that is searched, as multiples of a usual size: for dividends the price, for the others the expected value.
_LARGEST_MULTIPLE = {
    DriverKind.DAILY_VOLUME: 50,
    DriverKind.DIVIDEND: 1,
    DriverKind.VOLATILITY: 10,
    DriverKind.PRICE: 10,
}


@dataclass(frozen=True)
class TippingPoint:
    """It supposes that the other assets do as expected."""

    measure: str
    driver: DriverKind
    needed: float | None  # the value of the driver at which the asset crosses; None if no value would do it
    expected: float
    in_if_above: bool  # whether it passes this test above that value, or below it


def tipping_points(expected: Composition, probability: np.ndarray, outlook: Outlook) -> dict[int, TippingPoint]:
    """By security, for the test that leaves it out or that it passes most narrowly."""
    points: dict[int, TippingPoint] = {}
    timings = expected.measurement.timings
    deciding = _nearest_criteria(expected, probability)
    for position, criterion in enumerate(expected.criteria):
        near = np.flatnonzero(deciding == position)
        if criterion.measure not in timings or not len(near):
            continue
        projection = outlook.projection(criterion.measure, expected.candidates, timings[criterion.measure])
        if projection and projection.driver.kind in _LARGEST_MULTIPLE:
            points |= _points_of(criterion, criterion.measure, near, projection, expected)
    return points


def _nearest_criteria(expected: Composition, probability: np.ndarray) -> np.ndarray:
    """For each security, the position of that test; -1 if it is not near."""
    nearest = np.full(len(expected.included), -1)
    least_distance = np.where(in_doubt(probability), np.inf, NEAR)
    for position, criterion in enumerate(expected.criteria):
        decides = criterion.faced & np.where(expected.included, criterion.passed, ~criterion.passed)
        distance = np.where(decides, np.abs(criterion.margin), np.inf)
        is_nearer = distance < least_distance
        nearest[is_nearer] = position
        least_distance[is_nearer] = distance[is_nearer]
    return nearest


def _points_of(
    criterion: Criterion, measure: str, near: np.ndarray, projection: Projection, expected: Composition
) -> dict[int, TippingPoint]:
    candidates = expected.candidates
    driver = projection.driver
    thresholds = np.broadcast_to(criterion.threshold, candidates.shape)
    # An asset that a tie leaves on the lower side must exceed the threshold, and not only reach it.
    is_on_the_lower_side = criterion.passed != criterion.more_is_better
    thresholds = np.where(is_on_the_lower_side, np.nextafter(thresholds, np.inf), thresholds)
    # A ranking may see the measure with a correction learned from B3's publications.
    correction = expected.corrections.get(measure, 1) if criterion.decisive else 1
    usual_size = expected.cutoff.close[candidates] if driver.kind is DriverKind.DIVIDEND else driver.expected
    largest = _LARGEST_MULTIPLE[driver.kind] * usual_size
    needed = _driver_that_gives(projection, (thresholds / correction)[candidates], driver.least, largest)

    columns = np.searchsorted(np.flatnonzero(candidates), near)
    points = {}
    for security, column in zip(near.tolist(), columns.tolist(), strict=True):
        points[security] = TippingPoint(
            measure=measure,
            driver=driver.kind,
            needed=None if np.isnan(needed[column]) else float(needed[column]),
            expected=float(driver.expected[column]),
            in_if_above=criterion.more_is_better,
        )
    return points


def _driver_that_gives(
    projection: Projection, target: np.ndarray, least: np.ndarray | float, largest: np.ndarray
) -> np.ndarray:
    """By halving the range. NaN where the whole range lies on one side of the target."""

    def reaches_target(driver: np.ndarray) -> np.ndarray:
        return projection.given(driver[None, :])[0] >= target

    low = np.broadcast_to(least, largest.shape)
    high = largest
    can_cross = ~reaches_target(low) & reaches_target(high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_enough = reaches_target(middle)
        low = np.where(is_enough, low, middle)
        high = np.where(is_enough, middle, high)
    return np.where(can_cross, high, np.nan)
