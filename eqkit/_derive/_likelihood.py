"""A derivation applied to samples."""

from collections.abc import Sequence

import attrs
import numpy as np

from eqkit._derive._derivation import Compiled, Derivation, symmetric_index
from eqkit._derive._integration import integrated_information
from eqkit.interfaces import LinkedCoordinates, Parameter, Point
from eqkit.numerics import Array

_MOST_TERMS = 200_000


@attrs.frozen(eq=False)
class DerivedLikelihood(LinkedCoordinates):
    """Sums over observations, not over sufficient statistics, which would cancel for data far from 0."""

    derivation: Derivation
    samples: tuple[Array, ...]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.derivation.parameters

    def log_likelihood(self, theta: Array) -> Array:
        return self._total(self.derivation.values, theta)[:, 0]

    def point(self, theta: Array) -> Point:
        size = theta.shape[1]
        total = self._total(self.derivation.up_to_second, theta)
        return Point(theta, total[:, 0], total[:, 1 : size + 1], -total[:, size + 1 + symmetric_index(size, 2)])

    def information_gradient(self, theta: Array) -> Array:
        return -self._total(self.derivation.third, theta)[:, symmetric_index(theta.shape[1], 3)]

    def contributions(self, theta: Array) -> tuple[Array, Array]:
        pairs = zip(self.derivation.up_to_second, self.samples, strict=True)
        terms = np.concatenate([each_term(f, x, theta)[: theta.shape[1] + 1] for f, x in pairs], axis=2)
        return terms[0], np.moveaxis(terms[1:], 0, 2)

    def expected_information(self, theta: Array) -> Array:
        size = theta.shape[1]
        if self.derivation.structure.information:
            each = [_columns(function, theta).reshape(-1, size, size) for function in self.derivation.information]
        else:
            each = [integrated_information(self.derivation, sample, theta) for sample in range(len(self.samples))]
        return np.asarray(sum(x.shape[1] * information for x, information in zip(self.samples, each, strict=True)))

    def natural(self, theta: Array) -> tuple[Array, Array]:
        size = theta.shape[1]
        columns = _columns(self.derivation.natural, theta)
        return columns[:, :size], columns[:, size:].reshape(-1, size, size)

    def natural_interest(self, linked: Array) -> tuple[Array, Array]:
        columns = _columns(self.derivation.natural_interest, linked[:, None])
        return columns[:, 0], columns[:, 1]

    def _total(self, functions: Sequence[Compiled], theta: Array) -> Array:
        totals = [_summed(function, x, theta) for function, x in zip(functions, self.samples, strict=True)]
        return sum(totals[1:], totals[0])


def each_term(function: Compiled, x: Array, theta: Array) -> Array:
    """Shape (outputs, rows, observations)."""
    with np.errstate(all="ignore"):
        outputs = function(x, *theta.T[:, :, None])
    terms = np.empty((len(outputs), len(theta), x.shape[1]))
    for row, output in zip(terms, outputs, strict=True):
        row[:] = output
    return terms


def _summed(function: Compiled, x: Array, theta: Array) -> Array:
    """Shape (rows, outputs), computed in blocks of rows to bound the memory."""
    block = max(1, _MOST_TERMS // x.shape[1])
    if len(theta) <= block:
        with np.errstate(all="ignore"):
            return np.asarray(each_term(function, x, theta).sum(axis=2).T)
    blocks = [slice(start, start + block) for start in range(0, len(theta), block)]
    return np.concatenate([_summed(function, x if len(x) == 1 else x[rows], theta[rows]) for rows in blocks])


def _columns(function: Compiled, theta: Array) -> Array:
    with np.errstate(all="ignore"):
        outputs = function(*theta.T)
    columns = np.empty((len(theta), len(outputs)))
    for column, output in zip(columns.T, outputs, strict=True):
        column[:] = output
    return columns
