"""Whether the data folder's disk has room for the months to come."""

import shutil

from carteira.home import Home
from carteira.reports.findings import Finding, Severity

_GIGABYTE = 10**9
# Rounded up from `python -m benchmarks growth`.
GROWTH_PER_YEAR_BYTES = 1.5 * _GIGABYTE
_MONTHS_OF_NOTICE = 6
_MEND = "Free some space, or move the data folder to a larger disk"


def lack_of_space(home: Home) -> Finding | None:
    if not home.root.exists():
        return None
    free = shutil.disk_usage(home.root).free
    to_publish = _bytes_to_publish(home)
    wanted = to_publish + GROWTH_PER_YEAR_BYTES * _MONTHS_OF_NOTICE / 12
    if free >= wanted:
        return None
    detail = (
        f"{free / _GIGABYTE:.2f} GB are free. Publishing needs {to_publish / _GIGABYTE:.2f} GB, "
        f"and {wanted / _GIGABYTE:.2f} GB would last {_MONTHS_OF_NOTICE} months."
    )
    if free < to_publish:
        return Finding(Severity.ERROR, "The disk is too full to publish", detail, _MEND)
    return Finding(Severity.WARNING, "The disk is nearly full", detail, _MEND)


def _bytes_to_publish(home: Home) -> int:
    """One more copy of the published file. After a restore it is two, as the private warehouse is still to be made."""
    if not home.published.exists():
        return 0
    copies = 1 if home.warehouse.exists() else 2
    return copies * home.published.stat().st_size
