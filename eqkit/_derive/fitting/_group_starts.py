"""Starting values for a family in a design, from a rough fit to each group."""

from typing import NamedTuple

import numpy as np

from eqkit._derive.algebra._derivation import SEEN
from eqkit._derive.fitting._likelihood import DerivedLikelihood, Sample
from eqkit._derive.fitting._rows import Family
from eqkit._derive.fitting._starts import starting_values
from eqkit.modelling.likelihood._boundary import pinned
from eqkit.modelling.likelihood._newton import maximise
from eqkit.numerics import Array

# Each group stands as so many of its quantiles, so that groups of any size are fitted in one batch.
_QUANTILES = 15


class GroupFits(NamedTuple):
    """The density's own linked parameters, and those with the interest, as (data sets, groups, parameters)."""

    own: Array
    theta: Array


def fit_each_group(family: Family, y: Array, event: Array | None, indicators: Array) -> GroupFits:
    members = np.broadcast_to(indicators.swapaxes(1, 2) == 1, (len(y), indicators.shape[2], y.shape[1]))
    order = np.where(members, y[:, None], np.inf).argsort(axis=2)
    ranks = ((np.arange(_QUANTILES) + 0.5) / _QUANTILES * members.sum(axis=2, keepdims=True)).astype(np.intp)
    places = np.take_along_axis(order, ranks, axis=2).reshape(len(y), -1)

    def picked(values: Array) -> Array:
        return np.take_along_axis(values, places, axis=1).reshape(-1, _QUANTILES)

    # A group's quantiles may all be limits, which would leave nothing to fit.
    codes = None if event is None else np.where((picked(event) == SEEN).any(axis=1, keepdims=True), picked(event), SEEN)
    likelihood = DerivedLikelihood(family.derivation, (Sample((picked(y),), codes),))
    given = dict(family.model.start)
    guess = starting_values(likelihood.with_samples((Sample((picked(y),)),)), given)[0]
    peak, found = maximise(likelihood, guess.copy(), 0, iterations=25, may_pin=True, enough=1e-3)
    own = np.where((found & ~pinned(peak).any(axis=1))[:, None], peak.theta, guess)
    substitution = family.derivation.substitution
    theta = own if substitution is None else substitution.forward(own)
    return GroupFits(*(each.reshape(*members.shape[:2], -1) for each in (own, theta)))
