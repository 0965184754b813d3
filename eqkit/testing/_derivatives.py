"""A model's derivatives against finite differences."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eqkit._data._censored import is_censored
from eqkit.interfaces import (
    HasCanonicalLikelihood,
    HasContinuousLikelihood,
    HasLikelihood,
    HasProfile,
    Model,
    ModelTraits,
    lacks,
    offers,
)
from eqkit.modelling import Fit
from eqkit.numerics import Array
from eqkit.testing._case import Case, NotApplicable, expect

_TOLERANCE = 1e-5


def check_derivatives(case: Case) -> None:
    """Each derivative that a model's likelihood or profile offers matches a finite difference."""
    expect(not (flaws := ModelTraits.of(case.procedure.model).flaws), " ".join(flaws))
    samples = case.dataset()
    outcome = case.procedure(*samples)._outcome
    model = outcome.problem.model
    if lacks(model, HasLikelihood) and lacks(model, HasProfile):
        raise NotApplicable("the model has no likelihood")
    if offers(model, HasLikelihood):
        _check_likelihood(model, model.fit(outcome.data), is_whole=not any(map(is_censored, samples)))
    if offers(model, HasProfile):
        # A t statistic has an error of its own.
        fit = model.fit(outcome.data) if offers(model, HasLikelihood) else outcome.data
        estimate, error = fit.estimate, fit.standard_error
        below, above = model.profile(outcome.data).root(estimate + 0.002 * error * np.array([-1, 1]))
        expect(
            abs(below - above - 0.004) < 1e-5, "At the estimate, the likelihood root must fall by 1 a standard error."
        )
        expect(abs(below + above) < 1e-4, "The likelihood root must be 0 at the estimate.")


def _check_likelihood(model: Model, fit: Fit[Any], *, is_whole: bool) -> None:
    """Censored data, which are not whole, have neither natural parameters nor slopes in the observations."""
    likelihood = fit.likelihood
    scale = np.diagonal(fit.peak.information[0]) ** -0.5
    # Away from the peak, where a wrong factor in the score cannot hide behind a zero.
    theta = fit.peak.theta + scale * np.linspace(0.3, 0.7, len(scale))
    point = likelihood.point(theta)

    def compare(name: str, claimed: Array, function: Callable[[Array], Array], units: Array | float = 1.0) -> None:
        shifts = np.diag(1e-3 * scale)
        found = np.stack([function(theta + shift) - function(theta - shift) for shift in shifts], axis=-1) / 2e-3
        gap = np.abs(claimed * scale - found) * units
        expect(gap <= _TOLERANCE * (1 + np.abs(found * units)), f"The {name} does not match a finite difference.")

    expect(np.isclose(point.value, likelihood.log_likelihood(theta)), "point() and log_likelihood() disagree.")
    compare("score", point.score, likelihood.log_likelihood)
    compare("observed information", point.information, lambda at: -likelihood.point(at).score, scale[:, None])
    units = np.outer(scale, scale)[:, :, None]
    compare(
        "information's gradient",
        likelihood.information_gradient(theta),
        lambda at: likelihood.point(at).information,
        units,
    )
    scores = likelihood.contributions(theta)[1]
    compare("score of an observation", scores, lambda at: likelihood.contributions(at)[0])
    compare("sum of the observations' scores", scores.sum(axis=1), likelihood.log_likelihood)
    if is_whole and offers(model, HasContinuousLikelihood):
        mixed = likelihood.data_slopes(theta)[1]
        units = 1 / np.abs(mixed * scale).max()
        compare("derivative of the slopes in the data", mixed, lambda at: likelihood.data_slopes(at)[0], units)
    if is_whole and offers(model, HasCanonicalLikelihood):
        jacobian = likelihood.natural(theta)[1]
        units = 1 / np.abs(jacobian * scale).max(axis=2, keepdims=True)
        compare("Jacobian of the natural parameters", jacobian, lambda at: likelihood.natural(at)[0], units)
        gap = (likelihood.expected_information(fit.peak.theta) - fit.peak.information) * np.outer(scale, scale)
        expect(np.abs(gap) < _TOLERANCE, "In a full exponential family, both informations must agree at the estimate.")
