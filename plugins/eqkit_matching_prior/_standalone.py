"""A matching prior on its own, and a check of any prior against Peers' equation."""

from typing import Any

import attrs
import numpy as np

import eqkit
from eqkit import InputError, Model
from eqkit.interfaces import HasInformedLikelihood, lacks
from eqkit.modelling import Fit
from eqkit.numerics import Array
from eqkit_matching_prior._peers import STENCIL, STENCIL_WEIGHTS, flow
from eqkit_matching_prior._priors import ModelPrior, Prior, log_jacobian

_TOLERANCE = 1e-6


@attrs.frozen(eq=False)
class MatchingPrior:
    """A density up to a constant. Its arguments are the `parameters` in order, as numbers or arrays."""

    _likelihood: Any
    _prior: ModelPrior

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self._likelihood.parameters)

    def __call__(self, *values: Any) -> Any:
        return np.exp(self.log(*values))

    def log(self, *values: Any) -> Any:
        """The log of the density."""
        theta = _coordinates(self._likelihood, values)
        log_prior = self._prior(self._likelihood, theta) - log_jacobian(self._likelihood, theta)
        return log_prior.reshape(np.broadcast_shapes(*map(np.shape, values)))[()]


@attrs.frozen
class PriorCheck:
    """True when a prior solves Peers' equation at every point tried.

    Attributes
    ----------
    residual
        The largest size of the equation's left side, for one observation's information.
    """

    matches: bool
    residual: float

    def __bool__(self) -> bool:
        return self.matches


def matching_prior(model: Model | str, *samples: Any, initial: Any = "jeffreys") -> MatchingPrior:
    """The solution of Peers' equation for a model, with the sample sizes and covariates of one data set.

    Parameters
    ----------
    model
        A model with a full likelihood and a known expected information, or its name.
    *samples
        The data set, as `eqkit.run` takes it.
    initial : "jeffreys", "constant", callable or sympy expression
        The log prior where the parameter of interest has its neutral value, as a function of the others.

    Returns
    -------
    A function that gives the density, up to a constant. Its `parameters` name its arguments, and `log` gives its log.
    """
    model, fit = _fit(model, samples)
    return MatchingPrior(fit.likelihood, Prior.of(None, None, initial).on(model))


def check_prior(
    model: Model | str, *samples: Any, prior: Any = None, log_prior: Any = None, at: Any = None
) -> PriorCheck:
    """Put a prior into Peers' equation, by finite differences.

    Parameters
    ----------
    model
        A model with a full likelihood and a known expected information, or its name.
    *samples
        One data set, which gives the sample sizes and any covariates.
    prior, log_prior : callable or sympy expression
        The density or its log, of all parameters with the one of interest first. `prior` may also be
        "flat" or "jeffreys".
    at : sequence, optional
        An array of values for each parameter. By default, points around the estimate from the samples.

    Returns
    -------
    An object that is true if the prior matches. Its `residual` is the largest size of the equation's left side.
    """
    if prior is None and log_prior is None:
        raise InputError("check_prior needs prior= or log_prior=.")
    model, fit = _fit(model, samples)
    likelihood, log_density = fit.likelihood, Prior.of(prior, log_prior, None).on(model)
    if at is None:
        scales = np.diagonal(fit.peak.information[0]) ** -0.5
        theta = fit.peak.theta + scales * np.random.default_rng(0).normal(size=(8, len(scales)))
    else:
        theta = _coordinates(likelihood, tuple(at))
    direction, spread, divergence = flow(likelihood, theta)
    step = 0.005 * spread
    nearby = (theta + STENCIL[:, None, None] * step[:, None] * direction).reshape(-1, theta.shape[1])
    carried = log_density(likelihood, nearby) + np.log(
        Fit.profile_direction(likelihood.expected_information(nearby))[1]
    )
    rate = STENCIL_WEIGHTS @ carried.reshape(len(STENCIL), -1) / step + divergence
    residual = float(np.abs(rate * spread).max() * np.sqrt(np.sum(fit.n)))
    return PriorCheck(residual < _TOLERANCE, residual)


def _fit(model: Model | str, samples: tuple[Any, ...]) -> tuple[Model, Fit[Any]]:
    built: Any = eqkit.model(model) if isinstance(model, str) else model
    if reason := lacks(built, HasInformedLikelihood):
        raise InputError(f"Peers' equation cannot be set up: {reason}.")
    fit = built.fit(eqkit.reduce(built, *samples))
    if len(fit.position) > 1:
        raise InputError("A prior on its own is for one data set, not a batch.")
    return built, fit


def _coordinates(likelihood: Any, values: tuple[Any, ...]) -> Array:
    parameters = likelihood.parameters
    if len(values) != len(parameters):
        raise InputError(f"Give a value for each of: {', '.join(parameter.name for parameter in parameters)}.")
    columns = np.broadcast_arrays(*values)
    for parameter, column in zip(parameters, columns, strict=True):
        for value in (column.min(), column.max()) if column.dtype.kind in "fiu" else column.ravel():
            parameter.check("Each argument", value)
    return np.asarray(likelihood.coordinates(np.stack([column.ravel() for column in columns], axis=1).astype(float)))
