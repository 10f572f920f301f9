"""Saves B3's own portfolios. It serves only today's, and of its three calls only the day's portfolio has a date."""

import logging
from datetime import date
from functools import partial

from carteira.calendar import today
from carteira.pipeline.intake.fetching import Fetcher, Reply, Round
from carteira.sources import addresses
from carteira.sources.client import Absence, NotServed

log = logging.getLogger(__name__)

MEMBERSHIPS = "index memberships"


class PortfolioFetch:
    def __init__(self, fetcher: Fetcher, last: date) -> None:
        self.fetcher, self.last = fetcher, last
        self.schedule, self.warehouse = fetcher.context.schedule, fetcher.context.warehouse
        self.round = Round(fetcher, "portfolios", last)

    def run(self, index_codes: list[str]) -> None:
        due = [subject for subject in [*index_codes, MEMBERSHIPS] if self._is_due(subject)]
        if due:
            log.info("Asking for B3's portfolios")
        for subject in due:
            absence = self.round.null_absence(subject)
            with self.round.asking(subject, since=self.last):
                if subject == MEMBERSHIPS:
                    self.fetcher.keep(self.fetcher.ask("memberships", subject, addresses.memberships, absence))
                else:
                    self._index(subject, absence)
        for subject, answer in self.round.answers.items():
            if answer.served and self.round.served.get(subject) is False:
                log.warning("B3 no longer serves a portfolio for %s", subject)
        self.round.forget_all_but([*index_codes, MEMBERSHIPS])
        self.round.close()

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
        day, period = in_force["date"].iloc[0].date(), in_force["period"].iloc[0]
        if not self._holds_period_start(code, period):
            self._period_start(code, day, period, set(in_force["ticker"]))
        stages = self.schedule.stages(self.schedule.shift(period, 1))
        as_of = min(day, max(today(), self.last))
        if as_of >= stages[0].publish_date:
            try:
                self.fetcher.keep(self._ask("preview", code, as_of, Absence("null")))
            except NotServed:
                log.info("B3 has no preview of %s", code)

    def _period_start(self, code: str, day: date, period: str, members: set[str]) -> None:
        try:
            reply = self._ask("period_start", code, day, Absence("null"))
            # B3 may turn the two calls to a new period at different hours.
            at_the_turn = day in (self.schedule.start(period), self.schedule.end(period))
            if not at_the_turn or set(reply.parsed.frames["portfolios"]["ticker"]) == members:
                self.fetcher.keep(reply)
        except NotServed:
            log.info("B3 has no theoretical portfolio of %s", code)

    def _holds_period_start(self, code: str, period: str) -> bool:
        return not self.fetcher.refetch and self.warehouse.value(
            """SELECT count(*) > 0 FROM raw_portfolios
            WHERE index_code = ? AND period = ? AND basis = 'period_start' AND origin = 'feed'""",
            *(code, period),
        )

    def _ask(self, basis: str, code: str, as_of: date, absence: Absence) -> Reply:
        return self.fetcher.ask(basis, code, partial(addresses.portfolio, code, basis), absence, as_of=as_of)
