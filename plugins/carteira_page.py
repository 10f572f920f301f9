"""Serves the page at /carteira/, and adds it to Airflow's navigation bar."""

from functools import cache
from urllib.parse import quote

from airflow.plugins_manager import AirflowPlugin
from starlette.types import ASGIApp, Receive, Scope, Send

# One colour that shows on the light bar, the dark bar and the selected item.
ICON = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24">
<path d="M5 20v-7M12 20V4M19 20V9" stroke="#14aaa3" stroke-width="4" stroke-linecap="round"/></svg>"""


@cache
def _page() -> ASGIApp:
    from carteira.orchestration.page import protected_page

    return protected_page()


class LazyPage:
    """Every Airflow process loads this file, tasks included, but only the API server needs the app."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await _page()(scope, receive, send)


class CarteiraPage(AirflowPlugin):
    name = "carteira_page"
    fastapi_apps = [{"name": "carteira", "app": LazyPage(), "url_prefix": "/carteira"}]  # noqa: RUF012
    external_views = [  # noqa: RUF012
        {
            "name": "Carteira",
            "href": "carteira/",  # relative to Airflow's base address
            "url_route": "indices",
            "destination": "nav",
            "nav_top_level": True,
            "icon": f"data:image/svg+xml,{quote(ICON)}",
        }
    ]
