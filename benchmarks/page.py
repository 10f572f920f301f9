"""Times every view of the page on the data folder in $CARTEIRA_HOME, and fails if one takes a second.

    python -m benchmarks.page

Requests go through the whole app in this process, from opening the published file to the last byte of HTML.
Airflow's login check and the browser's drawing are not counted.
"""

import sys
import time
from statistics import median

from fastapi.testclient import TestClient

from carteira.home import Home
from carteira.warehouse.published import open_published
from carteira.web.app import create_app

LIMIT_SECONDS, REPEATS = 1.0, 5
TABS = ("", "/previews", "/forecast", "/level", "/b3", "/revisions", "/export?format=xlsx")


def addresses(home: Home) -> list[str]:
    """The heaviest case of each view: the index with most members, and the asset with most cash events."""
    with open_published(home) as db:
        [(code,)] = db.execute("SELECT mode(index_code) FROM candidate_revisions WHERE included").fetchall()
        [(ticker,)] = db.execute("SELECT mode(ticker) FROM cash_events").fetchall()
    return ["/", "/index", *(f"/index/{code}{tab}" for tab in TABS), "/assets", f"/asset/{ticker}", "/quality"]


def main() -> None:
    home = Home.from_environment()
    slow = []
    print(f"{'view':34}{'first':>8}{'median':>8}{'CPU':>8}{'size':>10}")
    with TestClient(create_app(home, check_login=lambda: None)) as client:
        for address in addresses(home):
            seconds, cpu_before = [], time.process_time()
            for _ in range(REPEATS):
                started = time.perf_counter()
                size = len(client.get(address).raise_for_status().content)
                seconds.append(time.perf_counter() - started)
            cpu = (time.process_time() - cpu_before) / REPEATS
            print(f"{address:34}{seconds[0]:7.2f}s{median(seconds):7.2f}s{cpu:7.2f}s{size / 1000:7.0f} kB")
            if median(seconds) >= LIMIT_SECONDS:
                slow.append(address)
    if slow:
        sys.exit(f"{LIMIT_SECONDS:g} s or more: {', '.join(slow)}")


if __name__ == "__main__":
    main()
