"""The words, months and separators with which static/charts.js draws."""

from typing import Any

from babel.dates import get_month_names

from carteira.web.wording import Wording

# The parts of a date on an axis, in d3's codes.
_CODES = {"year": "%Y", "month": "%b", "day": "%-d"}


def chart_wording(words: Wording) -> dict[str, Any]:
    language = words.language
    months = get_month_names("abbreviated", locale=language.locale)
    return {
        "day": language.day_format.format(year="%Y", month="%m", day="%d"),
        "ranges": {
            "3M": words.pgettext("chart range", "3M"),
            "1Y": words.pgettext("chart range", "1Y"),
            "3Y": words.pgettext("chart range", "3Y"),
            "All": words.pgettext("chart range", "All"),
        },
        # The keys are those of the `format` of a Plotly locale.
        "plotly": {
            "decimal": language.decimal_mark,
            "thousands": language.group_mark,
            "shortMonths": [months[number].removesuffix(".") for number in sorted(months)],
            "month": words.pgettext("chart date", "%(month)s %(year)s") % _CODES,
            "dayMonth": words.pgettext("chart date", "%(month)s %(day)s") % _CODES,
            "dayMonthYear": words.pgettext("chart date", "%(month)s %(day)s, %(year)s") % _CODES,
        },
    }
