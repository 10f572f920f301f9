"""The rebalance report: one HTML file that holds all it needs, to send on."""

import base64
import hashlib
from collections import defaultdict
from collections.abc import Sequence

from duckdb import DuckDBPyConnection
from markupsafe import Markup

from carteira.home import Home
from carteira.language import ENGLISH, Language
from carteira.reports import compositions
from carteira.reports.lookup import NotFoundError, check_period, find_index, listed_indices
from carteira.web import flows, portfolio
from carteira.web.rendering import provenance, render
from carteira.web.static_files import BASE_POLICY, FILES
from carteira.web.wording import wording_in


def build(
    db: DuckDBPyConnection,
    home: Home,
    period: str | None = None,
    codes: Sequence[str] = (),
    language: Language = ENGLISH,
) -> str:
    """The latest stage of `period`, by default the latest one, for the indices named or else all that have it."""
    named = list(dict.fromkeys(find_index(db, code).index_code for code in codes))
    computed = _computed_indices(db, named)
    asked_for_a_period = bool(period)
    period = _choose_period(sorted(computed), period)
    listed = [] if named else listed_indices(db)
    chosen = named or [index.index_code for index in listed if index.index_code in computed[period]]
    files = {name: Markup(path.read_text(encoding="utf-8")) for name, path in FILES.items()}
    hashes = " ".join(_script_hash(text) for name, text in files.items() if name.endswith(".js"))
    words = wording_in(language)
    return render(
        words,
        "report",
        None,
        source=provenance(db),
        period=period,
        chapters=[portfolio.describe(words, compositions.load(db, code, period)) for code in chosen],
        flows_view=flows.for_report(db, words, home, period if asked_for_a_period else None, named),
        left_out=[index for index in listed if index.index_code not in chosen],
        files=files,
        policy=f"{BASE_POLICY}; script-src {hashes}",
    )


def _computed_indices(db: DuckDBPyConnection, named: list[str]) -> dict[str, set[str]]:
    """By period: the indices that have a composition, of those named if any are."""
    computed = defaultdict(set)
    for period, code in db.execute("SELECT DISTINCT period, index_code FROM latest_revisions").fetchall():
        if code in named or not named:
            computed[period].add(code)
    return computed


def _choose_period(periods: list[str], asked: str | None) -> str:
    if not periods:
        raise NotFoundError("no composition has been computed to report on; `carteira run` does that")
    period = check_period(asked) if asked else periods[-1]
    if period not in periods:
        raise NotFoundError(f"no composition of {period} is computed; there are {', '.join(periods)}")
    return period


def _script_hash(text: str) -> str:
    digest = hashlib.sha256(text.encode()).digest()
    return f"'sha256-{base64.b64encode(digest).decode()}'"
