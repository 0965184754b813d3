"""Equivalence of two multivariate normal means (Clarkson 2010)."""

from eqkit import Model, Test, hookimpl
from eqkit_multivariate._lrt import Lrt
from eqkit_multivariate._model import MultivariateNormal


@hookimpl
def eqkit_models() -> dict[str, type[Model]]:
    return {MultivariateNormal.name: MultivariateNormal}


@hookimpl
def eqkit_tests() -> dict[str, type[Test]]:
    return {Lrt.name: Lrt}
