"""Fetches B3's workbook of sectors."""

import logging
from datetime import date

from carteira.fetching.fetcher import Fetcher, Round
from carteira.transport import addresses

log = logging.getLogger(__name__)

SECTORS = "sector classification"


def fetch_sectors(fetcher: Fetcher, day: date, as_of: date) -> None:
    sectors = Round(fetcher, "sectors", day)
    if sectors.failing or fetcher.weekly_is_due(sectors.answers.get(SECTORS), day):
        with sectors.asking(SECTORS, since=day):
            fetcher.keep(fetcher.ask("sectors", SECTORS, addresses.sectors(), as_of=as_of))
        if sectors.served.get(SECTORS) is False:
            log.warning("The source does not serve B3's sector classification; going on without it")
        sectors.close(essential=False)
