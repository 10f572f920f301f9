"""Every metric by name."""

from datetime import date

from carteira.calendar import Schedule
from carteira.errors import CarteiraError
from carteira.metrics.declared import dividends, liquidity, risk, yields
from carteira.metrics.metric import Family, LookBack, Metric

# The page shows metrics in this order.
_MODULES = [risk, dividends, yields, liquidity]


def _by_name() -> dict[str, Metric]:
    metrics: dict[str, Metric] = {}
    for module in _MODULES:
        for metric in module.METRICS:
            if metric.name in metrics:
                raise CarteiraError(f"{module.__name__} declares the metric {metric.name!r}, which already exists")
            metrics[metric.name] = metric
    return metrics


METRICS = _by_name()
PUBLISHED = [metric for metric in METRICS.values() if metric.published]


def find_metric(name: str) -> Metric:
    if name not in METRICS:
        raise CarteiraError(
            f"no metric is declared as {name!r}; choose from {', '.join(METRICS)}, "
            "or list its module in metrics/catalogue.py"
        )
    return METRICS[name]


def names_in(*families: Family) -> frozenset[str]:
    return frozenset(metric.name for metric in METRICS.values() if metric.family in families)


def longest_look_back(*families: Family) -> LookBack:
    look_backs = [metric.look_back for metric in METRICS.values() if metric.family in families]
    periods = max(look_back.periods for look_back in look_backs)
    trading_days = max(look_back.trading_days for look_back in look_backs)
    return LookBack(periods, trading_days)


def look_back_start(schedule: Schedule, first: date) -> date:
    """The first day of quotes that the portfolio in force on `first` depends on."""
    look_back = longest_look_back(*Family)
    period = schedule.period_of(first)
    by_periods = schedule.start(schedule.shift(period, -look_back.periods))
    earliest_cutoff = schedule.stages(period)[0].cutoff_date
    # One day more, since the first return needs the close before it.
    by_days = schedule.days.shift(earliest_cutoff, -look_back.trading_days - 1)
    return min(by_periods, by_days)
