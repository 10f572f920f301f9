"""Listed companies: the paged list (GetInitialCompanies) and one company's detail (GetDetail)."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from carteira.errors import InputError
from carteira.formats import replies
from carteira.reading import codes, datasets
from carteira.reading.parsed import Parsed


def parse(pages: Sequence[bytes], name: str, as_of: date) -> Parsed:
    _, listed = replies.join_pages(pages, name)
    rows, odd = [], []
    for line, record in replies.records(listed, name):
        if codes.ISSUER.fullmatch((record.text("issuingCompany") or "").upper()):
            rows.append(company(record, "issuingCompany", line))
        else:
            odd.append(line)
    if not rows:
        raise InputError(name, "it lists no company")
    # The list repeats some codes. The row that is active and is a share issuer (type 1) stands for the code.
    rows.sort(key=lambda row: [listed[row["line"] - 1].get(k) == v for k, v in (("status", "A"), ("type", "1"))])
    distinct = sorted({row["issuer"]: row for row in rows}.values(), key=lambda row: row["line"])
    warnings = [f"{len(odd)} rows without a four-character issuer code are left out, from row {odd[0]}"] if odd else []
    if repeats := len(rows) - len(distinct):
        warnings.append(f"{repeats} rows that repeat an issuer code are left out")
    return Parsed("companies", {"companies": datasets.from_rows("companies", distinct, as_of=as_of)}, {}, warnings)


def parse_detail(content: bytes, name: str, as_of: date) -> Parsed:
    row = company(replies.Record(replies.decode_object(content, name), name), "issuingCompany", 1)
    return Parsed("company_detail", {"companies": datasets.from_rows("companies", [row], as_of=as_of)})


def company(record: replies.Record, issuer_key: str, line: int) -> dict[str, Any]:
    return {
        "issuer": record.code(issuer_key, codes.issuer),
        "cvm_code": record.text("codeCVM"),
        "cnpj": codes.cnpj(record.text("cnpj") or ""),
        "trading_name": record.text("tradingName"),
        "company_name": record.text("companyName"),
        "line": line,
    }
