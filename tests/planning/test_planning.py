import functools
import json
import math
import pickle

import numpy as np
import pytest
from scipy import integrate, stats
from statsmodels.stats import power as sm_power
from statsmodels.stats import proportion
from support.checks import assert_rate, close
from support.models import derived

import eqkit
from eqkit import InputError, Procedure

RATIO = {"margin": (0.4, 2)}
EXACT = [
    ("gamma-shape", {"margin": (0.5, 1.9)}, {"n": 14, "at": 1.1}),
    ("gamma-shape", {"margin": (0.5, 1.9), "approximation": "saddlepoint"}, {"n": 3, "at": 0.5}),
    ("gamma-shape", {"margin": (0.5, 1.9), "test": "tost", "approximation": "wald"}, {"n": 25, "at": 1.1}),
    ("gamma-shape", {"margin": (0.5, 1.9), "test": "posterior"}, {"n": 22, "at": 1.1}),
    ("gamma-shape", {"test": "significance", "approximation": "likelihood-root"}, {"n": 8, "at": 1.5}),
    ("normal-mvr", {"margin": (-0.5, 0.9)}, {"n": (9, 14), "at": 0.1, "sd": 1.5}),
    ("normal-mvr", {"margin": (-0.5, 0.9), "test": "tost"}, {"n": (9, 14), "at": 0.1, "sd": 1.5}),
    ("normal-difference", {"margin": (-0.5, 0.9)}, {"n": (3, 5), "at": 0.1, "sd": 0.5}),
    ("normal-difference", {"margin": (-0.5, np.inf), "paired": True}, {"n": 6, "at": 0.1, "sd": 0.7}),
    ("normal-standardized", {"margin": (-0.5, 0.9), "test": "tost", "equal_var": True}, {"n": (30, 20), "at": 0.1}),
    ("normal-standardized", {"margin": (-0.5, 0.9), "paired": True}, {"n": 9, "at": 0.1}),
    ("lognormal-ratio", {"margin": (0.8, 1.3), "design": "paired"}, {"n": 9, "at": 1.05, "cv": 0.2}),
    ("lognormal-ratio", {"margin": (0.8, 1.3), "design": "crossover"}, {"n": (4, 7), "at": 1.05, "cv": 0.2}),
    ("exponential-mean", {"margin": (0, 2)}, {"n": 9, "at": 1.2}),
    ("variance-ratio", RATIO | {"normal": True}, {"n": (20, 31), "at": 1.2}),
    ("exponential-ratio", RATIO | {"test": "tost", "approximation": "r-star"}, {"n": (12, 19), "at": 1.2}),
    ("binomial", {"margin": (0.2, 0.6)}, {"n": 22, "at": 0.35}),
    ("binomial", {"test": "significance", "null": 0.6}, {"n": 22, "at": 0.35}),
    ("odds-ratio", {"margin": (0.2, 4)}, {"n": (30, 22), "at": 1.2, "baseline": 0.3}),
    ("poisson-ratio", RATIO | {"test": "tost", "dispersion": "fixed"}, {"n": (9, 14), "at": 1.2, "baseline": 2}),
    ("proportion-difference", {"margin": (-0.2, 0.3)}, {"n": (40, 25), "at": 0.05, "baseline": 0.2}),
    ("multivariate-normal", {"margin": 2}, {"n": (12, 9), "at": 0, "p": 2}),
]


@pytest.mark.parametrize(("model", "settings", "truth"), EXACT)
def test_exact_power_agrees_with_running_the_test(model, settings, truth):
    procedure = Procedure(model, **settings)
    power = procedure.power(**truth)
    assert (power.method, power.standard_error) == ("exact", 0)
    nuisance = {key: value for key, value in truth.items() if key not in ("n", "at")}
    drawn = procedure.model.sample(
        np.random.default_rng(0), tuple(np.atleast_1d(truth["n"])), 6000, truth["at"], **nuisance
    )
    samples = [np.moveaxis(getattr(sample, "values", sample), 0, -1) for sample in drawn]
    assert_rate(procedure(*samples).reject.mean(), power, 6000)


@pytest.mark.parametrize("at", [-0.5, 0.9])
def test_conditional_power_is_alpha_at_the_ends(at):
    assert Procedure("normal-mvr", test="umpu", margin=(-0.5, 0.9)).power(n=(4, 9), at=at, sd=2) == close(0.05, 1e-8)


@pytest.mark.parametrize(("n", "alpha", "sd"), [(2, 0.001, 0.01), (2, 0.05, 1), (7, 0.05, 0.5), (5000, 0.01, 12)])
def test_tost_power_by_another_order_of_integration(n, alpha, sd):
    error, t = sd / np.sqrt(n), stats.t.isf(alpha, n - 1)

    def integrand(mean):
        room = min(mean + 0.5, 0.9 - mean) / (t * error)
        return stats.norm.pdf(mean, 0.1, error) * stats.chi2.cdf((n - 1) * room**2, n - 1)

    expected = integrate.quad(integrand, -0.5, 0.9, points=[0.1, 0.2], epsabs=1e-13, limit=200)[0]
    assert Procedure("normal-difference", margin=(-0.5, 0.9), alpha=alpha).power(n=(n,), at=0.1, sd=sd) == close(
        expected, 1e-8
    )


def test_power_agrees_with_statsmodels():
    t_test = Procedure("normal-difference", equal_var=True, test="significance")
    assert t_test.power(n=(10, 25), at=0.9, sd=1.5) == close(sm_power.TTestIndPower().power(0.6, 10, 0.05, 2.5), 1e-9)
    assert t_test.sample_size(power=0.9, at=0.6, sd=1) == np.ceil(sm_power.tt_ind_solve_power(0.6, None, 0.05, 0.9))
    binomial = Procedure("binomial", test="tost", margin=(0.4, 0.63))
    assert binomial.power(n=100, at=0.5) == close(proportion.power_binom_tost(0.4, 0.63, 100, 0.5), 1e-10)


def test_other_power_is_simulated_and_says_so():
    procedure = Procedure("normal-difference", margin=1, equal_var=False, test="alpha-tost")
    power = procedure.power(n=(30, 30), at=0.2, sd=1)
    assert (power.method, power.replications) == ("simulation", 20_000)
    assert (
        abs(power - Procedure("normal-difference", margin=1).power(n=(30, 30), at=0.2, sd=1)) < 4 * power.standard_error
    )
    again = functools.partial(procedure.power, n=(30, 30), at=0.2, sd=1, replications=2000)
    assert again() == again() != again(rng=1)
    assert "standard error" in str(power)
    assert f"{power:.1f}" == "0.9"


def test_a_derived_model_is_planned_by_simulation():
    power = Procedure(derived("gamma"), margin=(0.5, 1.9)).power(n=20, at=1, b=3, replications=1500)
    assert_rate(power, Procedure("gamma-shape", margin=(0.5, 1.9)).power(n=20, at=1), 1500)


def test_a_curve_is_an_array():
    procedure = Procedure("variance-ratio", test="umpu", margin=(0.5, 2))
    assert procedure.power(n=30, at=[0.5, 1, 2]) == close([0.05, procedure.power(n=30, at=1), 0.05], 1e-8)


@pytest.mark.parametrize(
    ("procedure", "truth"),
    [
        (Procedure("gamma-shape", margin=(0.7, 1.5)), {"at": 1}),
        (Procedure("normal-mvr", margin=(-0.7, 0.5)), {"at": 0, "sd": 1}),
        (Procedure("normal-standardized", equal_var=True, margin=0.01), {"at": 0}),
        (Procedure("multivariate-normal", margin=1), {"at": 0.2, "p": 7}),
        (Procedure("estimate", margin=1), {"at": 0.2, "sd": 4}),
    ],
)
def test_the_sample_size_is_the_smallest(procedure, truth):
    size = procedure.sample_size(power=0.85, **truth)
    assert procedure.power(n=size, **truth) == size.power >= 0.85 > procedure.power(n=np.subtract(size.n, 1), **truth)
    copy = pickle.loads(pickle.dumps(size))
    assert (copy, copy.n, copy.power.method) == (size, size.n, "exact")
    assert json.loads(json.dumps(size.to_dict()))["target"] == 0.85


def test_allocation():
    procedure = Procedure("normal-difference", margin=0.5)
    n1, n2 = sizes = procedure.sample_size(power=0.8, at=0, sd=1, allocation=(2, 1))
    assert n1 == 2 * n2
    assert sizes.power >= 0.8 > procedure.power(n=(n1 - 2, n2 - 1), at=0, sd=1)
    assert procedure.sample_size(power=0.8, at=0, sd=1, allocation=0.5) == (n2, n1)
    assert procedure.sample_size(power=0.8, at=0, sd=1, allocation=(1,)).n == (36,)


def test_jagged_power_does_not_hide_a_smaller_sample():
    procedure = Procedure("binomial", margin=(0.3, 0.65))
    size = procedure.sample_size(power=0.7, at=0.5)
    assert size == next(n for n in range(30, 99) if procedure.power(n=n, at=0.5) >= 0.7)
    assert "jagged" in size.report()


@pytest.mark.parametrize(
    ("margin", "at", "target"), [((0, 0.01), 0.003, 0.9), ((0, 0.001), 0.0005, 0.9), ((0.002, 1), 0.006, 0.8)]
)
def test_the_long_teeth_of_rare_events_are_searched(margin, at, target):
    n = np.arange(1, 40_000)
    if margin[0]:
        power = stats.binom.sf(stats.binom.isf(0.05, n, margin[0]), n, at)
    else:
        power = stats.binom.cdf(stats.binom.ppf(0.05, n, margin[1]) - 1, n, at)
    assert Procedure("binomial", margin=margin).sample_size(power=target, at=at) == n[power >= target][0]


def test_regions_of_other_tests():
    low, high = Procedure("exponential-mean", test="tost", margin=(0.5, 2)).critical_region(n=20)
    assert (low, high) == close((stats.gamma.isf(0.05, 20) / 2, stats.gamma.ppf(0.05, 20) * 2), 1e-10)
    left, right = Procedure("variance-ratio", normal=True, test="significance").critical_region(n=(5, 9))
    assert (left.high, right.low) == close(stats.f.ppf([0.025, 0.975], 4, 8), 1e-10)
    low, high = Procedure("gamma-shape", test="posterior", margin=(0.9, 1.1)).critical_region(n=5)
    assert low >= high


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda p: p.sample_size(power=0.8, at=0.5, sd=1), "not inside the margin"),
        (lambda p: p.sample_size(power=0.8, at=0.49999, sd=100), r"out of reach.* a sample\. Power 0\.\d+ with n = "),
        (lambda p: p.sample_size(power=80, at=0, sd=1), "below 1"),
        (lambda p: p.sample_size(power=0.8, at=0, sd=-1), "sd must be above 0"),
        (lambda p: p.sample_size(power=0.8, at=0, sd=1, allocation=(1, 2, 3)), "allocation"),
        (lambda p: p.power(n=10, at=0), "true value for sd="),
        (lambda p: p.power(n=10, at=0, std=1), "Did you mean 'sd'"),
        (lambda p: p.power(n=1, at=0, sd=1), "at least 2"),
        (lambda p: p.power(n=(5, 5, 5), at=0, sd=1), "1 or 2 number"),
        (lambda p: p.critical_region(n=10), "depends on the data"),
        (lambda p: Procedure("gamma-shape", margin=(1, 2)).power(n=5, at=-1), "above 0"),
        (lambda p: eqkit.Procedure(p.model, test="significance").sample_size(at=0, sd=1), "null hypothesis"),
    ],
)
def test_bad_plans(call, cause):
    with pytest.raises(InputError, match=cause):
        call(Procedure("normal-difference", margin=0.5))


@pytest.mark.parametrize("target", [0.06, 0.5, 0.8, 0.99])
@pytest.mark.parametrize(("at", "sd"), [(0.1, 0.05), (0.0, 0.6), (0.6, 1.0)])
def test_the_search_finds_the_size_that_trying_each_does(target, at, sd):
    procedure = eqkit.Procedure("normal-difference", margin=(-0.5, 0.8))
    first = next(n for n in range(2, 2000) if procedure.power(n=(n, n), at=at, sd=sd) >= target)
    assert procedure.sample_size(power=target, at=at, sd=sd) == first


@pytest.mark.parametrize("allocation", [None, (3, 2)])
@pytest.mark.parametrize("power", [0.06, 0.3, 0.8, 0.9999])
@pytest.mark.parametrize(
    "settings",
    [
        {"margin": (-0.7, 1.6)},
        {"margin": (-0.1, 0.5), "alpha": 0.001},
        {"margin": (-9, 12)},
        {"margin": (-0.4, np.inf)},
        {"test": "significance"},
    ],
)
def test_a_search_from_a_first_guess_ends_at_the_smallest_size(settings, power, allocation):
    procedure = Procedure("normal-difference", **settings)
    found = procedure.sample_size(power=power, at=0.3, sd=0.8, allocation=allocation)
    share = 1.5 if allocation else 1

    def power_with(size):
        return procedure.power(n=(math.ceil(share * size), size), at=0.3, sd=0.8)

    smallest = min(found.n)
    assert power_with(smallest) >= power
    assert all(power_with(size) < power for size in {2, 3, smallest // 2, smallest - 1} if 2 <= size < smallest)


@pytest.mark.parametrize("growth", [1e-9, 0.05, 0.3, 40, 1e30, math.nan, None])
def test_a_poor_first_guess_does_not_change_the_size(growth):
    class Guessing(type(Procedure("normal-difference", margin=1).test)):
        def size_guess(self, problem, n, at, nuisance, power):
            return growth

    guessing, plain = (Procedure("normal-difference", test=test, margin=(-0.7, 1)) for test in (Guessing(), "tost"))
    assert guessing.sample_size(at=0.3, sd=1) == plain.sample_size(at=0.3, sd=1) == 28
