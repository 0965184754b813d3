"""The partial likelihood of Cox (1972), with the rule of Efron (1977) for ties.

The rows of a stratum stand together, the longest time first, so each risk set is a running sum. Of d tied events, the
k-th leaves k / d of their own weight out of it.
"""

from typing import Self

import attrs
import numpy as np

from eqkit.interfaces import LinkedCoordinates, Parameter, Point
from eqkit.numerics import Array, Index, Mask


@attrs.frozen(eq=False)
class PartialLikelihood(LinkedCoordinates):
    """`x` has the shape (data sets, columns, rows). `ties` and `stratum` say where each row's own start and stop."""

    _parameters: tuple[Parameter, ...]
    x: Array
    ended: Mask
    fraction: Array
    ties: tuple[Index, Index]
    stratum: tuple[Index, Index]

    @classmethod
    def of(cls, parameters: tuple[Parameter, ...], x: Array, times: Array, ended: Mask, strata: Index) -> Self:
        order = np.lexsort((-times, strata), axis=1)
        times = np.take_along_axis(times, order, 1)
        ended = np.take_along_axis(ended, order, 1)
        strata = np.take_along_axis(strata, order, 1)
        starts_stratum = np.diff(strata, axis=1, prepend=-1) != 0
        ties = _runs(starts_stratum | (np.diff(times, axis=1, prepend=-1) != 0))
        events = _running(ended.astype(float))
        rank = events[:, :-1] - _at(events, ties[0])
        fraction = rank / np.maximum(_between(events, *ties), 1)
        ordered = np.take_along_axis(x.swapaxes(1, 2), order[:, None], 2)
        return cls(parameters, ordered, ended, fraction * ended, ties, _runs(starts_stratum))

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self._parameters

    @property
    def events(self) -> Array:
        return np.asarray(self.ended.sum(axis=1), float)

    def log_likelihood(self, theta: Array) -> Array:
        return self._weights(theta)[0]

    def point(self, theta: Array) -> Point:
        value, weights, totals = self._weights(theta)
        jumps = self.ended / totals
        # Breslow's cumulative hazard, which an event's own ties reach only in part.
        hazard = _between(_running(jumps), self.ties[0], self.stratum[1])
        hazard -= self.ended * _between(_running(jumps * self.fraction), *self.ties)
        expected = weights * hazard
        means = np.stack([self._at_risk(weights * column) for column in self.x.swapaxes(0, 1)], axis=1) * jumps[:, None]
        score = (self.x @ (self.ended - expected)[:, :, None])[:, :, 0]
        information = (self.x * expected[:, None]) @ self.x.swapaxes(1, 2) - means @ means.swapaxes(1, 2)
        return Point(theta, value, score, information)

    def _weights(self, theta: Array) -> tuple[Array, Array, Array]:
        """The log-likelihood, each row's relative hazard, and the total of its risk set."""
        predictor = (theta[:, None] @ self.x)[:, 0]
        predictor -= predictor.max(axis=1, keepdims=True)
        weights = np.exp(predictor)
        totals = np.where(self.ended, self._at_risk(weights), 1.0)
        return (self.ended * (predictor - np.log(totals))).sum(axis=1), weights, totals

    def _at_risk(self, values: Array) -> Array:
        whole = _between(_running(values), self.stratum[0], self.ties[1])
        return whole - self.fraction * _between(_running(values * self.ended), *self.ties)


def _runs(is_first: Mask) -> tuple[Index, Index]:
    """For each row, the first row of its run and the one after its last."""
    rows = is_first.shape[1]
    places = np.arange(rows)
    first = np.maximum.accumulate(np.where(is_first, places, 0), axis=1)
    following = np.where(np.roll(is_first, -1, axis=1), places + 1, rows)
    return first, np.minimum.accumulate(following[:, ::-1], axis=1)[:, ::-1]


def _running(values: Array) -> Array:
    sums = np.zeros((len(values), values.shape[1] + 1))
    np.cumsum(values, axis=1, out=sums[:, 1:])
    return sums


def _at(sums: Array, places: Index) -> Array:
    return np.asarray(sums.ravel()[places + sums.shape[1] * np.arange(len(sums))[:, None]])


def _between(sums: Array, start: Index, stop: Index) -> Array:
    return _at(sums, stop) - _at(sums, start)
