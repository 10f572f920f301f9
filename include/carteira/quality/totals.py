"""What a file says that it holds, beside what it does."""

from carteira.language import phrase
from carteira.quality.expectations import between, one_of
from carteira.quality.suite import Suite
from carteira.reading.parsed import Parsed

# One row for each batch that states totals of its own.
TOTALS = Suite(
    named_by=("stated", "found"),
    required=("stated", "found"),
    expectations=[
        # Until 2024 the trailer counts itself and the header too.
        one_of("records_over", [0, 2], phrase("the trailer's record count matches the file")),
        between("quantity_off", 0, 1e-6, phrase("the quantities add up to the stated total")),
    ],
)


def file_totals(batch: Parsed) -> dict[str, float] | None:
    """The batch's row for the suite, or None if it states no total."""
    if "trailer_count" in batch.facts:
        stated = batch.facts["trailer_count"]
        found = batch.facts["quote_records"]
        return {"stated": stated, "found": found, "records_over": stated - found}
    if batch.facts.get("total_quantity"):
        stated = batch.facts["total_quantity"]
        found = round(batch.frames["portfolios"]["quantity"].sum())
        return {"stated": stated, "found": found, "quantity_off": abs(found / stated - 1)}
    return None
