"""Fetches index levels and the sector workbook."""

import logging
from datetime import date

from carteira.pipeline.intake.fetching import Fetcher, Round
from carteira.sources import addresses

log = logging.getLogger(__name__)

SECTORS = "sector classification"


def fetch_levels(fetcher: Fetcher, first_years: dict[str, int], last: date) -> None:
    """Each index's years from its entry in `first_years`, up to the day `last`."""
    levels = Round(fetcher, "levels", last)
    held_to = dict(
        levels.warehouse.db.execute(
            "SELECT index_code || ' ' || year(date), max(date) FROM raw_levels WHERE origin = 'feed' GROUP BY 1"
        ).fetchall()
    )

    def is_due(subject: str, year: int) -> bool:
        answer = levels.answers.get(subject)
        if subject in levels.failing or fetcher.refetch:
            return True
        if held_to.get(subject) == fetcher.context.schedule.days.on_or_before(min(last, date(year, 12, 31))):
            return False
        return answer is None or not (answer.is_fresh(last) or answer.market_day > date(year + 1, 1, 10))

    years = {
        f"{code} {year}": (code, year) for code, first in first_years.items() for year in range(first, last.year + 1)
    }
    due = [subject for subject, (_, year) in years.items() if is_due(subject, year)]
    if due:
        log.info("Asking for B3's levels: %s replies", len(due))
    for subject in due:
        code, year = years[subject]
        first = date(year, 1, 1)
        with levels.asking(subject, since=held_to.get(subject, first), expected=subject in held_to):
            address, absence = addresses.levels(code, year), levels.null_absence(subject)
            fetcher.keep(fetcher.ask("levels", subject, address, absence, first=first, last=last))
    levels.forget_all_but(years)
    levels.close()


def fetch_sectors(fetcher: Fetcher, day: date, as_of: date) -> None:
    sectors = Round(fetcher, "sectors", day)
    if sectors.failing or fetcher.weekly_is_due(sectors.answers.get(SECTORS), day):
        with sectors.asking(SECTORS, since=day):
            fetcher.keep(fetcher.ask("sectors", SECTORS, addresses.sectors(), as_of=as_of))
        if sectors.served.get(SECTORS) is False:
            log.warning("The source does not serve B3's sector classification; going on without it")
        sectors.close(essential=False)
