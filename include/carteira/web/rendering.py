"""Turning a view's data into HTML. Templates escape every value; nothing from the data is ever marked safe."""

import math
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

import duckdb
import jinja2
from jinja2.runtime import Context
from markupsafe import Markup

from carteira.reports.assets import PORTFOLIOS
from carteira.reports.exports import FORMATS
from carteira.reports.lookup import is_synthetic, last_day
from carteira.warehouse.published import OLDER_RELEASE_NOTICE, is_from_older_release
from carteira.web.static_files import version

STAGE_NAMES = {"preview1": "Preview 1", "preview2": "Preview 2", "preview3": "Preview 3", "final": "Final"}
FORMAT_NAMES = {
    "csv": "CSV",
    "csv-br": "CSV for Brazilian Excel",
    "xlsx": "Excel workbook",
    "json": "JSON",
    "parquet": "Parquet",
    "b3": "B3's portfolio layout",
}


def number(value: float | None, spec: str = ",.0f") -> str:
    if value is None or not math.isfinite(value):
        return "\N{EN DASH}"
    text = format(value, spec)
    return text.replace("-", "\N{MINUS SIGN}") if text.strip("+-0.%") else text.lstrip("+-")  # zero has no sign


def measure(value: float | None) -> str:
    """A number of unknown scale: a day count, a fraction or a company's value."""
    return number(value, ",.0f" if value is not None and abs(value) >= 1000 else "#.4g" if value and value % 1 else "g")


def cell(value: float | None, spec: str | None = ",.0f") -> Markup:
    """A table cell that sorts by its exact value. A signed `spec`, such as "+.2%", also colours it."""
    text = number(value, spec) if spec else measure(value)
    tone = {"+": " good", "\N{MINUS SIGN}": " bad"}.get(text[0], "") if spec and spec[0] == "+" else ""
    return Markup('<td class="number{}" data-value="{}">{}</td>').format(tone, "" if value is None else value, text)


def prose(text: str) -> Markup:
    """A message as a sentence: a capital first, and `commands` set as code."""
    parts = (text[:1].upper() + text[1:]).split("`")
    return Markup().join(Markup("<code>{}</code>").format(part) if n % 2 else part for n, part in enumerate(parts))


def address(root: str, *path: str, **query: object) -> str:
    given = urlencode({name: value for name, value in query.items() if value is not None})
    return f"{root}/{'/'.join(quote(part, safe='') for part in path)}{'?' if given else ''}{given}"


@jinja2.pass_context
def _link(context: Context, *path: str, **query: object) -> str:
    return address(context["root"], *path, **query)


_templates = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    finalize=lambda value: "" if value is None else value,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {
    "number": number,
    "measure": measure,
    "prose": prose,
    "stage": STAGE_NAMES.get,
    "minute": "{:%Y-%m-%d %H:%M}".format,
}
_templates.globals |= {
    "cell": cell,
    "link": _link,
    "version": version,
    "portfolios": PORTFOLIOS,
    "formats": {name: FORMAT_NAMES.get(name, name) for name in FORMATS},
}


def provenance(db: duckdb.DuckDBPyConnection) -> dict[str, Any]:
    """What every view says about its data."""
    stamp = db.execute("SELECT value::TIMESTAMP FROM state WHERE key = 'published_at'").fetchone()
    return {
        "synthetic": is_synthetic(db),
        "published_at": stamp and stamp[0],
        "last_day": last_day(db),
        "notice": OLDER_RELEASE_NOTICE if is_from_older_release(db) else None,
    }


def render(template: str, root: str | None, **values: Any) -> str:
    """`root` is the path under which the page is served; None leaves the links out."""
    return _templates.get_template(f"{template}.html").render(root=root, **values)
