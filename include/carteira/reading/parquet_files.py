"""A Parquet file's flat columns as a sheet."""

from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from carteira.reading import limits
from carteira.reading.grid import Sheet


def read(content: bytes, name: str) -> list[Sheet]:
    import pyarrow.parquet as pq  # slow to import, and most runs read no Parquet

    metadata = pq.read_metadata(pa.BufferReader(content))
    _enforce_limits(metadata, name)
    flat = [column.name for column in metadata.schema.to_arrow_schema() if not pa.types.is_nested(column.type)]
    table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=flat).read(flat)
    # One long text repeated on every row is small on disk, so measure it before it is spelled out.
    text_bytes = sum(_spelled_out_bytes(column) for column in table.columns)
    limits.enforce(name, text_bytes, limits.MAX_TABLE_BYTES, "bytes for a table")
    cells = pd.DataFrame({position: _cells(column) for position, column in enumerate(table.columns)})
    return [Sheet(name, cells.set_axis(cells.index + 1), headings=table.column_names)]


def _enforce_limits(metadata: Any, name: str) -> None:
    limits.enforce(name, metadata.num_rows, limits.MAX_ROWS, "rows")
    limits.enforce(name, metadata.num_columns, limits.MAX_COLUMNS, "columns")
    limits.enforce(name, metadata.num_rows * metadata.num_columns, limits.MAX_CELLS, "cells")
    size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    limits.enforce(name, size, limits.MAX_TABLE_BYTES, "bytes unzipped for a table")


def _spelled_out_bytes(column: pa.ChunkedArray) -> int:
    if not pa.types.is_dictionary(column.type):
        return 0
    total = 0
    for chunk in column.chunks:
        lengths = pc.binary_length(chunk.dictionary.cast(pa.large_string()))
        total += pc.sum(lengths.take(chunk.indices)).as_py() or 0
    return total


def _cells(column: pa.ChunkedArray) -> pd.Series:
    if pa.types.is_decimal(column.type) or pa.types.is_float32(column.type):
        column = column.cast(pa.string()).cast(pa.float64())  # through text, so that 12.21 stays 12.21
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return column.cast(pa.float64(), safe=False).to_pandas()
    texts = column.cast(pa.large_string()).fill_null("")
    return pd.Series(pd.array(pc.utf8_trim_whitespace(texts), "str"))
