"""Writes the table of the indices that a data folder runs."""

from carteira.indices.definition import Catalogue, Definition
from carteira.warehouse.store import Warehouse


def write_indices(
    warehouse: Warehouse, catalogue: Catalogue, definitions: list[Definition], needs: dict[str, str | None]
) -> None:
    """An index that is not in `needs` was not worked on, and keeps what it was said to need."""
    stored_needs = {row["index_code"]: row["needs"] for row in warehouse.records("FROM indices")}
    all_needs = stored_needs | needs
    rows = [
        {
            "index_code": definition.code,
            "name": definition.name,
            "built_in": definition.code in catalogue.built_in,
            "position": position,
            "needs": all_needs.get(definition.code),
        }
        for position, definition in enumerate(definitions)
    ]
    warehouse.replace("indices", warehouse.shaped_for("indices", rows))
