"""The alternatives that docs/calibration.md lists. Each changes one choice of the shipped product."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from carteira.indices.definition import BUILT_IN, Catalogue
from carteira.metrics.formulas import dymp

DYMP = "carteira.metrics.formulas.dymp"
SCORE = "carteira.metrics.formulas.dividend_score"
BLOCK_TRADE_MULTIPLE = "carteira.metrics.formulas.negotiability.BLOCK_TRADE_MULTIPLE"


@dataclass(frozen=True)
class Edit:
    """Replaces each match of a regular expression in a definition's text."""

    pattern: str
    replacement: str = ""

    def apply(self, text: str) -> str:
        edited, matches = re.subn(self.pattern, self.replacement, text)
        if not matches:
            raise ValueError(f"the definition no longer has {self.pattern}")
        return edited


@dataclass(frozen=True)
class Alternative:
    name: str
    edits: tuple[Edit, ...] = ()
    patches: dict[str, object] = field(default_factory=dict)  # constants and functions to replace, by dotted name
    settings: str = ""  # the text of settings.toml

    def catalogue(self, index_codes: tuple[str, ...], scratch: Path) -> Catalogue:
        """The shipped definitions, with the edits made to those of `index_codes`."""
        catalogue = Catalogue()
        for code in index_codes:
            (shipped,) = BUILT_IN.glob(f"*_{code.lower()}.toml")
            text = shipped.read_text(encoding="utf-8")
            for edit in self.edits:
                text = edit.apply(text)
            edited = scratch / shipped.name
            edited.write_text(text, encoding="utf-8")
            catalogue.add(edited, replacing=True)
        return catalogue


@dataclass(frozen=True)
class Trial:
    """One table of the page."""

    title: str
    index_codes: tuple[str, ...]
    alternatives: tuple[Alternative, ...]


def edited(name: str, *edits: Edit) -> Alternative:
    return Alternative(name, edits)


def without_step(containing: str) -> Edit:
    return Edit(rf"    \{{.*{containing}.*\n")


def block_trade_multiple(multiple: float) -> Alternative:
    return Alternative(f"a multiple of {multiple:g}", patches={BLOCK_TRADE_MULTIPLE: multiple})


def latest_limit(amounts: np.ndarray) -> np.ndarray:
    return dymp.outlier_limit(amounts[-dymp.WINDOWS :])


def population_limit(amounts: np.ndarray) -> np.ndarray:
    return amounts.mean(axis=0) + dymp.OUTLIER_DEVIATIONS * amounts.std(axis=0, ddof=0)


def inclusive_quartiles(cv: np.ndarray, universe: np.ndarray) -> np.ndarray:
    """A spreadsheet's QUARTILE.INC."""
    return np.nanquantile(cv[universe], [0.25, 0.5, 0.75])


CUTOFF_DAY_COUNTS = edited("the cut-off day counts in every period", without_step("days_before_cutoff"))
CUTOFF_DAY_NEVER_COUNTS = edited(
    "the cut-off day counts in no period", Edit(r'(days_before_cutoff = 1), until = "2025-01"', r"\1")
)
ROUND_TO_NEAREST = edited(
    "round the number of members to the nearest", Edit('step = "top"', 'step = "top", rounding = "nearest"')
)
NO_CAP_CORRECTION = edited("do not correct the cap by B3's last weights", Edit(", learn_from_b3 = true"))
SMART_ALTERNATIVES = (CUTOFF_DAY_COUNTS, CUTOFF_DAY_NEVER_COUNTS, ROUND_TO_NEAREST)

SMART_DIVIDENDOS = Trial(
    "Smart Dividendos",
    ("IBSD",),
    (
        *SMART_ALTERNATIVES,
        edited("keep every class of a company", without_step("one_per_company")),
        Alternative("one limit for all 18 windows", patches={f"{DYMP}.outlier_limits": latest_limit}),
        Alternative("the population deviation in the limit", patches={f"{DYMP}.outlier_limit": population_limit}),
        Alternative("normalise by the largest DYMP", patches={f"{SCORE}.NORMALISING_PERCENTILE": 1}),
        Alternative("the usual method for quartiles", patches={f"{SCORE}.variation_quartiles": inclusive_quartiles}),
    ),
)
LOW_VOLATILITY = Trial(
    "Smart Low Volatility",
    ("IBLV",),
    (
        *SMART_ALTERNATIVES,
        Alternative("the weighted mean of squared returns", settings='indices.volatility = "squared_returns"'),
    ),
)
HIGH_BETA = Trial(
    "Smart High Beta",
    ("IBHB",),
    (
        *SMART_ALTERNATIVES,
        edited("keep the history of a company that takes a new ticker in a merger", without_step("price_history_days")),
    ),
)
IDIV = Trial(
    "IDIV",
    ("IDIV",),
    (
        ROUND_TO_NEAREST,
        edited(
            "the exact clause 4.5 in no period",
            without_step('until = "2022-01"'),
            Edit(', since = "2022-05"'),
        ),
        edited(
            "the exact clause 4.5 in every period",
            without_step('since = "2022-05"'),
            Edit(', until = "2022-01"'),
        ),
        edited(
            "the unit rule before the ranking",
            Edit(", before_unit_rule = true"),
            without_step("unit_or_shares"),
        ),
        edited("the two caps in the other order", Edit(r"(.*times = 3.*\n)(.*at = 0.10.*\n)", r"\2\1")),
        NO_CAP_CORRECTION,
    ),
)
LIQUIDITY_RULES = Trial(
    "Ibovespa and IBrA",
    ("IBOV", "IBRA"),
    (
        edited(
            "total the IN over the assets that passed the earlier tests",
            Edit(r'(?=\{ clause = "(entry|liquidity)")', '{ step = "count_from_here" }, '),
            Edit('among = "eligible"', 'among = "counted"'),
        ),
        edited("no unit rule", without_step("unit_or_shares")),
        edited(
            "no early entry for new listings", Edit('step = "presence"', 'step = "threshold", measure = "presence"')
        ),
        edited("a spin-off does not join with its parent", without_step("follow_spin_offs")),
    ),
)
IBOVESPA = Trial(
    "Ibovespa's buffer and cap",
    ("IBOV",),
    (
        edited("no buffer", Edit(", forgivable = true"), without_step("members_only")),
        edited("no liquidity cap", without_step("liquidity cap")),
        NO_CAP_CORRECTION,
        edited(
            "cap by the IN without block trades, uncorrected",
            Edit('"negotiability", learn_from_b3 = true', '"negotiability_ex_blocks"'),
        ),
    ),
)
BLOCK_TRADES = Trial(
    "Block trades",
    ("IBOV", "IBRA", "IBXX", "IBXL"),
    (
        block_trade_multiple(1.5),
        block_trade_multiple(2),
        block_trade_multiple(3),
        Alternative("no limit", patches={BLOCK_TRADE_MULTIPLE: 1e9}),
    ),
)
LAST_PORTFOLIOS = Trial(
    "B3's last portfolios",
    ("IBOV", "IBXX", "IBXL", "IVBX"),
    (
        edited("use none of them", Edit("portfolios_remembered = 2", "portfolios_remembered = 0")),
        edited("use only the last one", Edit("portfolios_remembered = 2", "portfolios_remembered = 1")),
    ),
)
LAST_PORTFOLIOS_IN_IBRA = Trial(
    "B3's last portfolios in IBrA",
    ("IBRA",),
    (edited("use the last two in IBrA too", Edit(r"steps = \[", "portfolios_remembered = 2\nsteps = [")),),
)
SIZE = Trial(
    "SMLL and MLCX",
    ("SMLL", "MLCX"),
    (
        edited("market values on the third cut-off", without_step("company_value_on")),
        edited("a buffer of 80%", Edit("stay_share = 0.82", "stay_share = 0.80")),
        edited("no size buffer", Edit(", stay_share = 0.82")),
    ),
)
IEE = Trial("IEE", ("IEEX",), (edited("a member must pass every test", Edit(", forgivable = true")),))

TRIALS = (
    SMART_DIVIDENDOS,
    LOW_VOLATILITY,
    HIGH_BETA,
    IDIV,
    LIQUIDITY_RULES,
    IBOVESPA,
    BLOCK_TRADES,
    LAST_PORTFOLIOS,
    LAST_PORTFOLIOS_IN_IBRA,
    SIZE,
    IEE,
)
