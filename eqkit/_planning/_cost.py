"""What a simulation would have to draw, and the limits past which it is refused before it starts."""

from eqkit._errors import InputError
from eqkit._planning._analysis import Analysis
from eqkit._planning._dependence import Truth, scenarios
from eqkit._planning._trials import observations, shares_reduction
from eqkit.interfaces import ModelTraits

# Up to this many observations, a whole simulation takes seconds.
_SMALL = 1000
# A data set must fit in memory many times over, and a simulation on one core must end within minutes.
_MOST_IN_DATASET = 2 * 10**6
_MOST_IN_ALL = 5 * 10**8


def drawn_observations(procedures: tuple[Analysis, ...], truth: Truth) -> int:
    """Those of one data set; 1 for a large one whose summary the model draws directly."""
    count = observations(truth)
    if count <= _SMALL or not shares_reduction(procedures, truth):
        return count
    return 1 if all(ModelTraits.of(each.model).draws_summaries for each in scenarios(truth)) else count


def is_costly(drawn: int) -> bool:
    return drawn > _SMALL


def check_cost(drawn: int, replications: int, *, has_executor: bool) -> None:
    if drawn > _MOST_IN_DATASET:
        raise InputError(
            f"A simulated data set of this model may hold at most {_MOST_IN_DATASET:,} observations, not {drawn:,}."
        )
    if is_costly(drawn) and drawn * replications > _MOST_IN_ALL and not has_executor:
        raise InputError(
            f"Simulating {replications:,} data sets of {drawn:,} observations is past the limit of {_MOST_IN_ALL:,} "
            f"observations in all. Give replications={_MOST_IN_ALL // drawn} or fewer, or in Python an executor."
        )
