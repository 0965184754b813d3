"""Notes on where a study meets the conventions of regulators."""

from collections.abc import Iterator, Sequence

import numpy as np

from eqkit.interfaces import Note, Outcome
from eqkit.numerics import Array, Mask

LOW, HIGH = 0.8, 1.25
# Both minimums are known here at second hand.
_LEAST_SUBJECTS = 12
_LEAST_FOR_SCALING = 24
_MOST_SAMPLING_TIMES = 20

STAND_IN = (
    "In this plan the subjects' contrasts stand in for the FDA's mixed model, which would need to know how much "
    "subjects differ."
)
FEW_VALUES = (
    "The data take only a few different values, as the time of the peak (Tmax) does. Such data are not lognormal, and "
    "regulators do not ask for this test of Tmax. Model 'rank-shift' needs no such assumption."
)


def takes_few_values(samples: Sequence[Array]) -> Mask:
    values = np.sort(np.hstack([each.reshape(len(each), -1) for each in samples]), axis=1)
    distinct = 1 + (values[:, 1:] != values[:, :-1]).sum(axis=1)
    return np.asarray((distinct <= min(values.shape[1] / 2, _MOST_SAMPLING_TIMES)) & (values.shape[1] >= 12))


def is_within(low: Array, high: Array, least: Array | float = LOW, most: Array | float = HIGH) -> Mask:
    """After rounding to two decimals of a percent. The ends count, also a 0.75 that has passed through its log."""
    return (np.round(low, 4) >= least - 1e-12) & (np.round(high, 4) <= most + 1e-12)


def rounding_notes(outcome: Outcome) -> Iterator[Note]:
    """For a test that decides by the interval of 1 - 2 alpha, of which `tost` is the one."""
    problem = outcome.problem
    if problem.has_margin and "pvalue_low" in outcome.reported and outcome.level == 1 - 2 * problem.alpha:
        yield Note(
            "The interval passes a limit by less than 0.005%. Regulators round it to two decimals of a percent first, "
            "and would then accept it. This test does not round.",
            ~outcome.reject & is_within(*outcome.interval(outcome.level), *problem.margin),
        )


def size_notes(n: tuple[int, ...], *, is_parallel: bool = False) -> Iterator[str]:
    if (min(n) if is_parallel else sum(n)) < _LEAST_SUBJECTS:
        where = "each group of " * is_parallel
        yield f"Regulators ask for at least {_LEAST_SUBJECTS} subjects in {where}a study, whatever its power."


def scaled_size_notes(n: tuple[int, ...]) -> Iterator[str]:
    if sum(n) < _LEAST_FOR_SCALING:
        yield f"The FDA asks for at least {_LEAST_FOR_SCALING} subjects with scaled limits, whatever the power."
