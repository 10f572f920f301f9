"""Two ways to take a query's result: as a frame for the market layer, or as a fingerprint."""

import duckdb
import pandas as pd
import pyarrow as pa


def read_frame(db: duckdb.DuckDBPyConnection, sql: str) -> pd.DataFrame:
    """Dates become datetime64, where pandas would hold each as a Python object."""
    table = db.sql(sql).to_arrow_table()
    fields = [field.with_type(pa.timestamp("us")) if field.type == pa.date32() else field for field in table.schema]
    return table.cast(pa.schema(fields)).to_pandas()


def fingerprint_of(db: duckdb.DuckDBPyConnection, *relations: str) -> str:
    """Changes with any row of the tables or bracketed queries, but not with the order of rows."""
    sums = [f"(SELECT sum(hash(*COLUMNS(*))) FROM {relation})" for relation in relations]
    return str(db.sql(f"SELECT {', '.join(sums)}").fetchall())
