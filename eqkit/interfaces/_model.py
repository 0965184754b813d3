"""What every model has."""

from typing import Any, Protocol

from eqkit.interfaces._layout import Layout
from eqkit.interfaces._parameter import Parameter
from eqkit.numerics import Array


class Reduction(Protocol):
    """A batch of data sets, reduced to what a model needs. It is what a model's `reduce` returns.

    Any class with these four attributes will do, and it may hold whatever else the model needs. Its arrays have one
    entry for each data set. Make it an attrs class, so that `eqkit.numerics.take` can pick data sets from it.

    It may also have ``notes()``, giving cautions for the result, and ``doubts()``, giving cautions that the input is
    probably not what was meant. Doubts are computed at every call, and each is refused unless it is waived. With
    ``pairs``, the two readings of each subject, it gets a Bland-Altman plot.
    """

    @property
    def n(self) -> int | tuple[int, ...] | None:
        """The number of observations or pairs, or a number for each sample; None if unknown."""

    @property
    def estimate(self) -> Array:
        """The estimate of the parameter of interest."""

    @property
    def standard_error(self) -> Array:
        """The estimate's large-sample standard error. The search for an interval takes its first step from it."""

    @property
    def statistic(self) -> Array:
        """The statistic that results report and that critical regions refer to."""


class Model(Protocol):
    """A statistical model: the data that it takes, and the parameter that it makes claims about.

    There is nothing to inherit. A model has the four members below and at least one capability, such as
    ``exact_pivot``, which decides the tests and approximations that it gets. With ``sample`` it can also be simulated
    and planned. Its options are the keyword arguments of its class.

    The manual's page "Capabilities" describes these and the optional members, such as ``default_test``.
    """

    @property
    def name(self) -> str:
        """The name that results and messages show, such as "gamma-shape"."""

    @property
    def parameter(self) -> Parameter:
        """The parameter of interest, which the margin is about."""

    @property
    def layout(self) -> Layout:
        """The data that it accepts."""

    def reduce(self, *samples: Any, **columns: Any) -> Reduction:
        """Reduce the checked samples to what the model needs.

        Each sample is a finite float array of shape (data sets, observations), even if there is only one data set.
        Where the layout says so, it may be a `Table` or a summary. Copy any sample that you keep, since it may be a
        view of the user's array.

        Only the further columns that the layout declares, and the user named, arrive as keywords. Refuse data that the
        model cannot use with `require`.
        """
