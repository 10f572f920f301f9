"""The page as a FastAPI app. It knows nothing of Airflow: whoever mounts it supplies the login check."""

from collections.abc import Awaitable, Callable
from http import HTTPStatus
from urllib.parse import urlencode

import duckdb
from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from starlette.exceptions import HTTPException

from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.web import preference, problems
from carteira.web.mending import form_in
from carteira.web.replies import show, words_for
from carteira.web.routes import router
from carteira.web.static_files import BASE_POLICY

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
    app.middleware("http")(_switch_language)
    app.middleware("http")(_add_headers)
    for kind in (HTTPException, RequestValidationError, CarteiraError, duckdb.Error):
        app.add_exception_handler(kind, _show_problem)
    return app


async def _add_headers(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
    response = await answer(request)
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)
    return response


async def _switch_language(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
    """It comes before the login check, so that the view that asks for a login has a switch too."""
    return preference.switch(request) or await answer(request)


def _show_problem(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException) and error.status_code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return _ask_to_log_in(request, error.status_code)
    problem = problems.describe(words_for(request), error)
    return show(request, "problem", vars(problem) | {"form": form_in(str(error))}, problem.status)


def _ask_to_log_in(request: Request, status: int) -> Response:
    back = f"{request.url.path}?{request.url.query}".removesuffix("?")
    login = f"{request.app.state.login_url}?{urlencode({'next': back})}"
    return show(request, "login", {"login": login, "forbidden": status == HTTPStatus.FORBIDDEN}, status)
