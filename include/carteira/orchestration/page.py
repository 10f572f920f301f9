"""The page, behind Airflow's login. Airflow leaves a plugin's app open to anyone unless it checks for itself."""

from urllib.parse import urlsplit

from airflow.api_fastapi.core_api.security import requires_authenticated
from airflow.configuration import conf
from fastapi import FastAPI

from carteira.home import Home
from carteira.orchestration.freshness_route import with_freshness_route
from carteira.web.app import create_app


def protected_page() -> FastAPI:
    airflow_root = urlsplit(conf.get("api", "base_url", fallback="")).path.rstrip("/")
    home = Home.from_environment()
    page = create_app(home, requires_authenticated(), f"{airflow_root}/api/v2/auth/login")
    return with_freshness_route(page, home)
