"""The Airflow assets. Users' DAGs may be scheduled on them, so their names never change."""

from airflow.sdk import Asset

from carteira.orchestration.names import WATCHED_INDICES

# Signals between our own DAGs. They come after each run, whether or not it changed anything.
MARKET_DATA = Asset("carteira_market_data")
PUBLISHED = Asset("carteira_published")

# These come only when the published file has changed.
QUOTES = Asset("carteira_quotes")
METRICS = Asset("carteira_metrics")
COMPOSITIONS = {code: Asset(f"carteira_composition_{code}") for code in WATCHED_INDICES}
