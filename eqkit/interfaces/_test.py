"""How a decision is reached and handed back."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, ClassVar, Protocol, TypeVar

import attrs
import numpy as np

from eqkit._errors import InputError
from eqkit.interfaces._approximation import Approximation
from eqkit.interfaces._distributions import Pivot
from eqkit.interfaces._model import Model, Reduction
from eqkit.interfaces._parameter import Interval
from eqkit.interfaces._report import Note
from eqkit.numerics import Array, Mask

T = TypeVar("T")


@attrs.frozen
class Problem:
    """All that a test is told besides the data. eqkit builds it, and has checked it already.

    Attributes
    ----------
    model
        The model, with its options.
    alpha
        The level of the test, such as 0.05.
    is_default
        The user named no test, so this one was chosen for them.
    """

    model: Model
    alpha: float
    _approximation: Approximation | None = None
    _margin: Interval | None = None
    is_default: bool = False
    _memory: dict[Hashable, Any] = attrs.field(factory=dict, init=False, eq=False, repr=False)

    @property
    def approximation(self) -> Approximation:
        """The approximation in use. Only a test with ``uses_approximation = True`` may read it."""
        if self._approximation is None:
            raise InputError("A test that reads the approximation must set uses_approximation = True.")
        return self._approximation

    @property
    def margin(self) -> Interval:
        """The margin's `low` and `high` ends, in the parameter's own units. The test needs ``uses_margin = True``.

        In a one-sided test, one end is infinite or is a bound of the parameter.
        """
        if self._margin is None:
            raise InputError("A test that reads the margin must set uses_margin = True.")
        return self._margin

    @property
    def has_margin(self) -> bool:
        """Whether there is a margin, for a test that also runs without one."""
        return self._margin is not None

    def uses(self, approximation: str) -> bool:
        """Whether the `approximation` of this name is the one in use."""
        return self._approximation is not None and self._approximation.name == approximation

    def pivot(self, data: Reduction) -> Pivot:
        """Apply the approximation to the model and the data. The pivot's ``tails(value)`` gives the p-values."""
        return self.approximation.pivot(self.model, data)

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute something that does not depend on the data once for all calls of a procedure."""
        if key not in self._memory:
            self._memory[key] = compute()
        value: T = self._memory[key]
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        # What is remembered may hold a plugin's objects, which need not pickle.
        return type(self), (self.model, self.alpha, self._approximation, self._margin, self.is_default)


@attrs.frozen(eq=False, slots=False)
class Outcome:
    """A test applied to a batch of data sets. It is what a test's `evaluate` returns.

    Subclass it, and define `pvalue` or `reject`. By default, rejecting means "equivalent", so a test that shows a
    difference sets `shows_difference` and overrides `claim`. For an interval, define `level` and `interval`.
    Make costly attributes cached properties. An attribute ``pivot`` gives the result a p-value function.

    Arrays have the data sets on their first axis. A `Result` gives them the shape of the user's batch, also inside
    tuples and dicts and when a method returns them.

    The result shows only those of a subclass's own attributes that it lists: in ``reported``, a dict of names and
    labels, to print and export them too, or in ``offered``, a tuple of names.

    Attributes
    ----------
    problem
        The problem that `evaluate` was given.
    data
        The reduction that `evaluate` was given.
    """

    problem: Problem
    data: Reduction

    reported: ClassVar[Mapping[str, str]] = {}
    """Further attributes that the result offers, prints and exports, each with its label."""

    offered: ClassVar[tuple[str, ...]] = ()
    """Further attributes and methods that the result only offers."""

    interval_name: ClassVar[str] = "confidence interval"
    """What the report calls the interval. By default it is a "confidence interval"."""
    shows_difference: ClassVar[bool] = False
    """Whether rejecting means "different", where by default it means "equivalent"."""

    @property
    def unprinted(self) -> tuple[str, ...]:
        """Those of `reported` that the printed report leaves out, since they mean nothing for this problem."""
        return ()

    @property
    def decided_by(self) -> str | None:
        """The name of another test to which this one has left all its decisions. The result gives it as what ran."""
        return None

    @property
    def reject(self) -> Mask:
        """Whether the null hypothesis is rejected. By default: the p-value is below alpha."""
        pvalue = self.pvalue
        if pvalue is None:
            raise NotImplementedError(f"{type(self).__name__} must define `pvalue` or `reject`.")
        return pvalue < self.problem.alpha

    @property
    def pvalue(self) -> Array | None:
        """The p-value of each data set. By default it is None, which suits a test that has none."""
        return None

    @property
    def risk(self) -> Array | None:
        """A continuous figure that is below alpha just where the test rejects. By default: the p-value."""
        return self.pvalue

    @property
    def equivalent(self) -> Mask:
        """Where the margin's claim is made, as "equivalent", "non-inferior" or "superior". By default: `reject`."""
        return np.zeros_like(self.reject) if self.shows_difference else self.reject

    @property
    def different(self) -> Mask:
        """Where the conclusion is "different", unless it is "equivalent". Without `shows_difference`: nowhere."""
        return self.reject if self.shows_difference else np.zeros_like(self.reject)

    @property
    def statistic(self) -> Array:
        """The statistic that the result reports. By default it is the reduction's."""
        return self.data.statistic

    @property
    def level(self) -> float | None:
        """The level of the interval that goes with the decision; None if the test has no interval."""
        return None

    def interval(self, level: float) -> Interval:
        """The interval for the parameter at any level."""
        raise NotImplementedError(f"{type(self).__name__} has a `level`, so it must define `interval`.")

    def covers(self, value: float) -> Mask:
        """Whether the interval that goes with the decision holds a value."""
        if self.level is None:
            raise InputError("This test gives no interval, so it has no coverage.")
        low, high = self.interval(self.level)
        return np.asarray((low <= value) & (value <= high))

    def claim(self) -> str:
        """What rejecting would show, as a clause: "the shape lies between 0.5 and 1.5"."""
        parameter, margin = self.problem.model.parameter, self.problem.margin
        has_low, has_high = parameter.limits(margin)
        if has_low and has_high:
            return f"the {parameter.name} lies between {margin.low:.10g} and {margin.high:.10g}"
        side = f"above {margin.low:.10g}" if has_low else f"below {margin.high:.10g}"
        return f"the {parameter.name} is {side}"

    def finding(self) -> str | None:
        """The report's sentence on one data set, where one made from `claim` would mislead."""
        return None

    def notes(self) -> Iterable[Note]:
        """Cautions. They are computed only when someone reads them."""
        return ()

    def doubts(self) -> Iterable[Note]:
        """Why the verdict could be wrong. They are computed at every call, and each is refused unless it is waived."""
        return ()

    def only_if(self, holds: Mask, condition: str) -> "Outcome":
        """This outcome for a test with one more condition, which rejects only where that `holds` too.

        Elsewhere its p-value is 1. `condition` is a clause for the report, such as "the estimate is above 0.9".
        """
        return _Conditional(self.problem, self.data, self, np.broadcast_to(holds, self.data.estimate.shape), condition)


def _passed_on(name: str) -> Any:
    return property(lambda self: getattr(self.base, name))


@attrs.frozen(eq=False, slots=False)
class _Conditional(Outcome):
    base: Outcome
    holds: Mask
    condition: str

    reported, offered, unprinted = _passed_on("reported"), _passed_on("offered"), _passed_on("unprinted")
    statistic, level, interval = _passed_on("statistic"), _passed_on("level"), _passed_on("interval")
    covers, claim, doubts = _passed_on("covers"), _passed_on("claim"), _passed_on("doubts")
    interval_name, shows_difference = _passed_on("interval_name"), _passed_on("shows_difference")

    @property
    def reject(self) -> Mask:
        return self.base.reject & self.holds

    @property
    def pvalue(self) -> Array | None:
        return None if self.base.pvalue is None else np.where(self.holds, self.base.pvalue, 1.0)

    @property
    def risk(self) -> None:
        return None

    @property
    def equivalent(self) -> Mask:
        return self.base.equivalent & ~self._is_withdrawn

    @property
    def different(self) -> Mask:
        return self.base.different & ~self._is_withdrawn

    @property
    def _is_withdrawn(self) -> Mask:
        return self.base.reject & ~self.holds

    def finding(self) -> str | None:
        return self.base.finding() if self.holds[0] else f"The test also needs that {self.condition}, which is not so."

    def notes(self) -> Iterable[Note]:
        failed = Note(f"The p-value is 1 because it is not true that {self.condition}.", ~self.holds)
        return (*self.base.notes(), *[failed] * (self.base.pvalue is not None))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "base":
            raise AttributeError(name)
        return getattr(self.base, name)


class Test(Protocol):
    """A decision rule, which turns a model's reduced data into an `Outcome`.

    There is nothing to inherit. Its options are the keyword arguments of its class. The manual's page "Capabilities"
    describes the optional members, such as ``critical_region`` and ``exact_power``.
    """

    @property
    def name(self) -> str:
        """The name that results and messages show, such as "tost"."""

    @property
    def uses_margin(self) -> bool:
        """Whether users must give a margin, which the test then reads as ``problem.margin``."""

    @property
    def uses_approximation(self) -> bool:
        """Whether it needs tail probabilities, which it then gets from ``problem.pivot(data)``."""

    def refusal(self, model: Model, approximation: Approximation | None, /) -> str | None:
        """Why it cannot work with this model and an approximation that serves it, or None if it can."""

    def evaluate(self, problem: Problem, data: Reduction, /) -> Outcome:
        """Apply the test to a batch of data sets. `data` is what the model's `reduce` returned."""


# Keeps pytest from collecting the protocol in any test module that imports it.
Test.__test__ = False  # type: ignore[attr-defined]
