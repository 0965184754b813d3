"""The plain attributes that each kind of piece may have, with their defaults."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Self, cast

from eqkit.interfaces._distributions import Pivot
from eqkit.interfaces._model import Model
from eqkit.interfaces._offers import offers, optional
from eqkit.interfaces._optional import HasSampleSpace
from eqkit.interfaces._summaries import Counts
from eqkit.interfaces._test import Outcome
from eqkit.numerics import Array


class _Traits:
    @classmethod
    def of(cls, piece: object) -> Self:
        """The traits of a `piece`: its own attributes of these names, and the defaults of those that it lacks."""
        return optional(piece, cls)


class ModelTraits(_Traits):
    """Facts that a model states by having an attribute of that name.

    Attributes
    ----------
    default_test
        The name of the test to use when the user names none.
    default_approximation
        The name of an approximation that is tried before the usual defaults.
    unavailable
        Maps a capability that this instance lacks, though its class has the members, to the reason.
    is_discrete
        Whether its data are counts or yes and no. By default that is judged from its layout.
    compares_groups
        Whether the order of two groups bears on its parameter. By default it does.
    flaws
        Sentences on what it knows to be wrong with itself. They fail the conformance checks.
    formula
        Its density and symbols in words, which a saved page gives so that the model can be stated again.
    counted_as
        A phrase to follow a sample size, such as "a sequence".
    largest_planned
        The sample size past which a search for exact power gives up.
    attainable_bounds
        The bounds of the parameter that a plan may assume as the truth, such as a proportion of 1.
    true_limits
        Where the claim is about a range: gives its true ends, from a plan's ``at`` and nuisance values.
    draws_summaries
        Its ``sample_reduction`` costs the same at any n, so samples of any size can be simulated.
    row_cost
        ``row_cost(nuisance)`` gives the cost of testing one simulated subject, where that of a logistic regression is
        1. A plan draws fewer data sets of a dear model.
    has_independent_cells
        Its sampler draws each cell of a table on its own, so plans correlate endpoints cell by cell.
    takes_side_by_side
        Columns side by side are its samples, so it needs ``for_table`` only with a group or covariates.
    only_adjusts_for
        ``only_adjusts_for(covariates, has_group)`` gives the names among them that are not tested. Codes from 0 or 1
        in those arrive as labels, unless the user gave `categories=`.
    """

    default_test: str | None = None
    default_approximation: str | None = None
    unavailable: Mapping[type, str | None] = MappingProxyType({})
    compares_groups: bool = True
    flaws: Collection[str] = ()
    formula: str | None = None
    counted_as: str | None = None
    largest_planned: int = 10**8
    attainable_bounds: Collection[float] = ()
    true_limits: Callable[..., Iterable[float]] | None = None
    draws_summaries: bool = False
    row_cost: Callable[[Mapping[str, Any]], float] | None = None
    has_independent_cells: bool = False
    takes_side_by_side: bool = False
    only_adjusts_for: Callable[[Sequence[str], bool], Collection[str]] | None = None

    @property
    def is_discrete(self) -> bool:
        layout = cast(Model, self).layout
        return layout.binary or Counts in layout.summaries or offers(self, HasSampleSpace, "outcomes")


class TestTraits(_Traits):
    """Facts that a test states by having an attribute of that name.

    Attributes
    ----------
    margin_is_optional
        True if it uses a margin but also runs without one.
    null
        For a test without a margin: the value that it is about, where that is not the parameter's neutral one.
    is_jagged
        Its power does not rise steadily with n, as where it counts observations.
    """

    __test__ = False  # For pytest, which would collect it.

    margin_is_optional: bool = False
    null: float | None = None
    is_jagged: bool = False


class ApproximationTraits(_Traits):
    """Facts that an approximation states by having an attribute of that name.

    Attributes
    ----------
    default_for
        On its class: where it is a default, unless a built-in one serves. That may be "censored" data, "discrete" data,
        or any "likelihood".
    form
        The name of the tail formula that it uses.
    sees_only_the_statistic
        False if its tails depend on more of the data, so that there is no fixed critical region.
    """

    default_for: Collection[str] = ()
    form: str | None = None
    sees_only_the_statistic: bool = True


class PivotTraits(_Traits):
    """Facts that a pivot states by having an attribute of that name.

    Attributes
    ----------
    replications
        The number of draws behind its simulated tails. It gives the result a `monte_carlo_error`.
    stand_in
        The name of an approximation that it uses for these data. The result gives it as what ran.
    extent
        Where it is about a range of values, and not about one: the estimated width on the link scale.
    """

    replications: int | None = None
    stand_in: str | None = None
    extent: Array | float = 0.0


def pivot_of(outcome: Outcome) -> Pivot | None:
    """The pivot from which an outcome got its p-value, if it keeps one."""
    return getattr(outcome, "pivot", None)
