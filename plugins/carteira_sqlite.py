"""Keeps Airflow's API server from stalling on SQLite. It changes nothing on another database."""

from airflow.plugins_manager import AirflowPlugin
from starlette.types import ASGIApp


def write_turns(app: ASGIApp) -> ASGIApp:
    """Every Airflow process loads this file, tasks included, but only the API server needs these imports."""
    from airflow.configuration import conf

    from carteira.orchestration.write_turns import with_write_turns

    return with_write_turns(app, conf.get("database", "sql_alchemy_conn"))


class CarteiraSqlite(AirflowPlugin):
    name = "carteira_sqlite"
    fastapi_root_middlewares = [{"name": "write_turns", "middleware": write_turns}]  # noqa: RUF012
