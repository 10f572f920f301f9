"""Listed companies: the paged list (GetInitialCompanies) and one company's detail (GetDetail)."""

from collections.abc import Sequence
from datetime import date

from carteira.errors import InputError
from carteira.formats import replies
from carteira.language import counted_phrase, phrase
from carteira.reading import codes, datasets
from carteira.reading.datasets import Row
from carteira.reading.parsed import Parsed

_ACTIVE_STATUS = "A"
_SHARE_ISSUER_TYPE = "1"


def parse(pages: Sequence[bytes], name: str, as_of: date) -> Parsed:
    _, listed = replies.join_pages(pages, name)
    rows = []
    lines_without_code = []
    for line, record in replies.records(listed, name):
        code = record.text("issuingCompany") or ""
        if codes.ISSUER.fullmatch(code.upper()):
            rows.append(company(record, "issuingCompany", line))
        else:
            lines_without_code.append(line)
    if not rows:
        raise InputError(name, phrase("it lists no company"))
    distinct = _one_per_code(rows, listed)
    parsed = Parsed("companies", {"companies": datasets.from_rows("companies", distinct, as_of=as_of)})
    if lines_without_code:
        parsed.warnings.append(
            counted_phrase(
                "{count} rows without a four-character issuer code are left out, from row {line}",
                count=len(lines_without_code),
                line=lines_without_code[0],
            )
        )
    if len(distinct) < len(rows):
        parsed.warnings.append(
            counted_phrase("{count} rows that repeat an issuer code are left out", count=len(rows) - len(distinct))
        )
    return parsed


def _one_per_code(rows: list[Row], listed: list[replies.JsonObject]) -> list[Row]:
    """The list repeats some codes. An active company is preferred, then a share issuer, then the later row."""

    def preference(row: Row) -> tuple[bool, bool]:
        fields = listed[row["line"] - 1]
        return fields.get("status") == _ACTIVE_STATUS, fields.get("type") == _SHARE_ISSUER_TYPE

    preferred = {row["issuer"]: row for row in sorted(rows, key=preference)}
    return sorted(preferred.values(), key=lambda row: row["line"])


def parse_detail(content: bytes, name: str, as_of: date) -> Parsed:
    record = replies.Record(replies.decode_object(content, name), name)
    row = company(record, "issuingCompany", line=1)
    return Parsed("company_detail", {"companies": datasets.from_rows("companies", [row], as_of=as_of)})


def company(record: replies.Record, issuer_key: str, line: int) -> Row:
    return {
        "issuer": record.code(issuer_key, codes.issuer),
        "cvm_code": record.text("codeCVM"),
        "cnpj": codes.cnpj(record.text("cnpj") or ""),
        "trading_name": record.text("tradingName"),
        "company_name": record.text("companyName"),
        "line": line,
    }
