"""The rebalance report: one HTML file that holds all it needs, to send on."""

import base64
import hashlib
from collections.abc import Sequence

from duckdb import DuckDBPyConnection
from markupsafe import Markup

from carteira.reports import compositions
from carteira.reports.lookup import NotFoundError, find_index
from carteira.warehouse.published import records
from carteira.web import index
from carteira.web.rendering import provenance, render
from carteira.web.static_files import BASE_POLICY, FILES


def build(db: DuckDBPyConnection, period: str | None = None, codes: Sequence[str] = ()) -> str:
    """The latest stage of `period`, by default the latest one, for the indices named or else all that have it."""
    named = list(dict.fromkeys(find_index(db, code)["index_code"] for code in codes))
    held = db.execute("SELECT DISTINCT period, index_code FROM composition_revisions").fetchall()
    periods = sorted({each for each, code in held if code in named or not named})
    if not periods:
        raise NotFoundError("no composition has been computed to report on; `carteira run` does that")
    period = compositions.check_period(period) if period else periods[-1]
    if period not in periods:
        raise NotFoundError(f"no composition of {period} is computed; there are {', '.join(periods)}")

    listed = [] if named else records(db, "FROM indices ORDER BY position")
    chosen = named or [row["index_code"] for row in listed if (period, row["index_code"]) in held]
    files = {name: Markup(path.read_text(encoding="utf-8")) for name, path in FILES.items()}
    hashes = " ".join(_script_hash(text) for name, text in files.items() if name.endswith(".js"))
    return render(
        "report",
        None,
        source=provenance(db),
        period=period,
        chapters=[index.portfolio(compositions.load(db, code, period)) for code in chosen],
        left_out=[row for row in listed if row["index_code"] not in chosen],
        files=files,
        policy=f"{BASE_POLICY}; script-src {hashes}",
    )


def _script_hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
