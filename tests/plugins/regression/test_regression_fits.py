"""Each model against a peer or an independent likelihood."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from support.checks import assert_rate, close
from support.data import frame
from support.regression import ARMS, MODELS, figures, run, study

import eqkit
from eqkit import Censored


@pytest.mark.parametrize(("interest", "term"), [(-1, "new"), ("dose", "dose"), ("site=c", "site[T.c]")])
def test_linear_agrees_with_statsmodels(interest, term):
    peer = smf.ols("level ~ new + dose + site", study()).fit()
    result = run("linear", study(), **ARMS, covariates=["dose", "site"], interest=interest, equal_var=True)
    assert [result.estimate, result.statistic] == close([peer.params[term], peer.tvalues[term]], 1e-10)
    assert result.confidence_interval() == close(peer.conf_int(0.1).loc[term].to_numpy(), 1e-8)
    assert result.approximation == "exact"


def test_two_groups_alone_give_the_t_test():
    words = {"data": study(), "column": "level", **ARMS, "margin": (-0.2, 1)}
    assert figures(eqkit.run("linear", **words)) == close(figures(eqkit.run("normal-difference", **words)), 1e-9)


def test_poisson_agrees_with_statsmodels():
    table = study()
    peer = smf.poisson("count ~ new + dose + site", table, exposure=table["months"]).fit(disp=0)
    result = run("poisson-regression", table, **ARMS, covariates=["dose", "site"], approximation="wald")
    assert result.confidence_interval() == close(peer.conf_int(0.1).loc["new"].to_numpy(), 1e-7)
    fit = eqkit.reduce("poisson-regression", data=table, **MODELS["poisson-regression"], covariates=["site", "dose"])
    peer = smf.poisson("count ~ site + dose", table, exposure=table["months"]).fit(disp=0)
    values = fit.likelihood.values(fit.peak.theta)
    assert values[0] == close(np.roll(peer.params, 1), 1e-7)
    assert fit.likelihood.coordinates(values) == close(fit.peak.theta, 1e-10)


@pytest.mark.parametrize("test", ["tost", "umpu"])
def test_totals_give_what_a_row_for_each_trial_does(test):
    table = study(n=120).assign(total=1, successes=lambda table: 1 * (table["cured"] == "yes"))
    summed = table.groupby(["arm", "site"], as_index=False)[["successes", "total"]].sum()
    words = {**ARMS, "covariates": "site", "test": test, "dispersion": "fixed"}
    short = run("logistic", summed, **words, column="successes", total="total")
    assert figures(short) == close(figures(run("logistic", table, **words)), 1e-6)


@pytest.mark.parametrize(("model", "errors"), [("weibull", stats.gumbel_l), ("lognormal", stats.norm)])
def test_lifetimes_censored_on_both_sides_agree_with_scipy(model, errors):
    table = study(n=30)
    left, right = (table["hours"] < 0.8).to_numpy(), ~table["failed"].to_numpy()
    hours, x = np.maximum(table["hours"], 0.8).to_numpy(), table[["dose", "new"]].to_numpy()

    def deviance(free, coefficient):
        z = (np.log(hours) - free[0] - x @ [free[1], coefficient]) / np.exp(free[2])
        seen = errors.logpdf(z[~left & ~right]) - free[2]
        return -2 * (seen.sum() + errors.logsf(z[right]).sum() + errors.logcdf(z[left]).sum())

    sample = Censored(hours, left=left, right=right)
    result = eqkit.run(f"{model}-regression", sample, x, margin=(-1, 2), shared=True, approximation="likelihood-root")
    least, *ends = (
        optimize.minimize(deviance, [0, 0, 0], (value,)).fun
        for value in (result.estimate, *result.confidence_interval())
    )
    assert np.subtract(ends, least) == close([stats.chi2.ppf(0.9, 1)] * 2, 1e-6)
    likelihood = eqkit.reduce(eqkit.model(f"{model}-regression", shared=True), sample, x).likelihood
    theta, steps = np.array([[0.2, 0.1, 0.3, -0.4]]), 1e-5 * np.eye(4)
    above, below, point = likelihood.point(theta + steps), likelihood.point(theta - steps), likelihood.point(theta)
    assert (below.score - above.score) / 2e-5 == close(point.information[0], 1e-6)
    assert (above.information - below.information) / 2e-5 == close(likelihood.information_gradient(theta)[0], 1e-6)


def test_the_defaults_follow_the_censoring():
    words = {"data": frame("remission"), "column": "weeks", "group": "treatment", "margin": (-3, 2), "shared": True}
    words["groups"] = ("control", "6-MP")
    for model, plain in (("weibull-regression", "fraser-reid"), ("lognormal-regression", "exact")):
        with pytest.raises(eqkit.InputError, match="'relapsed' was not used"):
            eqkit.run(model, **words)
        assert eqkit.run(model, **words, ignore="relapsed").approximation == plain
        assert eqkit.run(model, **words, event="relapsed").approximation == "skovgaard"
        with pytest.raises(eqkit.InputError, match="does not hold where values are censored"):
            eqkit.run(model, **words, event="relapsed", approximation=plain)


def test_uncensored_lognormal_is_linear_on_logs_and_fraser_reid_comes_close():
    table = study(n=14).assign(hours=lambda table: np.exp(table["level"]), failed=1)
    words = {**ARMS, "covariates": "dose"}
    exact = figures(run("linear", table, equal_var=True, **words))
    assert figures(run("lognormal-regression", table, shared=True, **words)) == close(exact, 1e-8)
    for model, stated in (("linear", {"equal_var": True}), ("lognormal-regression", {"shared": True})):
        ends = run(model, table, **words, **stated, approximation="fraser-reid").confidence_interval()
        assert np.abs(np.subtract(ends, exact[2:])).max() < 0.01 * (exact[3] - exact[2])


@pytest.mark.parametrize("model", MODELS)
def test_a_ratio_is_the_exponential_of_the_coefficient(model):
    words = {**ARMS, "covariates": ["dose", "site"], "test": None}
    plain, ratio = run(model, study(), **words), run(model, study(), **words, ratio=True, margin=np.exp([-0.7, 1.2]))
    assert ratio.pvalue == close(plain.pvalue, 1e-7)
    assert np.log(ratio.confidence_interval()) == close(plain.confidence_interval(), 1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_years_their_squares_and_large_values_cost_no_accuracy(model):
    table = study().assign(square=lambda table: table["dose"] ** 2, weight=lambda table: np.round(table["months"] * 8))
    moved = table.assign(dose=table["dose"] + 2000, square=(table["dose"] + 2000) ** 2, weight=table["weight"] + 1e8)
    moved["level"] = (table["level"] + 1e8).astype(float)
    for interest in ("arm", "square", "weight"):
        words = {**ARMS, "covariates": ["dose", "square", "weight"], "interest": interest, "ignore": True}
        assert figures(run(model, moved, **words)) == close(figures(run(model, table, **words)), 1e-5)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.sampled_from(list(MODELS)), st.integers(0, 100))
def test_the_order_of_rows_and_covariates_does_not_matter(model, seed):
    shuffled = study().sample(frac=1, random_state=seed)
    expected = run(model, study(), covariates=["dose", "site", "arm"], interest="arm")
    found = run(model, shuffled, covariates=["arm", "site", "dose"], interest="arm")
    assert figures(found) == close(figures(expected), 1e-6)
    assert found.estimate == close(-run(model, shuffled, **ARMS, covariates=["site", "dose"]).estimate, 1e-7)


def test_many_rows_agree_with_statsmodels():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(20_000, 2))
    counts = rng.poisson(np.exp(12 + x @ [0.3, 0.1]))
    peer = sm.GLM(counts, sm.add_constant(x), sm.families.Poisson()).fit()
    result = eqkit.run("poisson-regression", counts, x, margin=(0, 0.2), test="tost", dispersion="fixed")
    assert result.confidence_interval() == close(peer.conf_int(0.1)[2], 1e-7)


@pytest.mark.parametrize("model", MODELS)
def test_the_bootstrap_agrees_with_the_default_approximation(model):
    words = {**ARMS, "covariates": "dose"} | {
        "linear": {"equal_var": True},
        "poisson-regression": {"dispersion": "fixed"},
    }.get(model, {})
    low = run(model, study(n=40), **words).confidence_interval(0.8).low
    simulated = run(model, study(n=40), **words, margin=(low, np.inf), approximation="bootstrap", replications=1499)
    assert_rate(simulated.pvalue, 0.1, 1499)
