"""Comparisons of survival that assume no distribution for the lifetimes."""

import eqkit
from eqkit_survival._hazard_ratio import HazardRatio
from eqkit_survival._restricted_mean import RestrictedMean


@eqkit.hookimpl
def eqkit_models() -> dict[str, type]:
    return {model.name: model for model in (HazardRatio, RestrictedMean)}
