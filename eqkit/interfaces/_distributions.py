"""What models and approximations hand to tests.

Each object holds a batch of data sets. Its arrays have the data sets on their first axis, with length 1
where they share a value, so that `eqkit.numerics.take` can narrow it. Arguments are one-dimensional arrays
that broadcast against the batch; one data set may be asked about many values at once.
"""

from typing import Protocol

import attrs

from eqkit.interfaces._offers import capability
from eqkit.interfaces._parameter import Interval
from eqkit.numerics import Array, Tails


class Pivot(Protocol):
    """The tails of a statistic, as a function of the value that the parameter is supposed to have.

    The lower tail, F(value) = P(statistic <= observed; value), must fall as the value rises. Tests get their p-values
    from it, and `invert` turns it into an interval.

    It may also have ``notes()``, giving cautions for the result, and any of the `PivotTraits`.
    """

    def tails(self, value: Array, /) -> Tails:
        """Both tails of the statistic at its observed value, if the parameter were `value`.

        `value` is a one-dimensional array that broadcasts against the data sets.
        """


class Posterior(Protocol):
    """The marginal posterior distribution of the parameter of interest."""

    def tails(self, value: Array, /) -> Tails:
        """log P(parameter <= value) and log P(parameter >= value)."""


class Profile(Protocol):
    """The likelihood of the parameter of interest, maximised over the others."""

    def root(self, value: Array, /) -> Array:
        """The signed root of the likelihood ratio statistic, positive below the estimate."""

    def standard_error(self, value: Array, /) -> Array:
        """The estimate's standard error from the information at the constrained estimate."""


class Located(Protocol):
    """Where a distribution lies on its family's scale of positions."""

    @property
    def centre(self) -> Array:
        """Roughly the middle."""

    @property
    def spread(self) -> Array:
        """Roughly the standard deviation."""


class Distribution(Located, Protocol):
    """The distribution of the statistic at one value of the parameter."""

    def tails(self, position: Array, /) -> Tails:
        """Both tails at any position on the real line."""


class Tilted(Located, Protocol):
    """An exponential family at one value of the parameter. Its root is exactly 0 at the centre.

    It may have ``series_step``, the least size of its root that rounding leaves usable. By default that is 0.02.
    """

    def roots(self, position: Array, /) -> tuple[Array, Array]:
        """The likelihood root w, and log(u / w) for Skovgaard's u, had the statistic been at `position`."""


class Positions(Protocol):
    """A statistic on an increasing scale that spans the real line and makes it roughly normal."""

    @property
    def observed(self) -> Array:
        """The position of the observed statistic."""

    def statistic(self, position: Array, /) -> Array:
        """The statistic at a position, which may be infinite."""


class Family(Positions, Protocol):
    """The distributions of a statistic with monotone likelihood ratio, free of nuisance parameters.

    That of a discrete statistic also has ``is_lattice = True``, or ``cell(position)`` if it is a smooth approximation.
    On a lattice, each count's probability is spread evenly from half below it to half above.
    """

    def distribution(self, value: Array, /) -> Distribution:
        """The distribution at one value of the parameter for each data set."""


class ExponentialFamily(Positions, Protocol):
    """The sufficient statistic for the parameter, given those for the nuisance parameters."""

    def tilted(self, value: Array, /) -> Tilted:
        """The member at one value of the parameter for each data set."""


@capability("cells")
class HasCells(Protocol):
    """Is for a family, or exponential family, that is a smooth approximation to a discrete statistic."""

    def cell(self, position: Array, /) -> Interval[Array]:
        """The positions half a step either side."""


@capability("interval of its own")
class HasOwnInterval(Protocol):
    """Is for a pivot whose tails move in steps, where a search for a root would only come near the ends."""

    def inverted(self, tail: float, /) -> Interval[Array]:
        """The least and the greatest value at which neither tail is below `tail`. `invert` returns them as they are."""


def is_lattice(family: Family) -> bool:
    """Whether a family's positions are counts."""
    return getattr(family, "is_lattice", None) or False


@attrs.frozen(eq=False)
class FamilyPivot:
    """The pivot of a family: its tails at the observed position.

    Attributes
    ----------
    family
        The distributions of the statistic.
    """

    family: Family

    def tails(self, value: Array) -> Tails:
        """Both tails at the observed position. For counts, each includes the observed count."""
        distribution, observed = self.family.distribution(value), self.family.observed
        if is_lattice(self.family):
            return Tails(distribution.tails(observed + 0.5).log_lower, distribution.tails(observed - 0.5).log_upper)
        return distribution.tails(observed)
