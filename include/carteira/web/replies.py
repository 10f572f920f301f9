"""A template as the answer to a request, in the reader's language."""

from http import HTTPStatus
from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse, Response

from carteira.web import preference
from carteira.web.rendering import render
from carteira.web.wording import Wording, wording_in


def words_for(request: Request) -> Wording:
    return wording_in(preference.language_of(request))


def show(request: Request, template: str, values: dict[str, Any], status: int = HTTPStatus.OK) -> Response:
    words = words_for(request)
    page = render(
        words,
        template,
        request.scope["root_path"],
        source=getattr(request.state, "source", None),
        language_choices=preference.choices(request),
        **values,
    )
    headers = {"Content-Language": words.language.tag, "Vary": "Accept-Language, Cookie"}
    return HTMLResponse(page, status, headers)
