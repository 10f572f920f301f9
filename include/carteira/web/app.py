"""The page as a FastAPI app. It knows nothing of Airflow: whoever mounts it supplies the login check."""

import logging
from collections.abc import Awaitable, Callable
from urllib.parse import urlencode

import duckdb
from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, Response
from starlette.exceptions import HTTPException

from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.reports.lookup import NotFoundError
from carteira.warehouse.published import NothingPublishedError
from carteira.web.rendering import render
from carteira.web.routes import router
from carteira.web.static_files import BASE_POLICY

log = logging.getLogger(__name__)

HEADERS = {
    "Content-Security-Policy": f"{BASE_POLICY}; script-src 'self'; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def create_app(home: Home, check_login: Callable[..., None], login_url: str = "/login") -> FastAPI:
    """`check_login` is a FastAPI dependency that every route has; it refuses with HTTP 401 or 403."""
    app = FastAPI(dependencies=[Depends(check_login)], openapi_url=None)
    app.state.home, app.state.login_url = home, login_url
    app.include_router(router)
    app.middleware("http")(_add_headers)
    for kind in (HTTPException, RequestValidationError, CarteiraError, duckdb.Error):
        app.add_exception_handler(kind, _show_problem)
    return app


async def _add_headers(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
    response = await answer(request)
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)
    return response


def _show_problem(request: Request, error: Exception) -> Response:
    match error:
        case HTTPException(status_code=401 | 403):
            back = f"{request.url.path}?{request.url.query}".removesuffix("?")
            login = f"{request.app.state.login_url}?{urlencode({'next': back})}"
            return HTMLResponse(render("login", None, login=login), error.status_code)
        case HTTPException():
            status, heading, message = error.status_code, "This request cannot be answered", error.detail
        case RequestValidationError():
            status, heading = 400, "This address cannot be read"
            message = "; ".join(f"{problem['loc'][-1]}: {problem['msg']}" for problem in error.errors())
        case NotFoundError():
            status, heading, message = 404, "Not found", str(error)
        case NothingPublishedError():
            status, heading = 200, "Nothing is published yet"
            message = "The first run is still loading history, or has not been started. Reload once it has ended."
            message += f" {error}"
        case _:
            log.error("The page cannot read the published file", exc_info=error)
            status, heading, message = 503, "The published file cannot be read", str(error)
    source = getattr(request.state, "source", None)
    page = render("problem", request.scope["root_path"], source=source, heading=heading, message=message)
    return HTMLResponse(page, status)
