"""Former names, until `indices` reads the catalogue."""

YEAR = 252
LOOK_BACK_DAYS = 4 * YEAR
