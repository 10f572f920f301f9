"""Fetches index levels, the sector workbook and CVM's reference forms."""

import logging
from datetime import date

from carteira.pipeline.intake.fetching import Fetcher, Round
from carteira.sources import addresses

log = logging.getLogger(__name__)

SECTORS = "sector classification"
FIRST_REFERENCE_FORMS = 2010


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


def fetch_free_float(fetcher: Fetcher, first_year: int, day: date) -> None:
    """Companies amend this year's form and last year's, so those are read weekly, and older ones once."""
    forms = Round(fetcher, "free_float", day)
    first_year = max(first_year, FIRST_REFERENCE_FORMS)
    lacks_old_years = str(first_year) not in forms.answers and any(answer.served for answer in forms.answers.values())
    if not (forms.failing or lacks_old_years or fetcher.weekly_is_due(forms.answers.get(str(day.year)), day)):
        return
    for year in range(day.year, first_year - 1, -1):
        subject = str(year)
        if year >= day.year - 1 or subject in forms.failing or subject not in forms.answers:
            with forms.asking(subject, since=date(year, 1, 1)):
                fetcher.keep(fetcher.ask("cvm", subject, addresses.reference_forms(year)))
        if forms.failed:
            break
        # This year's file may not exist yet, but last year's does wherever CVM is served at all.
        if year == day.year - 1 and not any(forms.served.values()):
            log.warning("The source does not serve CVM's reference forms; going on without them")
            break
    forms.close(essential=False)
