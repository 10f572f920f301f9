"""B3's labels for events that change shares or hand out assets. A row with any other label moves no number."""

from carteira.reading.codes import OFFER_KINDS

SUBSCRIPTION = "SUBSCRICAO"
# Priority in a public offering cannot be sold, so the share loses no right and its price is not adjusted.
PRIORITY_OFFERING = "PRIORIDADE SUBS"
BONUS = "BONIFICACAO"
SPIN_OFF = "CISAO"
REDEMPTION = "RESG TOTAL RV"
ABSORPTION = "INCORPORACAO"

# New shares on offer at a price: an ordinary subscription, a priority offering, and one whose rights can be waived.
OFFERS = OFFER_KINDS
# Our label for a company absorbed in return for an asset that we cannot follow, such as a BDR.
DELISTING = "INCORPORACAO SEM SUCESSOR"
EXITS = (REDEMPTION, DELISTING)
SPIN_OFFS = (SPIN_OFF, "CIS RED CAP", "CIS RED CAP QTD")
# The holder ends with another number of the same share, or also with another asset.
DISTRIBUTIONS = ("DESDOBRAMENTO", "GRUPAMENTO", BONUS, *SPIN_OFFS, "REST CAP C RED", "REST CAP ACOES", ABSORPTION)
