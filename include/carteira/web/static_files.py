"""The page's style and scripts. Plotly's script comes from its installed package, never from a CDN."""

import hashlib
from functools import cache
from importlib.resources import files
from pathlib import Path

_STATIC = Path(__file__).with_name("static")
FILES = {
    "page.css": _STATIC / "page.css",
    "page.js": _STATIC / "page.js",
    "charts.js": _STATIC / "charts.js",
    "plotly.js": Path(str(files("plotly") / "package_data" / "plotly.min.js")),
}
# Plotly styles what it draws inline. Scripts are allowed by origin on the page, and by hash in the report.
BASE_POLICY = "default-src 'none'; style-src 'self' 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'self'"


@cache
def version(name: str) -> str:
    """Goes in the file's address, so that browsers can keep it until an upgrade changes it."""
    return hashlib.sha256(FILES[name].read_bytes()).hexdigest()[:12]
