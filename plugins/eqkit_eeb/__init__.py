"""The B-value and the empirical equivalence bound (Zhao, Caffo and Ewen)."""

from eqkit import Test, hookimpl
from eqkit_eeb._distribution import BValueDistribution
from eqkit_eeb._two_stage import EmpiricalBound

__all__ = ["BValueDistribution"]


@hookimpl
def eqkit_tests() -> dict[str, type[Test]]:
    return {EmpiricalBound.name: EmpiricalBound}
