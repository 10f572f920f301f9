"""On SQLite, Airflow's API server must take one writing request at a time, or it can deadlock with itself.

A request keeps SQLite's only write lock until the event loop lets it commit. Airflow writes its audit log on that
loop. So a click that meets a task's report stops the whole server until SQLite gives up, and then fails.
"""

import asyncio

from sqlalchemy import make_url
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp

_READING_METHODS = ("GET", "HEAD", "OPTIONS")


def with_write_turns(app: ASGIApp, database: str) -> ASGIApp:
    """`database` is the address of Airflow's. The others lock rows, and need no turns."""
    if make_url(database).get_backend_name() == "sqlite":
        return _WriteTurns(app)
    return app


class _WriteTurns(BaseHTTPMiddleware):
    def __init__(self, app: ASGIApp) -> None:
        super().__init__(app)
        self._turn = asyncio.Lock()

    async def dispatch(self, request: Request, call_next: RequestResponseEndpoint) -> Response:
        if request.method in _READING_METHODS:
            return await call_next(request)
        await request.body()  # before its turn, so that a slow sender holds up nobody
        async with self._turn:
            return await call_next(request)
