"""Reading TOML files into checked models, with errors that name the key."""

import tomllib
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from carteira.errors import InputError


class Model(BaseModel):
    """Unknown keys are errors, so that a misspelt one is never ignored. No error quotes a value: some are secret."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True, hide_input_in_errors=True
    )


M = TypeVar("M", bound=Model)


def read_toml(path: Path, model: type[M]) -> M:
    try:
        return model.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise InputError(str(path), error.strerror or "cannot be read") from error
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(str(path), f"not valid TOML in UTF-8: {error}") from error
    except ValidationError as error:
        raise InputError(str(path), describe_problems(error)) from error


def describe_problems(error: ValidationError) -> str:
    problems = [_place(problem["loc"]) + _cause(problem["type"], problem["msg"]) for problem in error.errors()]
    return "; ".join(problems)


def _place(location: tuple[int | str, ...]) -> str:
    """As in `steps > #2 > measure: `, counting a list's items from 1."""
    parts = [f"#{part + 1}" if isinstance(part, int) else part for part in location]
    return " > ".join(parts) + ": " if parts else ""


def _cause(kind: str, message: str) -> str:
    if kind == "extra_forbidden":
        return "unknown key"
    if kind == "missing":
        return "missing"
    return message.removeprefix("Value error, ")
