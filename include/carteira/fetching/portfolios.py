"""Saves B3's own portfolios. It serves only today's, and of its three calls only the day's portfolio has a date."""

import logging
from datetime import date
from functools import partial

from carteira.calendar import today
from carteira.fetching.fetcher import Fetcher, Reply, Round
from carteira.filing import Filing, refile
from carteira.filing.alerts import alert_previews, alert_turn
from carteira.filing.previews import season_opens
from carteira.loading.parsing import describe
from carteira.transport import addresses
from carteira.transport.client import Absence
from carteira.transport.fetch_errors import NotServed

log = logging.getLogger(__name__)

MEMBERSHIPS = "index memberships"


class PortfolioFetch:
    def __init__(self, fetcher: Fetcher, last: date) -> None:
        self.fetcher, self.last = fetcher, last
        self.schedule, self.warehouse = fetcher.context.schedule, fetcher.context.warehouse
        self.round = Round(fetcher, "portfolios", last)
        self.b3_day: date | None = None  # the date on the portfolios that this round was shown
        self.preview_day: date | None = None  # the day for which it was shown Ibovespa's preview

    def run(self, index_codes: list[str]) -> None:
        due = [subject for subject in [*index_codes, MEMBERSHIPS] if self._is_due(subject)]
        if due:
            log.info("Asking for B3's portfolios")
        for subject in due:
            absence = self.round.null_absence(subject)
            with self.round.asking(subject, since=self.last):
                if subject == MEMBERSHIPS:
                    self._memberships(absence)
                else:
                    self._index(subject, absence)
        for subject, answer in self.round.answers.items():
            if answer.served and self.round.served.get(subject) is False:
                log.warning("B3 no longer serves a portfolio for %s", subject)
        self.round.forget_all_but([*index_codes, MEMBERSHIPS])
        self.round.close()
        self._alert(refile(self.fetcher.context))

    def source_day(self, day: date) -> date:
        """The day that the source's undated replies describe: later than `day` when the past is being filled in."""
        newest = self.warehouse.value(
            "SELECT max(last_date) FROM batches WHERE contains(address, '/indexCall/GetPortfolioDay/')"
        )
        # In the evening B3 already shows the next day's portfolio.
        return newest if newest and newest > self.schedule.days.shift(day, 1) else day

    def _is_due(self, subject: str) -> bool:
        answer = self.round.answers.get(subject)
        return self.fetcher.refetch or subject in self.round.failing or not (answer and answer.is_fresh(self.last))

    def _index(self, code: str, absence: Absence) -> None:
        in_force = self.fetcher.keep(self._ask("day", code, self.last, absence)).frames["portfolios"]
        day = in_force["date"].iloc[0].date()
        self.b3_day = max(day, self.b3_day or day)
        if not self._holds_period_start(code, self.schedule.period_of(day)):
            self._keep_if_served("period_start", code, day)
        as_of = min(day, max(today(), self.last))
        if self._is_preview_season(as_of) and self._keep_if_served("preview", code, as_of) and code == "IBOV":
            self.preview_day = as_of

    def _memberships(self, absence: Absence) -> None:
        as_of = self.b3_day or self.last
        self.fetcher.keep(self.fetcher.ask("memberships", MEMBERSHIPS, addresses.memberships, absence, as_of=as_of))

    def _keep_if_served(self, basis: str, code: str, as_of: date) -> bool:
        try:
            self.fetcher.keep(self._ask(basis, code, as_of, Absence("null")))
        except NotServed:
            log.info("%s is not served", describe(basis, code))
            return False
        return True

    def _is_preview_season(self, day: date) -> bool:
        """From some days before the first preview, until B3 is seen to have turned: the third may come late."""
        period = self.schedule.period_of(day)
        if day >= season_opens(self.schedule, self.schedule.shift(period, 1)):
            return True
        sql = "SELECT count(*) > 0 FROM calendar_departures WHERE period = ? AND start_date IS NULL"
        return day == self.schedule.start(period) or self.warehouse.value(sql, period)

    def _alert(self, filing: Filing) -> None:
        context = self.fetcher.context
        if self.b3_day:
            alert_turn(context, filing, self.b3_day)
        # The synthetic market has no previews.
        if self.b3_day and self.preview_day and not context.settings.synthetic:
            alert_previews(context, filing, self.preview_day, self.b3_day)

    def _holds_period_start(self, code: str, period: str) -> bool:
        return not self.fetcher.refetch and self.warehouse.value(
            """SELECT count(*) > 0 FROM raw_portfolios
            WHERE index_code = ? AND period = ? AND basis = 'period_start' AND origin = 'feed'""",
            *(code, period),
        )

    def _ask(self, basis: str, code: str, as_of: date, absence: Absence) -> Reply:
        return self.fetcher.ask(basis, code, partial(addresses.portfolio, code, basis), absence, as_of=as_of)
