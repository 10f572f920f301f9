"""The optional settings.toml in the data folder."""

from datetime import date, time
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from carteira.config import Model, read_toml
from carteira.home import Home

PeriodText = Annotated[str, Field(pattern=r"^\d{4}-(01|05|09)$")]
EventText = Annotated[str, Field(pattern=r"^[A-Z0-9]{4,12} \d{4}-\d{2}-\d{2}$")]  # a ticker and a last cum day
_LARGEST_AMOUNT = 10**15  # R$
_A_CENTURY = 36_500  # days


def _checked_amount(amount: object) -> float:
    """Text is refused, since "30.000" is thirty to some and thirty thousand to others."""
    if isinstance(amount, bool) or not isinstance(amount, int | float):
        raise ValueError("must be an amount in R$, written as a number without quotes, such as 30e9")
    if not 0 <= amount < _LARGEST_AMOUNT:
        raise ValueError(f"must be an amount in R$ from 0 to under 1e15, not {amount}")
    return float(amount)


def _checked_address(address: str) -> str:
    if not address.lower().startswith(("http://", "https://")):
        raise ValueError("must be an address that starts with https:// or http://")
    return address


Amount = Annotated[float, BeforeValidator(_checked_amount)]
WebAddress = Annotated[str, AfterValidator(_checked_address)]


class HttpSettings(Model):
    user_agent: str = "Mozilla/5.0 (compatible; carteira)"
    ca_bundle: Path | None = None
    pause_seconds: float = Field(default=0.5, ge=0)
    timeout_seconds: float = Field(default=60, gt=0)
    attempts: int = Field(default=8, ge=1)
    backoff_seconds: float = Field(default=2, ge=0)


class PreviewDates(Model):
    publish: date | None = None
    cutoff: date | None = None


class PeriodDates(Model):
    start: date | None = None
    preview1: PreviewDates = PreviewDates()
    preview2: PreviewDates = PreviewDates()
    preview3: PreviewDates = PreviewDates()


class CalendarSettings(Model):
    second_monday_from: PeriodText | None = None
    closed: tuple[date, ...] = ()
    open: tuple[date, ...] = ()
    periods: dict[PeriodText, PeriodDates] = Field(default_factory=dict)


class MarketSettings(Model):
    known_changes_until: date | None = None
    trusted_events: tuple[EventText, ...] = ()


class IndexSettings(Model):
    enabled: tuple[str, ...] | None = None
    volatility: Literal["around_mean", "squared_returns"] = "around_mean"


class AlertSettings(Model):
    webhook_url: str | None = None
    heartbeat_url: WebAddress | None = None
    email_to: tuple[str, ...] = ()
    deadline: time = time(8)
    drift_bp: float = Field(default=10, gt=0)
    drift_active_share_pct: float = Field(default=5, gt=0)
    # Trading days in a row that a forecast's probability must stay across 50% before an alert. 0 turns it off.
    forecast_days: int = Field(default=3, ge=0)


class HousekeepingSettings(Model):
    history_days: int = Field(default=90, ge=1, le=_A_CENTURY)  # Airflow's runs, and their tasks' logs
    log_days: int = Field(default=30, ge=1, le=_A_CENTURY)  # the logs of Airflow's components


class FlowSettings(Model):
    tracked: dict[str, Amount] = Field(default_factory=dict)  # by index code: the money that tracks the index

    @field_validator("tracked")
    @classmethod
    def _by_upper_case_code(cls, tracked: dict[str, float]) -> dict[str, float]:
        by_code = {}
        for name, amount in tracked.items():
            code = name.strip().upper()
            if code in by_code:
                raise ValueError(f"{code} is given twice")
            by_code[code] = amount
        return by_code


class Settings(Model):
    synthetic: bool = False
    history_from: date | None = None
    http: HttpSettings = HttpSettings()
    calendar: CalendarSettings = CalendarSettings()
    market: MarketSettings = MarketSettings()
    indices: IndexSettings = IndexSettings()
    alerts: AlertSettings = AlertSettings()
    flows: FlowSettings = FlowSettings()
    housekeeping: HousekeepingSettings = HousekeepingSettings()


def load_settings(home: Home) -> Settings:
    return read_toml(home.settings, Settings) if home.settings.exists() else Settings()
