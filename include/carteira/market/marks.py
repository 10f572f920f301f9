"""COTAHIST's ex-marks: an E, then up to two letters for the rights that the share has just lost.

A mark stays on the quotes for some days after the event.
"""

DIVIDEND = "D"
INTEREST_ON_CAPITAL = "J"
SUBSCRIPTION = "S"
SPIN_OFF = "C"  # cisão
BONUS_OR_SPLIT = "B"
REVERSE_SPLIT = "G"  # grupamento
# Some change in shares, in either direction.
OTHER_CHANGE_IN_SHARES = "X"
MOST_LETTERS = 2
# Printed in the mark's place when a new distribution number takes no right away.
UPDATE = "ATZ"


def announces_shares(mark: str) -> bool:
    return BONUS_OR_SPLIT in mark or REVERSE_SPLIT in mark or OTHER_CHANGE_IN_SHARES in mark


def announces_cash(mark: str) -> bool:
    return DIVIDEND in mark or INTEREST_ON_CAPITAL in mark
