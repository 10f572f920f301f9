"""Marks the English that the page shows, at the place that writes it. `templates` says how to name the fields.

These functions only fill in the English. The mark is what lets extraction find the template, and the reader
recognise the stored sentence later.
"""


def phrase(template: str, /, **fields: object) -> str:
    """Without fields, the template itself."""
    return template.format(**fields) if fields else template


def counted_phrase(template: str, /, count: int, **fields: object) -> str:
    """The same, where a translation depends on whether `count` is 1. No other phrase has a field of that name."""
    return template.format(count=count, **fields)
