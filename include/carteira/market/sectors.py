"""B3's sector classification by date."""

from datetime import date

import numpy as np
import pandas as pd


class Sectors:
    def __init__(self, rows: pd.DataFrame, count: int) -> None:
        self._rows = rows.sort_values(["as_of", "origin", "issuer"], kind="stable")
        self._count = count

    def __bool__(self) -> bool:
        return not self._rows.empty

    def on(self, day: date) -> pd.DataFrame:
        """Per security, its row in the last workbook up to `day`, else in the first one after."""
        is_earlier = self._rows.as_of <= pd.Timestamp(day)
        best_last = pd.concat([self._rows[~is_earlier][::-1], self._rows[is_earlier]])
        best = best_last.drop_duplicates("security", keep="last")
        return best.set_index("security").reindex(np.arange(self._count))
