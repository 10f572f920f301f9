"""The kinds of corporate event, and where a row came from. Each value is the text that the warehouse stores."""

from enum import StrEnum

from carteira.language import phrase


class Source(StrEnum):
    USER = phrase("user")
    HISTORY = phrase("history")  # B3's list of all the cash that a company has paid
    SUPPLEMENT = phrase("supplement")  # B3's list of a company's events in the last year
    FUND = phrase("fund")  # B3's list of a fund's events
    SHIPPED = phrase("shipped")  # known_changes.csv
    PORTFOLIOS = phrase("portfolios")  # read from a change in B3's portfolios
    DETECTED = phrase("detected")  # read from the quotes


class ChangeKind(StrEnum):
    """How one ticker leads to another."""

    RENAME = phrase("rename")
    CONVERSION = phrase("conversion")  # into another class of the same company
    MERGER = phrase("merger")
    SPIN_OFF = "spin_off"  # the only kind in which the old ticker goes on
    NONE = "none"  # a user's row that cancels a shipped or detected change


class CashKind(StrEnum):
    """B3's labels for cash distributions (proventos em dinheiro)."""

    DIVIDEND = "DIVIDENDO"
    INTEREST_ON_CAPITAL = "JRS CAP PROPRIO"  # JCP
    INCOME = "RENDIMENTO"
    CAPITAL_RETURN = "REST CAP DIN"
    AMORTISATION = "AMORTIZACAO"


# These count towards yields and are left out of price-return levels. The others give capital back.
ORDINARY_CASH = (CashKind.DIVIDEND, CashKind.INTEREST_ON_CAPITAL, CashKind.INCOME)


class ShareEventKind(StrEnum):
    """B3's labels for events that change shares or hand out assets.

    A row of B3's with any other label moves no number. A user's row may have any label, since its columns say
    what it does.
    """

    SPLIT = "DESDOBRAMENTO"
    REVERSE_SPLIT = "GRUPAMENTO"
    BONUS = "BONIFICACAO"
    SUBSCRIPTION = "SUBSCRICAO"
    WAIVABLE_SUBSCRIPTION = "SUBS C RENUNC"
    # Priority in a public offering cannot be sold, so the share loses no right and its price is not adjusted.
    PRIORITY_OFFERING = "PRIORIDADE SUBS"
    SPIN_OFF = "CISAO"
    SPIN_OFF_REDUCING_CAPITAL = "CIS RED CAP"
    SPIN_OFF_REDUCING_SHARES = "CIS RED CAP QTD"
    CAPITAL_RETURN_REDUCING_SHARES = "REST CAP C RED"
    CAPITAL_RETURN_IN_SHARES = "REST CAP ACOES"
    ABSORPTION = "INCORPORACAO"
    REDEMPTION = "RESG TOTAL RV"
    # Our own label, for a company absorbed in return for an asset that we cannot follow, such as a BDR.
    DELISTING = "INCORPORACAO SEM SUCESSOR"


# New shares are on offer at a price.
OFFERS = (ShareEventKind.SUBSCRIPTION, ShareEventKind.WAIVABLE_SUBSCRIPTION, ShareEventKind.PRIORITY_OFFERING)
# The security ends, and has no successor.
EXITS = (ShareEventKind.REDEMPTION, ShareEventKind.DELISTING)
SPIN_OFFS = (
    ShareEventKind.SPIN_OFF,
    ShareEventKind.SPIN_OFF_REDUCING_CAPITAL,
    ShareEventKind.SPIN_OFF_REDUCING_SHARES,
)
# The holder ends with another number of the same share, or also with another asset.
DISTRIBUTIONS = (
    ShareEventKind.SPLIT,
    ShareEventKind.REVERSE_SPLIT,
    ShareEventKind.BONUS,
    *SPIN_OFFS,
    ShareEventKind.CAPITAL_RETURN_REDUCING_SHARES,
    ShareEventKind.CAPITAL_RETURN_IN_SHARES,
    ShareEventKind.ABSORPTION,
)
