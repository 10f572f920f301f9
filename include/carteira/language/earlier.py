"""Sentences that only release 0.1.0 wrote. They are marked here because its data folders still hold them."""

from carteira.language.phrases import phrase

PHRASES = (
    phrase("{new_ticker} starts the day after {old_ticker} stops, {move:+.1%} from its last close"),
    phrase("B3 lists an event as {label!r}, which is not a known kind; not used"),
    phrase("BDRs' cash distributions are not fetched, so levels lack those that you have not imported"),
    phrase("the same members and weights; quantities, dates or the basis of an input changed"),
    phrase("the file is in quarantine"),
    phrase("it is the portfolio in force, not a preview"),
)
