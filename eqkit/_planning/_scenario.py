"""The truth that planning and simulation assume: sample sizes, the parameter and the nuisance values."""

import copy
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from eqkit._data._censored import reduce_drawn
from eqkit._errors import InputError, unknown
from eqkit._pieces._setups import DataShape
from eqkit._planning._uncertain import Distribution
from eqkit._results import samples_in_words
from eqkit.interfaces import (
    HasReductionSampler,
    HasSampler,
    HasSampleSpace,
    HasVariants,
    Layout,
    Model,
    ModelTraits,
    Reduction,
    as_count,
    lacks,
    nuisance_names,
    offers,
    optional,
)
from eqkit.interfaces._arms import HasArms

# Counts up to this size, and their sums, are still exact as floats.
_LARGEST_SIZE = 10**12


@attrs.frozen(eq=False)
class Scenario:
    """What the data of one test are drawn from.

    Attributes
    ----------
    n
        The number that is analysed in each sample or arm, or one number for all samples if they are paired.
    enrolled
        The same before any are lost. It is empty if none are.
    arms
        The labels of the arms that are compared, if they have any.
    """

    model: Model
    n: tuple[int, ...]
    at: float
    nuisance: Mapping[str, Any]
    enrolled: tuple[int, ...] = attrs.field(default=(), kw_only=True)
    arms: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    _is_checked: bool = attrs.field(default=False, init=False, repr=False)

    @classmethod
    def checked(
        cls, model: Model, n: tuple[int, ...], at: Any, nuisance: Mapping[str, Any], **of_trial: Any
    ) -> "Scenario":
        names = nuisance_names(model)
        if strangers := [name for name in nuisance if name not in names]:
            raise InputError(unknown(f"nuisance value for model {model.name!r}:", strangers[0], names))
        if missing := [name for name, required in names.items() if required and name not in nuisance]:
            raise InputError(
                f"Model {model.name!r} needs a true value for {' and '.join(f'{name}=' for name in missing)}."
            )
        parameter = model.parameter
        # A distance of 0 is a natural truth to plan for, though it is on the boundary.
        bounds = (0.0,) if parameter.kind == "distance" else ModelTraits.of(model).attainable_bounds
        is_on_bound = len(bounds) > 0 and np.ndim(at) == 0 and not isinstance(at, bool) and at in bounds
        at = float(at) if is_on_bound else parameter.check("at", at)
        return cls(model, n, at, copy.deepcopy(dict(nuisance)), **of_trial)

    @property
    def has_parallel_arms(self) -> bool:
        """Whether each entry of n counts an arm with subjects of its own. A regression's arms share one table."""
        return optional(self.model, HasArms).has_parallel_arms or (self.model.layout.paired and len(self.n) == 2)

    def check_values(self) -> None:
        """Drawing no data sets has the model check nuisance values that a formula would never look at."""
        if not self._is_checked and offers(self.model, HasSampler):
            self.draw(_idle_generator(), 0)
            object.__setattr__(self, "_is_checked", True)

    def power_approximation(self) -> str | None:
        """The shortcut that the model takes, at these sizes, in what would be an exact power."""
        return optional(self.model, HasSampleSpace).power_approximation(self.n, self.at, **self.nuisance)

    @property
    def shape(self) -> DataShape:
        """That of its data, if none turn out to be censored."""
        return DataShape(sample_count(self.model, self.n), columns=planned_columns(self.model, self.nuisance))

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Any, ...]:
        if not offers(self.model, HasSampler):
            raise InputError(f"Nothing can be simulated: {lacks(self.model, HasSampler)}.")
        return tuple(self.model.sample(rng, self.n, size, self.at, **self.nuisance))

    def reduced(self, drawn: Sequence[Any], model: Model) -> Reduction:
        """Its own model may make use of knowing the truth."""
        is_own = model == self.model
        return reduce_drawn(optional(model, HasVariants).for_truth(self.at, self.nuisance) if is_own else model, drawn)

    def draw_reduction(self, rng: np.random.Generator, size: int) -> Reduction:
        if not offers(self.model, HasReductionSampler):
            raise InputError(f"Nothing can be simulated: {lacks(self.model, HasReductionSampler)}.")
        return self.model.sample_reduction(rng, self.n, size, self.at, **self.nuisance)


@cache
def _idle_generator() -> "np.random.Generator":
    """For draws that are thrown away. Seeding a new one costs more than they do."""
    return np.random.default_rng(0)


def sizes(model: Model, n: Any, layout: Layout) -> tuple[int, ...]:
    """One number is the size of each of as many samples as the model takes."""
    n = getattr(n, "n", n)
    groups = (1,) if layout.paired else layout.samples
    is_several = isinstance(n, tuple | list) or (not isinstance(n, int) and np.ndim(n))
    given = tuple(n) if is_several else (n,) * (1 if layout.or_more else max(groups))
    if layout.paired and len(given) in layout.samples and len(set(given)) == 1:
        given = given[:1]
    if layout.or_more and layout.listed(len(given)) not in groups:
        raise InputError(
            f"Model {model.name!r} takes {samples_in_words(groups, True)}, so give the size of each: "
            "n=(10, 10, 10) is three samples of 10."
        )
    if layout.listed(len(given)) not in groups:
        wanted = "one number, of pairs" if layout.paired else f"{' or '.join(map(str, groups))} number(s)"
        raise InputError(f"For model {model.name!r}, n must be {wanted}, not {n!r}.")
    counts = tuple(as_count("n", size, minimum=layout.minimum) for size in given)
    if max(counts) > _LARGEST_SIZE:
        raise InputError(f"Plans and simulations take an n of at most {_LARGEST_SIZE:,}, not {max(counts):,}.")
    return counts


def as_given(n: tuple[int, ...], layout: Layout) -> int | tuple[int, ...]:
    """The sizes as a plan takes them. One sample is a lone number, unless that would mean several."""
    return n[0] if len(n) == 1 and (layout.paired or max(layout.samples) == 1) else n


def planned_columns(model: Model, nuisance: Mapping[str, Any]) -> tuple[str, ...]:
    """The further columns, such as that of clusters, that these nuisance values stand for."""
    given = {name for name, value in nuisance.items() if value is not None}
    return tuple(column.name for column in model.layout.columns if not given.isdisjoint(column.planning_words))


def sample_count(model: Model, n: tuple[int, ...]) -> int:
    return max(model.layout.samples) if model.layout.paired else len(n)


# In quotes, since reading np.random imports it.
_Entropy: TypeAlias = "int | np.integer[Any] | Sequence[int] | np.random.SeedSequence"
Seed: TypeAlias = "_Entropy | np.random.BitGenerator | np.random.Generator | None"

OneSize: TypeAlias = float | np.integer[Any] | tuple[int, ...] | Mapping[Any, Any]
"""One whole number for all samples, such as 20 or 1e6, one for each, or a mapping by arm or by part."""

Sizes: TypeAlias = OneSize | Sequence[int] | NDArray[np.integer[Any]]

OneTruth: TypeAlias = float | np.floating[Any] | np.integer[Any] | Mapping[str, Any] | Distribution | None
"""A true value of the parameter, a distribution of it, or a mapping by part. None leaves it to arms=."""
