"""The conventions of B3's JSON replies."""

from datetime import date
from math import ceil
from typing import Any

Json = dict[str, Any]
NO_DATE = "31/12/9999"
DEFAULT_PAGE_SIZE = 20


def number(value: float, decimals: int = 0) -> str:
    return f"{value:_.{decimals}f}".replace(".", ",").replace("_", ".")


def day(value: date) -> str:
    return f"{value:%d/%m/%Y}"


def page(rows: list[Json], query: Json) -> Json:
    asked = int(query.get("pageNumber", 1))
    size = max(int(query.get("pageSize", DEFAULT_PAGE_SIZE)), 1)
    counts = {"pageNumber": asked, "pageSize": size, "totalRecords": len(rows), "totalPages": ceil(len(rows) / size)}
    start = (asked - 1) * size
    return {"page": counts, "results": rows[start : start + size]}
