"""How large an input may be. Each limit is several times anything that B3 or CVM serves."""

from carteira.errors import InputError
from carteira.language import phrase

MAX_DOWNLOAD_BYTES = 512 * 2**20
MAX_UNZIPPED_BYTES = 4 * 2**30
MAX_ROWS = 5_000_000
MAX_PAGES = 500
# COTAHIST is streamed; everything else is read whole, so its limits are tighter.
MAX_TABLE_BYTES = 256 * 2**20
MAX_REPLY_BYTES = 32 * 2**20
MAX_COLUMNS = 256
MAX_CELLS = 75_000_000


def enforce(name: str, found: int, limit: int, unit: str) -> None:
    if found > limit:
        raise InputError(name, phrase("it is over the limit of {most:,} {unit}", most=limit, unit=unit))
