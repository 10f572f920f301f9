"""A user's index levels against the stored levels of the same days, or of the days next to them."""

import pandas as pd

from carteira.language import phrase
from carteira.loading.comparing.findings import Cause, Finding
from carteira.loading.comparing.shapes import contrast_each, is_near, is_power_of_ten, mends_a_slip, unexplained
from carteira.loading.comparing.stored import Stored

# Until March 1997, Ibovespa was divided by 10 again and again, and a file may rightly be in either scale.
_PAIRED = """
    WITH levels AS (
        FROM raw_levels WHERE (origin = 'feed' OR $with_imports) AND date >= '1997-03-10'
        QUALIFY origin = min(origin) OVER (PARTITION BY index_code, date)
    ), stored AS (
        SELECT *, lag(level) OVER own AS before, lead(level) OVER own AS after
        FROM levels WINDOW own AS (PARTITION BY index_code ORDER BY date)
    )
    SELECT given.*, stored.level AS stored_level, before, after, stored.date = given.date AS is_same_day
    FROM given JOIN stored ON index_code = code AND stored.date BETWEEN given.date::DATE - 31 AND given.date::DATE + 31
    WHERE given.date >= '1997-03-10'
    QUALIFY row_number() OVER (PARTITION BY line ORDER BY abs(stored.date - given.date::DATE), stored.date) = 1
    ORDER BY line"""
_TOLERANCE = 0.001
_MOVE_IN_A_MONTH = 0.3


def compare(stored: Stored, rows: pd.DataFrame) -> list[Finding]:
    pairs = stored.query(_PAIRED, rows[["code", "date", "line", "level"]])
    ratios = pairs["level"] / pairs["stored_level"]
    is_mended = mends_a_slip(pairs["level"], pairs["stored_level"], pairs["before"], pairs["after"])
    is_scaled = is_power_of_ten(ratios, _MOVE_IN_A_MONTH) & ~is_mended
    is_same_day = pairs["is_same_day"]
    findings = contrast_each(Cause.FACTOR, pairs[is_scaled & is_same_day], "level")
    findings = findings or contrast_each(Cause.FACTOR, pairs[is_scaled], "level", phrase(" on a day nearby"))
    return findings or unexplained(pairs[is_same_day], ~is_near(ratios[is_same_day], 1, _TOLERANCE), "level")
