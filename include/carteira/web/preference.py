"""Which language a reader gets: the one chosen with the switch, else the browser's, else English."""

from dataclasses import dataclass
from http import HTTPStatus
from urllib.parse import quote, urlencode

from fastapi import Request
from fastapi.responses import RedirectResponse, Response

from carteira.language import ENGLISH, LANGUAGES, Language, find_language

PARAMETER = "language"
COOKIE = "carteira_language"
_REMEMBERED_SECONDS = 365 * 24 * 60 * 60


@dataclass(frozen=True)
class Choice:
    """A link of the switch."""

    tag: str
    name: str
    address: str


def language_of(request: Request) -> Language:
    remembered = find_language(request.cookies.get(COOKIE, ""))
    return remembered or accepted(request.headers.get("accept-language", ""))


def accepted(header: str) -> Language:
    """The language that an Accept-Language header values most. Of two that it values alike, the first."""
    best = ENGLISH
    best_weight = 0.0
    for item in header.split(","):
        tag, _, parameter = item.partition(";")
        language = find_language(tag)
        weight = _weight(parameter)
        if language and weight > best_weight:
            best = language
            best_weight = weight
    return best


def _weight(parameter: str) -> float:
    """Of "q=0.8". One that cannot be read counts as a refusal."""
    if not parameter.strip():
        return 1
    try:
        return float(parameter.strip().lower().removeprefix("q="))
    except ValueError:
        return 0


def choices(request: Request) -> list[Choice]:
    """The view of `request` in each language."""
    kept = _other_parameters(request)
    return [Choice(one.tag, one.name, f"?{urlencode([*kept, (PARAMETER, one.tag)])}") for one in LANGUAGES]


def switch(request: Request) -> Response | None:
    """If `request` chooses a language, an answer that remembers it and leads to the same view.

    The choice leaves the address, so that a copied link does not change the language of the person who opens it.
    """
    language = find_language(request.query_params.get(PARAMETER, ""))
    if language is None:
        return None
    # A relative address cannot lead to another host, and is right behind any proxy.
    view = quote(request.scope["path"].rpartition("/")[2])
    target = f"./{view}?{urlencode(_other_parameters(request))}".removesuffix("?")
    response = RedirectResponse(target, HTTPStatus.SEE_OTHER)
    path = request.scope["root_path"] or "/"
    response.set_cookie(COOKIE, language.tag, max_age=_REMEMBERED_SECONDS, path=path, httponly=True)
    return response


def _other_parameters(request: Request) -> list[tuple[str, str]]:
    return [(name, value) for name, value in request.query_params.multi_items() if name != PARAMETER]
