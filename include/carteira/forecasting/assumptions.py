"""The numbers of the simulation that no rule of B3's gives. docs/methodology/forecast.md says how they were chosen.

A spread is the standard deviation of a logarithm, so 0.05 is about 5%.
"""

SCENARIOS = 400
# Scenarios draw on this many past trading days.
HISTORY_DAYS = 250

# The turnover expected from now on is a mean of past days, whose weights halve every so many days.
TURNOVER_HALF_LIFE_DAYS = 20
# Its spread is that between the asset's own months, times this, and within these bounds.
TURNOVER_SPREAD_FACTOR = 0.7
TURNOVER_SPREAD_BOUNDS = (0.15, 0.8)
PRESENCE_HALF_LIFE_DAYS = 20

# Recent days are drawn more often, since calm and stormy times last.
RETURNS_HALF_LIFE_DAYS = 30
VOLATILITY_SPREAD = 0.15
BETA_DEVIATION = 0.25

# The chance that an asset repeats the payments of one, two or three years ago.
CHANCE_OF_EACH_PAST_YEAR = (0.55, 0.28, 0.17)
# Those payments come earlier or later by about this many calendar days, and now and then by far more.
USUAL_SHIFT_DAYS = 10
LARGE_SHIFT_DAYS = 30
CHANCE_OF_A_LARGE_SHIFT = 0.25
# What was paid in this many past days is set against the usual payments of those days.
RECENT_PAYMENT_DAYS = 45
CHANCE_OF_A_LATE_PAYMENT = 0.5
# Amounts follow the change, since that past year, in what was paid over this many days, to this power.
GROWTH_DAYS = 270
PAYMENT_GROWTH_POWER = 0.3
PAYMENT_SPREAD = 0.6
CHANCE_OF_SKIPPING_A_PAYMENT = 0.15
# Payments outside an asset's pattern: how many a year, and their size as a share of its yearly yield.
SURPRISES_A_YEAR = 0.8
SURPRISE_SHARE = 0.3
LEAST_YEARLY_YIELD = 0.01
# Once a payment is announced, the chance that the pattern still adds to it.
CHANCE_OF_MORE_THAN_ANNOUNCED = 0.3

# How far B3's own figure lies from ours at a cut-off, for want of its exact inputs.
OWN_ERROR = {
    "negotiability": 0.035,
    "negotiability_ex_blocks": 0.035,
    "volume_share": 0.035,
    "median_yield": 0.01,
    "dymp": 0.005,
    "ewma_volatility": 0.001,
    "beta_ma_252": 0.005,
    "beta_ma_756": 0.003,
    "free_float_value": 0.03,
    "company_value": 0.05,
}
GUESSED_FLOAT_ERROR = 0.7
# Where B3's last preview went against our rule for no known reason, the chance that its portfolio does too.
CHANCE_THAT_A_PREVIEW_HOLDS = 0.9
# The chance that B3 does not make an entry or exit that our rule makes, however clear. It is higher where the same
# happened at the last rebalance.
CHANCE_OF_A_FALSE_CHANGE = 0.05
CHANCE_OF_A_REPEATED_FALSE_CHANGE = 0.3
