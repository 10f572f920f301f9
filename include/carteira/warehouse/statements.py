"""Splits a SQL script into statements, and keeps the `--` remarks that end its lines. DuckDB's tokenizer reads it."""

from dataclasses import dataclass
from itertools import pairwise

import duckdb


@dataclass
class Token:
    text: str
    remark: str | None = None  # the comment that follows it on its line

    @property
    def word(self) -> str:
        """In lower case and without an identifier's quotes, as SQL compares names."""
        return self.text.strip('"').lower()


@dataclass
class Statement:
    sql: str
    tokens: list[Token]


def split(script: str) -> list[Statement]:
    source = script.encode()  # the tokenizer counts bytes
    boundaries = [*duckdb.tokenize(script), (len(source), None)]
    statements: list[Statement] = []
    last_token = Token(";")
    for (start, kind), (end, _) in pairwise(boundaries):
        written = source[start:end].decode()
        if kind != duckdb.token_type.comment:
            if last_token.text == ";":
                statements.append(Statement("", []))
            last_token = Token(written.strip())
            statements[-1].tokens.append(last_token)
        elif written.startswith("--") and _follows_code(source, start):
            last_token.remark = written.removeprefix("--").strip()
        if statements:
            statements[-1].sql += written
    return statements


def _follows_code(source: bytes, position: int) -> bool:
    line_start = source.rfind(b"\n", 0, position) + 1
    return bool(source[line_start:position].strip())
