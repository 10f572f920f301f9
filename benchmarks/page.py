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

LIMIT_SECONDS = 1.0
REPEATS = 5
TABS = ("", "/previews", "/forecast", "/level", "/b3", "/revisions", "/export?format=xlsx")


def addresses(home: Home) -> list[str]:
    """The heaviest case of each view: the index with most members, and the asset with most cash events."""
    with open_published(home) as db:
        [(code,)] = db.execute("SELECT mode(index_code) FROM candidate_revisions WHERE included").fetchall()
        [(ticker,)] = db.execute("SELECT mode(ticker) FROM cash_events").fetchall()
    return ["/", "/index", *(f"/index/{code}{tab}" for tab in TABS), "/assets", f"/asset/{ticker}", "/quality"]


def time_view(client: TestClient, address: str) -> float:
    """Print the view's line of the table, and return its median seconds."""
    seconds = []
    cpu_before = time.process_time()
    for _ in range(REPEATS):
        started = time.perf_counter()
        page = client.get(address).raise_for_status()
        seconds.append(time.perf_counter() - started)
    cpu = (time.process_time() - cpu_before) / REPEATS
    print(f"{address:34}{seconds[0]:7.2f}s{median(seconds):7.2f}s{cpu:7.2f}s{len(page.content) / 1000:7.0f} kB")
    return median(seconds)


def main() -> None:
    home = Home.from_environment()
    print(f"{'view':34}{'first':>8}{'median':>8}{'CPU':>8}{'size':>10}")
    with TestClient(create_app(home, check_login=lambda: None)) as client:
        seconds = {address: time_view(client, address) for address in addresses(home)}
    slow = [address for address in seconds if seconds[address] >= LIMIT_SECONDS]
    if slow:
        sys.exit(f"{LIMIT_SECONDS:g} s or more: {', '.join(slow)}")


if __name__ == "__main__":
    main()
