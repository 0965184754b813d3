"""A procedure and a setting to check it in."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from eqkit._data._censored import Censored
from eqkit._procedures._procedure import Procedure
from eqkit.interfaces import HasSampler, Table, lacks
from eqkit.numerics import Array


class ConformanceError(AssertionError):
    """A piece does not behave as its protocol requires."""


class NotApplicable(Exception):
    """A check needs something that the piece does not claim to have."""


def expect(holds: Any, message: str) -> None:
    if not np.all(holds):
        raise ConformanceError(message)


def _rearranged(sample: Any, change: Callable[[Array], Array]) -> Array | Censored:
    if isinstance(sample, Censored):
        event = change(sample.event)
        return Censored(change(sample.values), right=event == 0, left=event == -1)
    return change(np.asarray(sample.values if isinstance(sample, Table) else sample, float))


@attrs.frozen(eq=False)
class Case:
    """A procedure with a true value to draw data at.

    Attributes
    ----------
    n, at, nuisance
        The sample sizes, the true parameter and the other true values, as for `Procedure.power`.
    example
        The samples of one data set, for a model that cannot draw its own.
    replications
        The number of data sets that each simulation draws.
    slack
        By how much the level may exceed alpha, beyond four standard errors of the simulation.
    procedure
        The procedure that is checked.
    """

    procedure: Procedure
    n: Any = None
    at: float | None = None
    nuisance: Mapping[str, Any] = attrs.field(factory=dict)
    example: tuple[Any, ...] | None = None
    replications: int = 4000
    slack: float = 0.005

    def batch(self, size: int) -> tuple[Any, ...]:
        """Samples as a user would pass them, with the data sets on the last axis."""
        rng = np.random.default_rng(0)
        if self.example is None:
            if reason := lacks(self.procedure.model, HasSampler):
                raise ConformanceError(f"The checks need example=, since {reason}.")
            truth = self.procedure._analysis().truth(self.n, self.at, self.nuisance)
            drawn = truth.draw(rng, size)
            if isinstance(drawn[-1], Table) and not self.procedure.model.layout.tables:
                # A regression draws both groups as one column, though it takes them by position as two.
                drawn = (drawn[0][:, : truth.n[0]], drawn[0][:, truth.n[0] :])
            return tuple(_rearranged(each, lambda values: np.moveaxis(values, 0, -1)) for each in drawn)
        if not all(isinstance(sample, Censored) or np.ndim(sample) for sample in self.example):
            raise NotApplicable("the example holds summaries, not observations")

        def thinned(values: Array) -> Array:
            return np.stack([np.delete(values, k % len(values), 0) for k in range(size)], axis=-1)

        # Leaving out one observation after another makes data sets that differ and are still valid.
        return tuple(_rearranged(sample, thinned) for sample in self.example)

    def dataset(self) -> tuple[Any, ...]:
        """The samples of one data set: the example, or else a draw."""
        return self.example if self.example is not None else tuple(sample[..., 0] for sample in self.batch(1))
