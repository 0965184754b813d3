"""How far a p-value that was simulated may lie from the one that endless simulation would give."""

from collections.abc import Iterator

import attrs
import numpy as np

from eqkit.interfaces import Note, Outcome, Pivot, PivotTraits
from eqkit.interfaces._traits import pivot_of
from eqkit.numerics import Array, Tails


def is_simulated(outcome: Outcome) -> bool:
    return PivotTraits.of(pivot_of(outcome)).replications is not None and outcome.pvalue is not None


def monte_carlo_error(outcome: Outcome) -> Array:
    """The binomial standard error of the tails, carried through whatever the test makes of them."""
    pivot = pivot_of(outcome)
    count, pvalue = PivotTraits.of(pivot).replications or 0, np.asarray(outcome.pvalue)
    if pivot is None or "pivot" not in attrs.fields_dict(type(outcome)):
        return _binomial_error(pvalue, count)
    lowered = attrs.evolve(outcome, pivot=_Lowered(pivot, count))  # type: ignore[call-arg]
    return np.asarray(np.abs(pvalue - np.asarray(lowered.pvalue)))


def monte_carlo_notes(outcome: Outcome) -> Iterator[Note]:
    if is_simulated(outcome):
        pvalue, error = np.asarray(outcome.pvalue), monte_carlo_error(outcome)
        yield Note(
            "The p-value is within two Monte Carlo errors of alpha, so another seed could change the conclusion. "
            "Raise replications.",
            np.abs(pvalue - outcome.problem.alpha) < 2 * error,
        )
        yield Note(
            "The p-value is the smallest that this many replications can show, and the true one may be far smaller.",
            error > 0.99 * pvalue,
        )


def _binomial_error(share: Array, count: int) -> Array:
    return np.sqrt(share * np.maximum(1 - share, 0.0) / (count + 1))


@attrs.frozen(eq=False)
class _Lowered:
    pivot: Pivot
    count: int

    def tails(self, value: Array) -> Tails:
        lower, upper = (np.exp(tail) for tail in self.pivot.tails(value))
        return Tails(*(np.log(tail - _binomial_error(tail, self.count)) for tail in (lower, upper)))
