"""The everyday models: differences, ratios and proportions."""

from eqkit import Model, Test, hookimpl
from eqkit_everyday._agreement import Agreement
from eqkit_everyday._binomial import Binomial, PoissonRatio
from eqkit_everyday._count_outside import CountOutside, HasDifferences
from eqkit_everyday._difference import NormalDifference
from eqkit_everyday._estimate import PublishedEstimate
from eqkit_everyday._exponential_ratio import ExponentialRatio
from eqkit_everyday._odds_ratio import OddsRatio
from eqkit_everyday._proportions import ProportionDifference
from eqkit_everyday._risk_ratio import RiskRatio
from eqkit_everyday._scales import ExponentialMean, NormalVariance
from eqkit_everyday._standardized import NormalStandardized
from eqkit_everyday._variance_ratio import VarianceRatio

__all__ = ["HasDifferences"]


@hookimpl
def eqkit_models() -> dict[str, type[Model]]:
    continuous = (
        NormalDifference,
        Agreement,
        PublishedEstimate,
        NormalStandardized,
        ExponentialMean,
        ExponentialRatio,
        NormalVariance,
        VarianceRatio,
    )
    counted = (Binomial, OddsRatio, PoissonRatio, ProportionDifference, RiskRatio)
    return {piece.name: piece for piece in (*continuous, *counted)}


@hookimpl
def eqkit_tests() -> dict[str, type[Test]]:
    return {CountOutside.name: CountOutside}
