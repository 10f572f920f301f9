"""What CVM's two forms share."""

from carteira.feeds.dataset import Dataset
from carteira.feeds.merge_rules import Replace
from carteira.feeds.probing import Finding, Probe, this_year_or_last

# CVM may not answer at all from outside Brazil, and the evening's results must not wait long for it.
MOST_ATTEMPTS = 3
# A file holds only each company's latest filing, so those of other days must stay.
EACH_FILING = Replace(keys=("cnpj", "as_of"), dated_by="as_of")


def latest_filing(probe: Probe, dataset: Dataset) -> Finding:
    year, parsed = this_year_or_last(probe, lambda year: probe.ask(str(year)))
    rows = parsed.frames[dataset.name]
    if rows.empty:
        return Finding(f"no filing of {year} yet")
    return Finding(f"filings up to {rows['as_of'].max():%Y-%m-%d}, {rows['cnpj'].nunique():,} in all")
