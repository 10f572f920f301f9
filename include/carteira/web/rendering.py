"""Turning a view's data into HTML. Templates escape every value; nothing from the data is ever marked safe."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

import jinja2
from duckdb import DuckDBPyConnection
from jinja2.runtime import Context
from markupsafe import Markup

from carteira.reports import calibration, what_it_would_take
from carteira.reports.exports import FORMATS
from carteira.reports.lookup import PORTFOLIOS
from carteira.results.folder import is_synthetic, last_day
from carteira.results.forecasts import DOUBT_SPAN, percent
from carteira.results.rows import scalar
from carteira.warehouse.published import OLDER_RELEASE_NOTICE, is_from_older_release
from carteira.web.formatting import cell, declared_format, measure, number
from carteira.web.static_files import version

Row = dict[str, Any]  # a row of a query that goes to a template as it is

STAGE_NAMES = {"preview1": "Preview 1", "preview2": "Preview 2", "preview3": "Preview 3", "final": "Final"}
FORMAT_NAMES = {
    "csv": "CSV",
    "csv-br": "CSV for Brazilian Excel",
    "xlsx": "Excel workbook",
    "json": "JSON",
    "parquet": "Parquet",
    "b3": "B3's portfolio layout",
}


@dataclass(frozen=True)
class Provenance:
    """What every view says about its data."""

    synthetic: bool
    published_at: datetime | None
    last_day: date | None
    notice: str | None


def provenance(db: DuckDBPyConnection) -> Provenance:
    return Provenance(
        synthetic=is_synthetic(db),
        published_at=scalar(db, "SELECT value::TIMESTAMP FROM state WHERE key = 'published_at'"),
        last_day=last_day(db),
        notice=OLDER_RELEASE_NOTICE if is_from_older_release(db) else None,
    )


def prose(text: str) -> Markup:
    """A message as a sentence: a capital first, and `commands` set as code."""
    sentence = text[:1].upper() + text[1:]
    html = Markup()
    for position, part in enumerate(sentence.split("`")):
        is_quoted = position % 2 == 1
        html += Markup("<code>{}</code>").format(part) if is_quoted else part
    return html


def address(root: str, *path: str, **query: object) -> str:
    """Parameters that are None are left out."""
    segments = "/".join(quote(part, safe="") for part in path)
    parameters = urlencode({name: value for name, value in query.items() if value is not None})
    return f"{root}/{segments}?{parameters}" if parameters else f"{root}/{segments}"


@jinja2.pass_context
def _link(context: Context, *path: str, **query: object) -> str:
    return address(context["root"], *path, **query)


_templates = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    extensions=["jinja2.ext.do"],
    undefined=jinja2.StrictUndefined,
    finalize=lambda value: "" if value is None else value,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {
    "number": number,
    "measure": measure,
    "declared_format": declared_format,
    "percent": percent,
    "prose": prose,
    "stage": STAGE_NAMES.get,
    "minute": "{:%Y-%m-%d %H:%M}".format,
}
_templates.globals |= {
    "cell": cell,
    "link": _link,
    "version": version,
    "portfolios": PORTFOLIOS,
    "doubt_span": DOUBT_SPAN,
    "tipping_caveat": what_it_would_take.CAVEAT,
    "record_caveat": calibration.CAVEAT,
    "no_record": calibration.NO_RECORD,
    "formats": {name: FORMAT_NAMES.get(name, name) for name in FORMATS},
}


def render(template: str, root: str | None, **values: Any) -> str:
    """`root` is the path under which the page is served; None leaves the links out."""
    return _templates.get_template(f"{template}.html").render(root=root, **values)
