"""A composition as a file, in the general formats or in the layout of B3's own download."""

from dataclasses import asdict

from duckdb import DuckDBPyConnection

from carteira.language import phrase
from carteira.reports.b3_layout import b3_layout
from carteira.reports.compositions import Composition
from carteira.reports.lookup import NotFoundError
from carteira.reports.tables import TABLE_FORMATS, Export, Table, file_stem, write

FORMATS = (*TABLE_FORMATS, "b3")
ASSET_COLUMNS: dict[str, type] = {
    "ticker": str,
    "name": str,
    "share_class": str,
    "sector": str,
    "weight": float,
    "quantity": int,
    "close": float,
    "outgoing_weight": float,
    "incumbent": bool,
    "rank": int,
}


def export(db: DuckDBPyConnection, composition: Composition, format: str) -> Export:
    if format not in FORMATS:
        raise NotFoundError(
            phrase("no format {given!r}; there are {formats!s}", given=format, formats=", ".join(FORMATS))
        )
    table = as_table(composition)
    if format == "b3":
        return Export(b3_layout(db, composition), f"{file_stem(table)}-b3.csv", "text/csv; charset=iso-8859-1")
    return write(table, format)


def as_table(composition: Composition) -> Table:
    return Table(
        name=f"{composition.index_code}-{composition.period}-{composition.stage}-r{composition.revision}",
        columns=ASSET_COLUMNS | {"start_ticker": str},
        rows=[vars(member) for member in composition.members],
        facts={
            "index_code": composition.index_code,
            "period": composition.period,
            "stage": composition.stage,
            "revision": composition.revision,
            "cutoff_date": composition.cutoff_date,
            "start_date": composition.start_date,
            "complete": composition.complete,
            "synthetic": composition.synthetic,
        },
        notes=composition.warnings,
        details={
            "index_name": composition.index_name,
            "inputs": [asdict(source) for source in composition.inputs],
            "cause": composition.cause,
            "difference": composition.difference,
            "checksums": [asdict(checksum) for checksum in composition.checksums],
            "emitted_at": composition.emitted_at,
            "timing": composition.timing,
            "entries": [asset.ticker for asset in composition.entries],
            "exits": [asset.ticker for asset in composition.exits],
        },
        rows_name="members",
    )
