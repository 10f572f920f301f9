"""The page, behind Airflow's login. Airflow leaves a plugin's app open to anyone unless it checks for itself."""

from urllib.parse import urlsplit

from airflow.api_fastapi.core_api.security import requires_authenticated
from airflow.configuration import conf
from fastapi import FastAPI

from carteira.home import Home
from carteira.web.app import create_app


def protected_page() -> FastAPI:
    airflow_root = urlsplit(conf.get("api", "base_url", fallback="")).path.rstrip("/")
    return create_app(Home.from_environment(), requires_authenticated(), f"{airflow_root}/api/v2/auth/login")
