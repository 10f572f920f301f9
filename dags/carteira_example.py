"""
### Example: run when IBSD has a new portfolio

A DAG of your own can start like this one. It reads the file that the event names, and logs the members. It imports
nothing from carteira, and is paused until you switch it on.

To follow another index, change the asset's name.
"""

import csv
import logging
from pathlib import Path

from airflow.sdk import DAG, Asset, get_current_context, task

log = logging.getLogger(__name__)

IBSD = Asset("carteira_composition_IBSD")


@task
def read_new_portfolio() -> None:
    """Log the members of each composition that started this run."""
    events = get_current_context()["triggering_asset_events"][IBSD]
    if not events:
        log.info("No event started this run, so there is nothing to read")
    for event in events:
        details = event.extra
        log.info("IBSD %s %s, revision %s", details["period"], details["stage"], details["revision"])
        if not details["complete"]:
            log.warning("An input is missing; a later revision will follow")
        with Path(str(details["file"])).open(encoding="utf-8") as file:
            for member in csv.DictReader(file):
                log.info("%s: weight %s, quantity %s", member["ticker"], member["weight"], member["quantity"])


with DAG(
    "carteira_example",
    description="Example: run when IBSD has a new portfolio",
    doc_md=__doc__,
    schedule=IBSD,
    is_paused_upon_creation=True,
    tags=["carteira", "example"],
) as dag:
    read_new_portfolio()
