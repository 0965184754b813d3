"""Matching priors and the approximations that use them (Zhang's dissertation), with its two models."""

from eqkit import Approximation, Model, hookimpl
from eqkit_matching_prior._cox_reid import CoxReid
from eqkit_matching_prior._diciccio_martin import DiCiccioMartin
from eqkit_matching_prior._exponential_ratio import ExponentialRatio
from eqkit_matching_prior._logistic import Logistic
from eqkit_matching_prior._standalone import check_prior, matching_prior

__all__ = ["check_prior", "matching_prior"]


@hookimpl
def eqkit_models() -> dict[str, type[Model]]:
    return {piece.name: piece for piece in (ExponentialRatio, Logistic)}


@hookimpl
def eqkit_approximations() -> dict[str, type[Approximation]]:
    return {piece.name: piece for piece in (CoxReid, DiCiccioMartin)}
