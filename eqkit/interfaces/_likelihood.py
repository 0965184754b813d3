"""The full likelihood of a batch of data sets, for methods that need every parameter.

Parameters are on their link scales, where a change of units is only a shift.
"""

from typing import NamedTuple, Protocol

import numpy as np

from eqkit.interfaces._parameter import Parameter
from eqkit.numerics import Array


class Point(NamedTuple):
    """The log-likelihood and its derivatives at one theta for each data set.

    Attributes
    ----------
    theta
        The d parameters on their link scales, in the shape (rows, d).
    value
        The log-likelihood.
    score
        Its gradient, in the shape (rows, d).
    information
        The observed information, in the shape (rows, d, d).
    """

    theta: Array
    value: Array
    score: Array
    information: Array


class Likelihood(Protocol):
    """A smooth likelihood of independent observations.

    ``theta`` has a row for each data set and a column for each of the d parameters, the one of interest first. Each
    column is on its parameter's link scale, where it is unbounded. A likelihood of one data set broadcasts against any
    number of rows.

    One that may hold censored observations also has ``events``, the number in each data set that are not censored.
    """

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The name and bounds of each column of theta."""

    def values(self, theta: Array, /) -> Array:
        """The parameters as users write them."""

    def coordinates(self, values: Array, /) -> Array:
        """The inverse of `values`."""

    def log_likelihood(self, theta: Array, /) -> Array:
        """The log-likelihood of each row, up to a constant."""

    def point(self, theta: Array, /) -> Point:
        """The log-likelihood with its score and observed information."""

    def information_gradient(self, theta: Array, /) -> Array:
        """Shape (rows, d, d, d): the observed information, differentiated along the last axis."""

    def contributions(self, theta: Array, /) -> tuple[Array, Array]:
        """Each observation's log-likelihood and score: shapes (rows, n) and (rows, n, d)."""


class InformedLikelihood(Likelihood, Protocol):
    """A likelihood whose expected information is known."""

    def expected_information(self, theta: Array, /) -> Array:
        """The expected information, in the shape (rows, d, d)."""


class CanonicalLikelihood(InformedLikelihood, Protocol):
    """The likelihood of a full exponential family: d natural parameters for d parameters."""

    def natural(self, theta: Array, /) -> tuple[Array, Array]:
        """The natural parameters (rows, d) and their Jacobian (rows, d, d), with theta on the last axis."""

    def natural_interest(self, linked: Array, /) -> tuple[Array, Array]:
        """The combination of natural parameters that depends on the first column alone, and its slope.

        Called only on a model that has an exponential family for its parameter of interest.
        """


class ContinuousLikelihood(Likelihood, Protocol):
    """The likelihood of continuous observations, none of them censored.

    There are m observed numbers in all, over every sample and observed column, in any one order. Both methods may
    work with an increasing function of each, such as its logarithm, so long as they use the same one.
    """

    def directions(self, theta: Array, /) -> Array:
        """Shape (rows, m, d): how each number moves with theta while its quantile stays, -(dF / dtheta) / f.

        Called only at the estimate. The d columns may be replaced by any basis of the space that they span.
        """

    def data_slopes(self, theta: Array, /) -> tuple[Array, Array]:
        """The log-likelihood's derivative in each number (rows, m), and that differentiated in theta (rows, m, d)."""


class LinkedCoordinates:
    """`values` and `coordinates` for a likelihood whose columns are just its linked parameters."""

    __slots__ = ()

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The name and bounds of each column of theta. A subclass must define it."""
        raise NotImplementedError

    def values(self, theta: Array) -> Array:
        """The parameters as users write them."""
        return np.stack([each.unlink(column) for each, column in zip(self.parameters, theta.T, strict=True)], axis=1)

    def coordinates(self, values: Array) -> Array:
        """The inverse of `values`."""
        return np.stack([each.link(column) for each, column in zip(self.parameters, values.T, strict=True)], axis=1)
