"""An example plugin for eqkit. The hooks say what it offers, and by which names."""

from eqkit import Approximation, Model, Test, hookimpl
from eqkit_example.linked_wald import LinkedWald
from eqkit_example.minimal_effect import MinimalEffect
from eqkit_example.rayleigh import RayleighScale


@hookimpl
def eqkit_models() -> dict[str, type[Model]]:
    return {RayleighScale.name: RayleighScale}


@hookimpl
def eqkit_approximations() -> dict[str, type[Approximation]]:
    return {LinkedWald.name: LinkedWald}


@hookimpl
def eqkit_tests() -> dict[str, type[Test]]:
    return {MinimalEffect.name: MinimalEffect}
