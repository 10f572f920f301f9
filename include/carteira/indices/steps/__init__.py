"""The steps that an index definition can list."""

from typing import Annotated

from pydantic import Field

from carteira.indices.steps import preparation, ranking, screens, universe, weights

AnyStep = Annotated[
    universe.Eligible
    | universe.MemberOf
    | universe.PrivateList
    | universe.Sector
    | universe.ListingSegment
    | universe.OnePerCompany
    | universe.UnitOrShares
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
