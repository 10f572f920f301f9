"""Index levels. Start with `formulas`, which has B3's rules; `calculator` applies them to a whole period."""

import numpy as np
import pandas as pd

from carteira.indices.levels.calculator import Track as Track
from carteira.indices.levels.chaining import chain_levels


def chain(steps: pd.DataFrame, anchors: np.ndarray, base_value: float) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(vars(chain_levels(steps.row.to_numpy(), steps[v].to_numpy(), anchors, base_value))).assign(
            variant=v
        )
        for v in ("total_return", "price_return")
    )
