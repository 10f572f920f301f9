"""Listed companies. B3's list and each company's supplement give some of the fields each."""

from carteira.feeds.dataset import Dataset
from carteira.feeds.merge_rules import UpdateFields
from carteira.language import phrase
from carteira.quality.derived import key
from carteira.quality.expectations import unique
from carteira.quality.suite import Suite

NEWEST_FIELDS = UpdateFields(keys=("issuer",), dated_by="as_of")

COMPANIES = Dataset(
    name="companies",
    checks=Suite(
        named_by=("issuer",),
        required=("issuer", "as_of"),
        expectations=[unique("key", phrase("an issuer appears once"))],
        derived={"key": key("issuer")},
    ),
    imports_merge=NEWEST_FIELDS,
)
