"""What the page says when it cannot show a view."""

import logging
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

from fastapi.exceptions import RequestValidationError
from markupsafe import Markup
from starlette.exceptions import HTTPException

from carteira.errors import CarteiraError
from carteira.reports.lookup import NotFoundError
from carteira.warehouse.published import NothingPublishedError
from carteira.web.wording import Wording, with_code

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Problem:
    status: int
    heading: str
    message: Markup


def describe(words: Wording, error: Exception) -> Problem:
    match error:
        case HTTPException():
            heading = words.gettext("This request cannot be answered")
            return Problem(error.status_code, heading, words.prose(_refusal(words, error)))
        case RequestValidationError():
            faults = "; ".join(_fault(words, fault) for fault in error.errors())
            return Problem(HTTPStatus.BAD_REQUEST, words.gettext("This address cannot be read"), words.prose(faults))
        case NotFoundError():
            return Problem(HTTPStatus.NOT_FOUND, words.gettext("Not found"), words.prose(str(error)))
        case NothingPublishedError():
            advice = words.gettext(
                "The first run is still loading history, or has not been started. Reload once it has ended."
            )
            message = Markup("{} {}").format(advice, with_code(words.say(str(error))))
            return Problem(HTTPStatus.OK, words.gettext("Nothing is published yet"), message)
        case _:
            log.error("The page cannot read the published file", exc_info=error)
            is_ours = isinstance(error, CarteiraError)
            message = words.prose(str(error)) if is_ours else words.untranslated(str(error))
            return Problem(HTTPStatus.SERVICE_UNAVAILABLE, words.gettext("The published file cannot be read"), message)


def _refusal(words: Wording, error: HTTPException) -> str:
    if error.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
        return words.gettext("Method Not Allowed")
    return error.detail


def _fault(words: Wording, fault: dict[str, Any]) -> str:
    """What is wrong with one parameter of the address. Pydantic says more, but only in English."""
    values = {"name": fault["loc"][-1]}
    if words.is_english:
        return f"{values['name']}: {fault['msg']}"
    if fault["type"] == "missing":
        return words.gettext("the parameter `%(name)s` is required") % values
    if fault["type"].startswith("date"):
        return words.gettext("the parameter `%(name)s` must be a day, as `YYYY-MM-DD`") % values
    if fault["type"].startswith("int"):
        return words.gettext("the parameter `%(name)s` must be a whole number") % values
    return words.gettext("the parameter `%(name)s` has a value that cannot be read") % values
