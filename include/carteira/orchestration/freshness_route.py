"""The check of freshness over HTTP, for monitors that cannot log in. It tells only fresh or stale, and the day."""

import logging
from datetime import date
from http import HTTPStatus
from threading import Lock

from fastapi import FastAPI
from fastapi.responses import JSONResponse

from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.orchestration.freshness import day_due, freshness_on
from carteira.settings import load_settings

log = logging.getLogger(__name__)


def with_freshness_route(page: FastAPI, home: Home) -> FastAPI:
    """Answer /freshness without a login, and leave every other address to `page`."""
    app = FastAPI(openapi_url=None)
    app.add_api_route("/freshness", _FreshnessRoute(home).answer, methods=["GET", "HEAD"])
    app.mount("/", page)
    return app


class _FreshnessRoute:
    """Anyone may ask, and a file of an older format is copied to be read. So a verdict is kept while it holds."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._lock = Lock()
        self._judged: object = None  # all that the last verdict depended on
        self._is_fresh = False

    def answer(self) -> JSONResponse:
        day = None
        try:
            settings = load_settings(self._home)
            day = day_due(settings)
            published = self._home.published.stat()
        except (CarteiraError, OSError) as error:
            log.warning("The results count as stale: %s", error)
            return _reply(False, day)
        with self._lock:
            judged = (day, settings.calendar, published.st_ino, published.st_ctime_ns)
            if judged != self._judged:
                self._is_fresh = freshness_on(self._home, settings, day).is_fresh
                self._judged = judged
            return _reply(self._is_fresh, day)


def _reply(is_fresh: bool, day: date | None) -> JSONResponse:
    content = {"status": "fresh" if is_fresh else "stale", "day": day.isoformat() if day else None}
    status = HTTPStatus.OK if is_fresh else HTTPStatus.SERVICE_UNAVAILABLE
    return JSONResponse(content, status, headers={"Cache-Control": "no-store"})
