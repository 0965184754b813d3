"""What a simulation costs: the draws that a plan affords, and the limits past which it is refused at once."""

from eqkit._errors import InputError
from eqkit._pieces._setups import Setup
from eqkit._planning._analysis import Analysis
from eqkit._planning._dependence import Truth, scenarios
from eqkit._planning._scenario import Scenario
from eqkit._planning._trials import observations, shares_reduction
from eqkit.interfaces import HasLikelihood, HasReductionSampler, ModelTraits, offers

# Up to this many observations, a whole simulation takes seconds.
_SMALL = 1000
# A data set must fit in memory many times over, and a simulation on one core must end within minutes.
_MOST_IN_DATASET = 2 * 10**6
_MOST_IN_ALL = 5 * 10**8

# Work is counted in rows of a logistic regression, and this much takes a second or two.
_BUDGET = 6 * 10**6
# A fit has a cost of its own beside that of its rows, and a row that needs no fit costs next to nothing.
_ROWS_FOR_A_FIT = 120
_COST_WITHOUT_A_FIT = 0.1
# These give a power near 0.8 standard errors of 0.003 and 0.018.
_USUAL_DRAWS = 20_000
_FEWEST_DRAWS = 500
# The neighbours of a point on a curve show its error, so it may have fewer.
_FEWEST_ON_A_CURVE = 250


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


def affordable_draws(analysis: Analysis, truth: Truth, *, points: int = 1, fits: float = 1.0) -> int:
    """The data sets for each of so many `points`, where each one takes so many times the usual `fits`.

    It is reckoned from the work and never from the clock, so that a seed gives one answer on every machine.
    """
    tests = analysis.setups_for(truth)
    # A strategy passes each part's alpha on to every other.
    work = len(tests) ** 2 / 4
    if drawn_observations((analysis,), truth) > 1:
        work += sum(_work(setup, scenario) for setup, scenario in tests)
    draws = int(_BUDGET / (work * points * fits)) // 50 * 50
    return min(max(draws, _FEWEST_DRAWS // points, _FEWEST_ON_A_CURVE), _USUAL_DRAWS)


def _work(setup: Setup, scenario: Scenario) -> float:
    model, rows = setup.problem.model, sum(scenario.n)
    if row_cost := ModelTraits.of(model).row_cost:
        return (rows + _ROWS_FOR_A_FIT) * row_cost(scenario.nuisance)
    is_fitted = offers(model, HasLikelihood) and not offers(model, HasReductionSampler)
    return rows + _ROWS_FOR_A_FIT if is_fitted else rows * _COST_WITHOUT_A_FIT


def checking_draws(drawn: int, usual: int) -> int:
    """The data sets that check a large-sample power. The larger they are, the less there is to doubt."""
    draws = int(usual / 2 * (_SMALL / drawn) ** 4)
    return draws if draws >= 10 else 0
