"""Which of Airflow's forms settles a flagged event, or does what a message's command does."""

import re
from typing import Any

from duckdb import DuckDBPyConnection

from carteira.market.flag_ids import FlagId
from carteira.reports import forms
from carteira.reports.flags import open_flags, recent_flags
from carteira.reports.forms import Form
from carteira.results.folder import last_day

Flag = dict[str, Any]  # a row of `flag_statuses`

_COMMAND = re.compile(r"`carteira (run|import|withdraw)\b")
_FORM_OF_COMMAND = {"run": forms.RUN, "import": forms.IMPORT, "withdraw": forms.WITHDRAWAL}


def form_in(message: str) -> Form | None:
    """For the first command in backticks that has a form."""
    command = _COMMAND.search(message)
    return _FORM_OF_COMMAND[command[1]] if command else None


def with_forms(db: DuckDBPyConnection, flags: list[Flag]) -> list[Flag]:
    """Adds a `form` to each, which is None unless the flag is open."""
    last = last_day(db)
    asked_about = {flag.id for flag in recent_flags(open_flags(db), last)} if last and flags else set()
    return [flag | {"form": _form_of_flag(flag, asked_about)} for flag in flags]


def _form_of_flag(flag: Flag, asked_about: set[FlagId]) -> Form | None:
    if flag["status"] != "open":
        return None
    flag_id = FlagId(flag["ticker"], flag["last_cum_date"], flag["kind"])
    return forms.for_flag(flag_id) if flag_id in asked_about else forms.OLDER_FLAGS
