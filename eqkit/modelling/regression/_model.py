"""What every regression model shares: its options, its columns and its parameter of interest."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any, ClassVar, Self, TypeVar

import attrs
import numpy as np

from eqkit._errors import InputError
from eqkit.interfaces import (
    Column,
    HasCanonicalLikelihood,
    HasContinuousLikelihood,
    HasExponentialFamily,
    HasInformedLikelihood,
    HasLikelihood,
    HasProfile,
    HasResampler,
    HasRobustPivot,
    Interval,
    Layout,
    Parameter,
    Table,
    check_flag,
)
from eqkit.modelling._margins import log_scale_doubt
from eqkit.modelling.regression._doubts import look_like_two_groups
from eqkit.modelling.regression._terms import Tested, find_tested
from eqkit.numerics import Array

T = TypeVar("T")

_COVARIATES = Column(
    "covariates", "the columns to adjust for, of numbers or of labels", kind="any", several=True, place=1
)
_GROUP = Column("group", "the column of the two groups to compare", kind="label")


_LIKELIHOODS = (
    HasLikelihood,
    HasProfile,
    HasInformedLikelihood,
    HasCanonicalLikelihood,
    HasContinuousLikelihood,
    HasExponentialFamily,
    HasResampler,
    HasRobustPivot,
)


def regression_layout(*columns: Column, binary: bool = False, takes_logs: bool = False) -> Layout:
    """A response with covariates, a group and further `columns`. `binary` and `takes_logs` are as in `Layout`."""
    columns = (_COVARIATES, _GROUP, *columns)
    return Layout((2,), paired=True, tables=(1,), minimum=3, binary=binary, columns=columns, takes_logs=takes_logs)


def first(column: Sequence[T | None] | None) -> T | None:
    """A further `column` arrives with an entry for each sample, and the first is that of the response."""
    return None if column is None else column[0]


@attrs.frozen(kw_only=True)
class Regression:
    """What every regression shares.

    Parameters
    ----------
    interest
        The name of the covariate whose coefficient is tested, or its index counted from 0; -1 is the last, which is
        the group if there is one.
    ratio
        The parameter and the margin are exp(coefficient).

    Attributes
    ----------
    name, layout
        As for any model.
    scale, ratio_name
        What the coefficient measures, and the name of its exponential.
    counted_as
        What a plan's n counts.
    """

    counted_as: ClassVar[str] = "observations"
    name: ClassVar[str]
    layout: ClassVar[Layout]
    scale: ClassVar[str]
    ratio_name: ClassVar[str]

    interest: int | str = attrs.field(default=-1, metadata={"printed": False})
    ratio: bool = False
    _tested: Tested | None = attrs.field(default=None, init=False, eq=False, repr=False)
    # The range of a tested covariate of numbers, and the most that the predictor could plausibly change.
    _spans: tuple[float, float] | None = attrs.field(default=None, init=False, eq=False, repr=False)
    _has_second_sample: bool = attrs.field(default=False, init=False, eq=False, repr=False)
    _is_of_groups: bool = attrs.field(default=True, init=False, eq=False, repr=False)
    _is_clustered: bool = attrs.field(default=False, init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.interest, bool) or not isinstance(self.interest, Integral | str):
            raise InputError(f"interest must be the index or name of a column, not {self.interest!r}.")
        check_flag("ratio", self.ratio)

    @property
    def parameter(self) -> Parameter:
        """The tested coefficient, or its exponential."""
        by_index = "the last covariate" if self.interest == -1 else f"the covariate at index {self.interest}"
        _, column, contrast = self._tested or Tested(0, self.interest if isinstance(self.interest, str) else None)
        subject = by_index if column is None else repr(column)
        if contrast:
            subject = (f"{column} {contrast[0]!r}" if contrast[0] else f"each {column}") + f" against {contrast[1]!r}"
        if self.ratio:
            name = f"{self.ratio_name} for {subject if contrast else f'each unit of {subject}'}"
            return Parameter(name, "ratio", (0, math.inf), neutral=1.0)
        units = self.scale if contrast else f"{self.scale} for each unit"
        return Parameter(f"coefficient of {subject}", "difference", neutral=0.0, units=units)

    @property
    def compares_groups(self) -> bool:
        """Whether the coefficient of interest is the groups', so that their order matters."""
        return self._is_of_groups

    @property
    def unavailable(self) -> Mapping[type, str | None]:
        """The likelihood's methods do not allow for clusters."""
        return self._without_likelihood("with clusters it has only a t statistic") if self._is_clustered else {}

    @staticmethod
    def _without_likelihood(reason: str) -> dict[type, str | None]:
        return dict.fromkeys(_LIKELIHOODS, reason)

    def for_column(self, name: str) -> Self:
        """The model for a table with the further column of that `name`."""
        return self._with(_is_clustered=True) if name == "cluster" else self

    def _with(self, **facts: object) -> Self:
        """A copy that knows these facts about its data, which are no options."""
        model = copy.copy(self)
        for name, value in facts.items():
            object.__setattr__(model, name, value)
        return model

    def for_data(
        self, response: Array, covariates: Table, *, group: Sequence[Table] | None = None, **__: object
    ) -> Self:
        """The model that knows the tested column of this `response` by name, among `covariates` and `group`."""
        tested = find_tested(self.interest, covariates, first(group))
        is_one_of_many = (groups := first(group)) and groups.label and tested.place == covariates.values.shape[2]
        named = tested._replace(contrast=("", tested.contrast[1])) if is_one_of_many and tested.contrast else tested
        model = self._with(_tested=named, _is_of_groups=tested.place == covariates.values.shape[2])
        if tested.contrast is None:
            span = float(np.ptp(covariates.values[:, :, tested.place]))
            is_bare = covariates.levels is None and covariates.values.shape[::2] == (1, 1) and len(response) == 1
            is_sample = is_bare and look_like_two_groups(response[0], covariates.values[0, :, 0])
            return model._with(_spans=(span, self._plausible_change(response)), _has_second_sample=is_sample)
        return model

    def only_adjusts_for(self, covariates: Sequence[str], has_group: bool) -> list[str]:
        """The `covariates` that are not tested, if the table also `has_group` or not."""
        if isinstance(self.interest, str):
            return [name for name in covariates if name != self.interest.partition("=")[0] and name != self.interest]
        tested = self.interest % (len(covariates) + has_group)
        return [name for place, name in enumerate(covariates) if place != tested]

    def margin_doubts(self, margin: Interval[float]) -> Iterator[str]:
        """Why the `margin` is probably meant for another scale."""
        doubt = log_scale_doubt(margin, f"in {self.scale}", self.ratio_name)
        if doubt and not self.ratio and not self._suits_a_slope(*margin):
            yield doubt
        elif self._spans is not None:
            low, high = self.parameter.link(np.clip(margin, *self.parameter.bounds)).tolist()
            if min(-low, high) * self._spans[0] > self._spans[1]:
                yield (
                    f"The margin is for each unit of a covariate that spans {self._spans[0]:.3g} units, so it allows "
                    "an absurdly large change over that range. Rescale the covariate or the margin. To compare two "
                    "samples, put one below the other in a table, and name the column of their labels with group=. If "
                    "you meant this margin, say ignore=True."
                )
            elif self._has_second_sample and low < 0 < high:
                yield (
                    f"Model {self.name!r} would regress the first sample on the second, though they look like two "
                    "groups. To compare them, put one below the other in a table, and name the column of their labels "
                    "with group=. If the second is a covariate, say ignore=True."
                )

    def sample(self, *given: Any, **nuisance: Any) -> tuple[object, Table]:
        """Each model draws its own data, from these values among others.

        Parameters
        ----------
        covariates
            The design: a table of values whose rows are repeated up to n. By default each data set draws one covariate,
            uniformly between 0 and 1.
        coefficients
            The true coefficients of the design's other columns, in order or in a mapping by name.
        intercept
            The true intercept, which is the log of a time.
        follow_up
            The time at which a lifetime that has not ended is censored: one number, or one for each row of the design.
        dropout
            The rate, for each unit of time, at which subjects are lost and so censored earlier.
        cluster_size
            The number of observations in each cluster. With it, n counts clusters, and each is a row of the design.
        icc
            The correlation between two observations of one cluster.
        """
        raise NotImplementedError

    def _plausible_change(self, response: Array) -> float:
        """On a log scale this is a factor of a million."""
        return 14.0

    def _suits_a_slope(self, low: float, high: float) -> bool:
        return False

    def _coefficient(self, at: float) -> float:
        return math.log(at) if self.ratio else at
