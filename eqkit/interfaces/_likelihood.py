"""The full likelihood of a batch of data sets, for methods that need every parameter.

``theta`` has a row for each data set and a column for each of the d parameters, the one of interest first.
A likelihood of one data set broadcasts against any number of rows.
"""

from typing import Protocol

from eqkit.interfaces._parameter import Parameter
from eqkit.numerics import Array


class Likelihood(Protocol):
    """A smooth likelihood of independent observations."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The name and bounds of each column of theta."""

    @property
    def mle(self) -> Array:
        """The maximum likelihood estimate."""

    def constrained(self, value: Array, /) -> Array:
        """The theta that maximises the likelihood with its first column fixed at `value`."""

    def log_likelihood(self, theta: Array, /) -> Array:
        """Up to a constant."""

    def score(self, theta: Array, /) -> Array:
        """Shape (rows, d)."""

    def observed_information(self, theta: Array, /) -> Array:
        """Shape (rows, d, d)."""

    def contributions(self, theta: Array, /) -> tuple[Array, Array]:
        """Each observation's log-likelihood and score: shapes (rows, n) and (rows, n, d)."""


class InformedLikelihood(Likelihood, Protocol):
    """A likelihood whose expected information is known."""

    def expected_information(self, theta: Array, /) -> Array:
        """Shape (rows, d, d)."""

    def information_gradient(self, theta: Array, /) -> Array:
        """Shape (rows, d, d, d): the expected information differentiated along the last axis."""


class CanonicalLikelihood(InformedLikelihood, Protocol):
    """The likelihood of a full exponential family: d natural parameters for d parameters."""

    def natural(self, theta: Array, /) -> tuple[Array, Array]:
        """The natural parameters (rows, d) and their Jacobian (rows, d, d), with theta on the last axis."""
