"""A family of one sample in a design, against scipy, statsmodels and the hand-written regressions."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from support.checks import close
from sympy import log, loggamma, symbols

import eqkit

x, shape, scale = symbols("x shape scale", positive=True)
RNG = np.random.default_rng(3)
NEW, OLD = RNG.gamma(2, 5, 11), RNG.gamma(7, 1.2, 17)
RATIO = {"compare": "ratio", "margin": (0.7, 1.9)}


def figures(result):
    return [result.estimate, result.pvalue, *result.confidence_interval()]


def test_the_likelihood_root_is_that_of_scipys_gamma_with_two_shapes():
    def deviance(free, ratio):
        mean, first, second = np.exp(free)
        logs = stats.gamma.logpdf(NEW, first, scale=ratio * mean / first).sum()
        return -2 * (logs + stats.gamma.logpdf(OLD, second, scale=mean / second).sum())

    result = eqkit.run("gamma", NEW, OLD, **RATIO, approximation="likelihood-root")
    values = (result.estimate, *result.confidence_interval())
    least, *ends = (optimize.minimize(deviance, [2, 1, 1], (value,)).fun for value in values)
    assert np.subtract(ends, least) == close([stats.chi2.ppf(0.9, 1)] * 2, 1e-6)


@given(st.floats(1e-3, 1e3), st.integers(0, 1000))
def test_a_ratio_ignores_units_and_turns_over_with_its_groups(unit, seed):
    rng = np.random.default_rng(seed)
    new, old = rng.gamma(2, 5, 7), rng.gamma(7, 1.2, 12)
    forward = eqkit.run("gamma", new, old, **RATIO)
    backward = eqkit.run("gamma", old * unit, new * unit, compare="ratio", margin=(1 / 1.9, 1 / 0.7))
    assert (backward.pvalue, 1 / backward.estimate) == close((forward.pvalue, forward.estimate), 1e-5)


def test_the_mean_of_a_family_in_other_parameters_gives_the_same_answer():
    terms = {"statistics": [log(x), x], "natural": [shape - 1, -1 / scale], "parameters": [scale, shape]}
    family = eqkit.exponential_family("own", **terms, observed=x, interest="mean")
    own, ready = (eqkit.run(model, NEW, OLD, **RATIO) for model in (family, "gamma"))
    assert figures(own) == close(figures(ready), 1e-5)


def test_a_mean_without_a_formula_is_the_samples_where_the_observation_is_a_statistic():
    k = symbols("k", integer=True, nonnegative=True)
    terms = {"statistics": [k, loggamma(k + 1)], "natural": [log(scale), -shape], "parameters": [scale, shape]}
    family = eqkit.exponential_family("com", **terms, observed=k, interest="mean")
    new, old = [2, 4, 3, 5, 1, 3, 6, 2, 4], [3, 1, 2, 2, 5, 0, 3, 4, 2, 1, 3]
    assert eqkit.run(family, new, old, **RATIO).estimate == close(np.mean(new) / np.mean(old), 1e-6)


def test_a_weibull_without_its_tail_is_censored_like_the_hand_written_one():
    density = log(shape / scale) + (shape - 1) * log(x / scale) - (x / scale) ** shape
    family = eqkit.derive_model("own", density, observed=x, interest=scale, nuisance=[shape])
    words = {"data": eqkit.datasets.load("remission"), "column": "weeks", "event": "relapsed", "group": "treatment"}
    words |= {"groups": ("6-MP", "control"), "margin": (2, 9), "approximation": "likelihood-root"}
    own, ready = eqkit.run(family, **words, compare="ratio"), eqkit.run("weibull-regression", **words, ratio=True)
    assert figures(own) == close(figures(ready), 1e-5)


def test_covariates_and_exposures_agree_with_statsmodels():
    rng = np.random.default_rng(5)
    table = {
        "arm": np.repeat(["test", "control"], [25, 35]),
        "age": rng.normal(size=60),
        "years": rng.uniform(1, 3, 60),
    }
    table["y"] = rng.negative_binomial(2, 2 / (2 + 3 * table["years"] * np.exp(0.3 * table["age"])))
    words = {"column": "y", "group": "arm", "covariates": ["age"], "exposure": "years", "shared": True}
    result = eqkit.run("negative-binomial", data=table, **words, **RATIO)
    design = np.column_stack([table["arm"] == "test", np.ones(60), table["age"]])
    peer = sm.NegativeBinomial(table["y"], design, exposure=table["years"]).fit(method="newton", disp=0)
    assert result.estimate == close(np.exp(peer.params[0]), 1e-5)


def test_the_error_for_clusters_is_near_the_full_jackknife():
    rng = np.random.default_rng(2)
    lot = np.repeat(np.arange(30), 2 + np.arange(30) % 4)
    y, is_new = rng.poisson(8 * rng.gamma(6, 1 / 6, 30)[lot]), lot < 12
    table = {"y": y, "arm": np.where(is_new, "test", "control"), "lot": lot}
    result = eqkit.run("poisson-regression", data=table, column="y", group="arm", cluster="lot", margin=(-0.5, 0.4))
    without = [np.log(y[is_new & (lot != j)].mean() / y[~is_new & (lot != j)].mean()) for j in range(30)]
    error = result.tables["t_test"]["standard_error"][0]
    assert error == close(np.linalg.norm(np.subtract(without, result.estimate)), 0.03)


def test_two_groups_without_compare_are_told_to_add_it():
    with pytest.raises(eqkit.InputError, match='add compare="ratio"'):
        eqkit.run("gamma", NEW, OLD, margin=(0.7, 1.9))


@pytest.mark.parametrize(
    ("new", "old"), [([4, 3, 1, 0, 3, 4], [2, 7, 1, 5, 6, 2, 8, 4]), ([8, 11, 6, 11, 12, 4], [6, 7, 4, 3, 5, 9, 9, 4])]
)
def test_a_dispersion_may_lie_at_the_poisson_limit(new, old):
    result = eqkit.run("negative-binomial", new, old, **RATIO)
    low, high = result.confidence_interval()
    assert low < result.estimate == close(np.mean(new) / np.mean(old), 1e-6)
    assert result.estimate < high < np.inf


@pytest.mark.parametrize(
    ("counts", "upper"),
    [([0, 0, 0, 1, 1, 2, 3, 4, 6, 9, 14, 22, 35, 51], 0.0255), ([0] * 6 + [1, 1, 1, 2, 2, 3, 5, 8, 13, 21], 0.0633)],
)
def test_an_interest_on_its_bound_has_an_interval_from_there(counts, upper):
    k = symbols("k", integer=True, nonnegative=True)
    terms = {"statistics": [k, loggamma(k + 1)], "natural": [log(scale), -shape]}
    family = eqkit.exponential_family("com", **terms, observed=k, interest=shape, nuisance=[scale])
    result = eqkit.run(family, counts, margin=(0.6, 1.6))
    assert (result.estimate, *result.confidence_interval()) == pytest.approx((0, 0, upper), abs=1e-4)


def test_a_binomial_whose_success_is_zero_counts_the_other_way():
    from sympy.stats import Binomial

    p = symbols("p", positive=True)
    family = eqkit.derive_model("failures", Binomial("X", 8, p, succ=0, fail=1), interest=p)
    counts = [6, 5, 7, 4, 6, 5, 7, 5]
    assert eqkit.run(family, counts, margin=(0.1, 0.5)).estimate == close(1 - np.mean(counts) / 8, 1e-8)


def test_linear_takes_censored_values():
    values = [5, 5, 5, 5.6, 6.1, 6.9, 7.4, 5, 6, 6.6, 7.1, 7.8, 8.3, 9]
    response = eqkit.Censored(values, left=np.equal(values, 5))
    result = eqkit.run("linear", response, np.repeat([0, 1], 7), equal_var=True, margin=(-1, 4))
    assert result.estimate == pytest.approx(1.601, abs=5e-4)


def test_a_comparison_passes_the_conformance_checks():
    from eqkit.testing import check_model

    check_model("gamma", compare="ratio", margin=(0.6, 1.5), n=(14, 20), at=1, baseline=2, shape=3, replications=300)
