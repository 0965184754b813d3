"""The everyday models: differences, ratios and proportions."""

from eqkit import Model, hookimpl
from eqkit_everyday._difference import NormalDifference, PublishedEstimate


@hookimpl
def eqkit_models() -> dict[str, type[Model]]:
    return {piece.name: piece for piece in (NormalDifference, PublishedEstimate)}
