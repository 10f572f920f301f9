"""The conventions of B3's JSON replies."""

from datetime import date
from math import ceil
from typing import Any

Json = dict[str, Any]
NO_DATE = "31/12/9999"


def number(value: float, decimals: int = 0) -> str:
    return f"{value:_.{decimals}f}".replace(".", ",").replace("_", ".")


def day(value: date) -> str:
    return f"{value:%d/%m/%Y}"


def page(rows: list[Json], query: Json) -> Json:
    asked, size = int(query.get("pageNumber", 1)), max(int(query.get("pageSize", 20)), 1)
    counts = {"pageNumber": asked, "pageSize": size, "totalRecords": len(rows), "totalPages": ceil(len(rows) / size)}
    return {"page": counts, "results": rows[(asked - 1) * size : asked * size]}
