"""The page as a FastAPI app. It knows nothing of Airflow: whoever mounts it supplies the login check."""

import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from http import HTTPStatus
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
    app.state.home = home
    app.state.login_url = login_url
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


@dataclass(frozen=True)
class _Problem:
    status: int
    heading: str
    message: str


def _show_problem(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException) and error.status_code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return _ask_to_log_in(request, error.status_code)
    problem = _problem(error)
    source = getattr(request.state, "source", None)
    page = render("problem", request.scope["root_path"], source=source, **vars(problem))
    return HTMLResponse(page, problem.status)


def _ask_to_log_in(request: Request, status: int) -> Response:
    back = f"{request.url.path}?{request.url.query}".removesuffix("?")
    login = f"{request.app.state.login_url}?{urlencode({'next': back})}"
    return HTMLResponse(render("login", None, login=login), status)


def _problem(error: Exception) -> _Problem:
    match error:
        case HTTPException():
            return _Problem(error.status_code, "This request cannot be answered", error.detail)
        case RequestValidationError():
            faults = [f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors()]
            return _Problem(HTTPStatus.BAD_REQUEST, "This address cannot be read", "; ".join(faults))
        case NotFoundError():
            return _Problem(HTTPStatus.NOT_FOUND, "Not found", str(error))
        case NothingPublishedError():
            advice = "The first run is still loading history, or has not been started. Reload once it has ended."
            return _Problem(HTTPStatus.OK, "Nothing is published yet", f"{advice} {error}")
        case _:
            log.error("The page cannot read the published file", exc_info=error)
            return _Problem(HTTPStatus.SERVICE_UNAVAILABLE, "The published file cannot be read", str(error))
