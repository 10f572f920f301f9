"""What every parser returns."""

from dataclasses import dataclass, field

import pandas as pd

from carteira.reading.bad_rows import BadRow


@dataclass
class Parsed:
    """Typed frames by dataset.

    A dataset is named as its warehouse table without `raw_`, and its frame has that table's columns except `origin`,
    with dates as datetime64, plus `line`: the row's place in the file or reply, from 1.
    """

    format: str
    frames: dict[str, pd.DataFrame]
    # Figures about the file as a whole that validation checks, such as a trailer's record count.
    facts: dict[str, int] = field(default_factory=dict)
    # Rows left out and other oddities, in words. They are stored as validation warnings.
    warnings: list[str] = field(default_factory=list)
    # Rows that should be in `frames` and could not be read. They are listed as set aside.
    bad_rows: list[BadRow] = field(default_factory=list)
    # The headings of a user's columns that are not read. One of `warnings` names them too.
    ignored_columns: list[str] = field(default_factory=list)
    # Signs in a user's file that its numbers do not mean what ours do. The batch waits in quarantine.
    doubts: list[str] = field(default_factory=list)
    # How many rows were dropped with one of `warnings`, such as a total. It does not count `bad_rows`.
    left_out: int = 0
