"""B3's formulas, one function for each step of its text. They know nothing of the market or the calendar.

Time runs along the first axis, oldest first. Where an array has more axes, each column is one asset.
"""
