"""A copy of `alert_deliveries` outside the warehouse, for backups.

Alerts are sent after publishing, so the published file lacks the latest deliveries, and a restore would repeat them.
"""

import json
import logging

from carteira.context import Context
from carteira.files import replacing

log = logging.getLogger(__name__)

_ADD_MISSING = "INSERT INTO alert_deliveries SELECT unnest(?::VARCHAR[]), ? EXCEPT FROM alert_deliveries"


def remember_deliveries(context: Context) -> None:
    rows = context.warehouse.records("SELECT channel, list(key) AS keys FROM alert_deliveries GROUP BY channel")
    with replacing(context.home.alerts_sent) as scratch:
        scratch.write_text(json.dumps({row["channel"]: row["keys"] for row in rows}))


def recall_deliveries(context: Context) -> None:
    file = context.home.alerts_sent
    if not file.exists():
        return
    try:
        keys_by_channel = json.loads(file.read_bytes())
    except ValueError:
        log.warning("%s is damaged, and is written again", file)
        return
    for channel, keys in keys_by_channel.items():
        context.warehouse.execute(_ADD_MISSING, keys, channel)
