"""A simulated plan saves work, but counts what the test itself would have decided."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from scipy import special
from support.checks import assert_rate

import eqkit
from eqkit import InputError, Procedure
from eqkit._planning._answers import Found, Premises
from eqkit._planning._search import smallest_size
from eqkit._planning._tried import Stage
from eqkit.interfaces import Outcome

GROUPS = {"covariates": (0, 1)}


def odds(**settings):
    return Procedure("logistic", ratio=True, **settings)


@attrs.frozen
class Counting:
    """TOST, with a record of how many data sets it was given. `strays` turns the decision for some of them."""

    name = "counting"
    uses_margin = uses_approximation = True
    seen: list = attrs.field(factory=list, eq=False)
    strays: bool = False

    def refusal(self, model, approximation):
        return None

    def evaluate(self, problem, data):
        self.seen.append(len(data.estimate))
        pvalue = eqkit.test("tost").evaluate(problem, data).pvalue
        return Given(problem, data, np.where(self.strays & (data.estimate * 1e6 % 1 < 0.3), 0.9, pvalue))


@attrs.frozen(eq=False, slots=False)
class Given(Outcome):
    given: np.ndarray

    @property
    def pvalue(self):
        return self.given


@pytest.mark.parametrize(
    ("procedure", "truth"),
    [
        (odds(margin=(0.3, 2.5)), {"n": 40, "at": 0.9, "covariates": (0, 1, 2, 3.5), "intercept": -1}),
        (odds(margin=(0.1, 8), test="tost"), {"n": 60, "at": 1, "intercept": -2, **GROUPS}),
        (odds(margin=(0.4, np.inf)), {"n": 90, "at": 1.1, **GROUPS}),
        (odds(margin=(0.8, 1.3), test="minimum-effect"), {"n": 70, "at": 4, **GROUPS}),
        (
            Procedure("weibull-regression", ratio=True, margin=(0.5, 2.2)),
            {"n": 30, "at": 1.1, "shape": 2, "follow_up": 1.1, **GROUPS},
        ),
    ],
)
def test_a_power_counts_the_same_claims_and_failures_as_a_plain_simulation(procedure, truth):
    power = procedure.power(replications=1200, rng=3, **truth)
    plain = eqkit.simulate(procedure, replications=1200, rng=3, **truth)
    assert 0.1 < power < 0.95
    assert (power, power.failures) == (plain.rate, plain.failures)


def test_so_does_a_strategy_that_tests_at_fractions_of_alpha():
    rates = Procedure("poisson-regression", ratio=True, margin=(0.5, 1.7), test="tost")
    either = eqkit.any_of(a=odds(margin=(0.3, 3), test="tost").on(column="a"), b=rates.on(column="b"))
    truth = {"n": 100, "at": {"a": 1.1, "b": 0.9}, "replications": 1500, "rng": 1, **GROUPS}
    assert 0.3 < either.power(**truth) == eqkit.simulate(either, **truth).rate < 0.95


@pytest.mark.parametrize("strays", [False, True])
def test_a_test_is_spared_only_while_it_keeps_to_its_line(strays):
    test = Counting(strays=strays)
    procedure = Procedure("weibull-regression", test=test, margin=(-0.4, 0.3))
    truth = {"n": 60, "at": 0, "shape": 2, "replications": 2000, "rng": 0, **GROUPS}
    power = procedure.power(**truth)
    assert sum(test.seen) > 1500 if strays else sum(test.seen) < 500
    assert power == eqkit.simulate(procedure, **truth).rate


def test_a_size_has_its_own_power_whatever_the_executor_and_a_plain_simulation_agrees():
    procedure, truth = Procedure("rank-shift", margin=(-0.6, 0.9)), {"at": 0, "sd": 1}
    size = procedure.sample_size(allocation=(2, 1), **truth)
    with ThreadPoolExecutor(2) as pool:
        again = procedure.sample_size(allocation=(2, 1), executor=pool, **truth)
    assert (again, again.power) == (size, size.power)
    assert 0.8 <= size.power == procedure.power(n=size.n, **truth)
    assert size.power.replications == 20_000
    assert_rate(eqkit.simulate(procedure, n=size.n, replications=10_000, rng=9, **truth).rate, size.power, 6000)


def test_a_cheap_power_that_is_too_near_to_call_gets_more_draws():
    procedure = Procedure("crossover", test="expanding-limits", sequences=["TRR", "RTR", "RRT"])
    size = procedure.sample_size(at=0.9, cv=0.45)
    assert size == 13
    assert size.power.replications == 400_000
    assert size.power - 3 * size.power.standard_error > 0.8


def searched(curve, seed, target=0.8):
    """The size for a known curve with binomial noise, and the observations that the search drew."""
    drawn, rng = [], np.random.default_rng(seed)

    def stages(n, with_pilots):
        done = hits = 0
        for count in (100, 600) * with_pilots + (2000, 4000, 8000, 14_000, 20_000):
            hits, done = hits + rng.binomial(count - done, curve(n)), drawn.append(n * (count - done)) or count
            yield Stage(Found(hits / count, count).given(Premises(n, 0, {}, {}, "", "", ())), count == 20_000, True)

    sizing = SimpleNamespace(powers=stages, is_cheap=lambda n: False, growth_from=lambda n: None)
    size = smallest_size(sizing, target, 2, jagged=False, largest=10**8)
    return size, sum(drawn)


@pytest.mark.parametrize("target", [0.2, 0.8, 0.99])
@pytest.mark.parametrize("error_at_one", [0.8, 4.5, 20])
def test_the_search_ends_near_the_true_size_for_about_two_simulations(error_at_one, target):
    def curve(n):
        return max(2 * special.ndtr(n**0.5 / error_at_one - 1.645) - 1, 0)

    error, work = (target * (1 - target) / 20_000) ** 0.5, []
    for seed in range(30):
        (size, power, *_), drawn = searched(curve, seed, target)
        assert power >= target
        assert curve(size) > target - 3 * error
        assert curve(size - 1) < target + 6.5 * error
        work.append(drawn / (size * 20_000))
    assert np.mean(work) < 3


def test_the_search_gives_up_on_a_power_that_levels_off():
    with pytest.raises(InputError, match="out of reach"):
        searched(lambda n: 0.79 * n / (n + 20), 0)
