"""The next portfolio at its real cut-off, with each candidate's probability of being in it.

- `projections/` says how each metric ends at the cut-off, given what happens in the days that remain.
- `outlook.py` simulates those days, and `scenario_steps.py` applies an index's rules to every scenario at once.
- `forecaster.py` is what the other parts call. `assumptions.py` has every fitted number.
"""
