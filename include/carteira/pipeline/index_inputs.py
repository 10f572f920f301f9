"""The checksum topics that an index's compositions rest on."""

from collections.abc import Collection
from dataclasses import dataclass

from carteira.indices.definition import Catalogue, Definition
from carteira.language import phrase
from carteira.metrics.catalogue import names_in
from carteira.metrics.metric import Family
from carteira.pipeline.topics import IBOVESPA_LEVELS, PRICE_TOPICS, Subject, Topic

_OF_EVERY_INDEX = (
    *PRICE_TOPICS,
    Topic(Subject.FREE_FLOAT),
    Topic(Subject.UNDELIVERED_EVENTS),
    Topic(Subject.ROWS_SET_ASIDE),
    Topic(Subject.STOPS_IN_TRADING),
)
_STEPS_THAT_READ_SECTORS = {"sector", "listing_segment"}


@dataclass(frozen=True)
class TopicGroup:
    """Topics that share one checksum in a revision, and one name in its cause."""

    name: str
    topics: tuple[Topic, ...]


def topics_of_index(
    definition: Definition, catalogue: Catalogue, official_portfolios: Collection[Topic]
) -> list[TopicGroup]:
    """Every index rests on all of `official_portfolios`, since any of them may reveal a free float."""
    used = catalogue.with_dependencies(definition)
    groups = [TopicGroup(str(topic), (topic,)) for topic in _market_topics(used)]
    lists = tuple(Topic(Subject.ELIGIBILITY_LIST, one.code) for one in used)
    groups.append(TopicGroup(phrase("B3's portfolios"), tuple(official_portfolios)))
    groups.append(TopicGroup(phrase("eligibility lists"), lists))
    groups.append(TopicGroup(phrase("definition"), (Topic(Subject.DEFINITION, definition.code),)))
    return groups


def _market_topics(definitions: list[Definition]) -> list[Topic]:
    measures: set[str] = set()
    steps: set[str] = set()
    for definition in definitions:
        measures.update(definition.measures)
        steps.update(step.step for step in definition.steps)

    topics = list(_OF_EVERY_INDEX)
    if measures & names_in(Family.BETA):
        topics.append(IBOVESPA_LEVELS)
    if "company_value" in measures:
        topics.append(Topic(Subject.SHARE_COUNTS))
    if steps & _STEPS_THAT_READ_SECTORS:
        topics.append(Topic(Subject.SECTORS))
    return topics
