"""Turning a view's data into HTML. Templates escape every value; nothing from the data is ever marked safe."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

import jinja2
from duckdb import DuckDBPyConnection
from jinja2.runtime import Context

from carteira.forecasting.doubt import DOUBT
from carteira.reports import calibration, forms, what_it_would_take
from carteira.reports.exports import FORMATS
from carteira.reports.forms import Form
from carteira.results.folder import is_synthetic, last_day
from carteira.results.forecasts import percent
from carteira.results.rows import scalar
from carteira.warehouse.published import OLDER_RELEASE_NOTICE, is_from_older_release
from carteira.web.chart_wording import chart_wording
from carteira.web.formatting import cell, declared_format, measure
from carteira.web.forms import form_path
from carteira.web.mending import form_in
from carteira.web.static_files import version
from carteira.web.wording import Wording

Row = dict[str, Any]  # a row of a query that goes to a template as it is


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


@dataclass(frozen=True)
class NumericHeading:
    """The heading of a column of numbers."""

    text: str


def address(root: str, *path: str, **query: object) -> str:
    """Parameters that are None are left out."""
    segments = "/".join(quote(part, safe="") for part in path)
    parameters = urlencode({name: value for name, value in query.items() if value is not None})
    return f"{root}/{segments}?{parameters}" if parameters else f"{root}/{segments}"


@jinja2.pass_context
def _link(context: Context, *path: str, **query: object) -> str:
    return address(context["root"], *path, **query)


@jinja2.pass_context
def _form_address(context: Context, form: Form) -> str:
    """The page is mounted one level under Airflow's base address."""
    airflow_root = context["root"].rpartition("/")[0]
    return f"{airflow_root}/{form_path(form)}"


@cache
def _templates(words: Wording) -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        extensions=["jinja2.ext.do", "jinja2.ext.i18n"],
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: "" if value is None else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # In the new style a message is HTML, and each value that goes into it is escaped.
    templates.install_gettext_translations(words.catalogue, newstyle=True)  # type: ignore[attr-defined]
    templates.filters |= {
        "said": words.said,
        "prose": words.prose,
        "named": words.named,
        "untranslated": words.untranslated,
        "command": words.command,
        "label": words.label,
        "stage": partial(words.label, kind="stage"),
        "number": words.number,
        "measure": partial(measure, language=words.language),
        "amount": words.amount,
        "percent": percent,
        "declared_format": declared_format,
        "day": words.day,
        "minute": words.minute,
        "period": words.period,
    }
    templates.globals |= {
        "language": words.language,
        "chart_wording": chart_wording(words),
        "cell": partial(cell, language=words.language),
        "numeric": NumericHeading,
        "link": _link,
        "forms": forms,
        "form_in": form_in,
        "form_address": _form_address,
        "version": version,
        "doubt": DOUBT,
        "tipping_caveat": what_it_would_take.CAVEAT,
        "record_caveat": calibration.CAVEAT,
        "no_record": calibration.NO_RECORD,
        "formats": FORMATS,
    }
    return templates


def render(words: Wording, template: str, root: str | None, **values: Any) -> str:
    """`root` is the path under which the page is served; None leaves the links out."""
    return _templates(words).get_template(f"{template}.html").render(root=root, **values)
