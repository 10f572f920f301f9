"""The page, behind Airflow's login. Airflow leaves a plugin's app open to anyone unless it checks for itself."""

from urllib.parse import urlsplit

from airflow.api_fastapi.auth.managers.models.resource_details import AccessView
from airflow.api_fastapi.core_api.security import requires_access_view
from airflow.configuration import conf
from fastapi import FastAPI

from carteira.home import Home
from carteira.orchestration.freshness_route import with_freshness_route
from carteira.web.app import create_app


def protected_page() -> FastAPI:
    airflow_root = urlsplit(conf.get("api", "base_url", fallback="")).path.rstrip("/")
    home = Home.from_environment()
    # A login is not enough: an account with no role has one. Every role but Public may read the website.
    may_read = requires_access_view(AccessView.WEBSITE)
    page = create_app(home, may_read, f"{airflow_root}/api/v2/auth/login")
    return with_freshness_route(page, home)
