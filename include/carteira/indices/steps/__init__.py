"""The steps that an index definition can list.

Each step's docstring says what it requires and what it sets. Plain names there are attributes of the `Selection` that
the steps pass along. Every step that drops assets also records a criterion, which says why.
"""

from typing import Annotated

from pydantic import Field

from carteira.indices.steps import preparation, private_list, ranking, screens, share_classes, universe, weights

AnyStep = Annotated[
    universe.Eligible
    | universe.MemberOf
    | private_list.PrivateList
    | universe.Sector
    | universe.ListingSegment
    | share_classes.OnePerCompany
    | share_classes.UnitOrShares
    | universe.FollowSpinOffs
    | screens.Threshold
    | screens.Presence
    | screens.NoPennyStock
    | ranking.Top
    | ranking.Cumulative
    | preparation.MeasureOn
    | preparation.CountFromHere
    | preparation.DividendScore
    | weights.Weigh
    | weights.Cap
    | weights.Blend,
    Field(discriminator="step"),
]
