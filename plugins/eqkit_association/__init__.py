"""How strongly two things go together: a correlation, a line, and the share of variance that groups explain."""

from eqkit import Model, hookimpl
from eqkit_association._correlation import Correlation, CorrelationModel
from eqkit_association._deming import Deming
from eqkit_association._one_way import OneWay

__all__ = ["Correlation"]


@hookimpl
def eqkit_models() -> dict[str, type[Model]]:
    return {piece.name: piece for piece in (CorrelationModel, Deming, OneWay)}
