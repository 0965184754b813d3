import json
import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.checks import assert_rate, close
from support.data import ctrl, sleep1, sleep2, trt1, trt2

import eqkit
from eqkit_eeb import BValueDistribution

CONDITIONS = ("marginal", "not-significant", "significant")


def eeb(*samples, **settings):
    return eqkit.run("normal-difference", *samples, test="eeb", **settings)


def of_estimate(value, se=1.0, df=None, **settings):
    return eqkit.run("estimate", eqkit.Estimate(value, se=se, df=df), test="eeb", **settings)


@pytest.mark.parametrize(
    ("sample", "beta", "b_value", "bound", "conclusion"),
    [
        (trt1, 0.8, 0.9110478416454335, 0.9184947309555247, "equivalent"),
        (trt1, 0.75, 0.9110478416454335, 0.8813999117517963, "inconclusive"),
        (trt2, 0.5, 0.8954148132530879, 0.96740412829934, "equivalent"),
    ],
)
def test_reference_values(sample, beta, b_value, bound, conclusion):
    result = eeb(sample, ctrl, beta=beta)
    assert (result.b_value, result.bound) == close((b_value, bound), 1e-9)
    assert (result.conclusion, result.pvalue) == (conclusion, None)
    assert "does not control the risk" in result.notes[0]


@pytest.mark.parametrize(
    ("samples", "options", "reference"),
    [
        ((trt1[:6], ctrl), {}, stats.ttest_ind(trt1[:6], ctrl)),
        ((trt1[:6], ctrl), {"equal_var": False}, stats.ttest_ind(trt1[:6], ctrl, equal_var=False)),
        ((sleep1, sleep2), {"paired": True}, stats.ttest_rel(sleep1, sleep2)),
        ((eqkit.Summary(10, sleep1.mean(), sleep1.std(ddof=1)),), {}, stats.ttest_1samp(sleep1, 0)),
    ],
)
def test_every_design_agrees_with_its_t_test(samples, options, reference):
    result, ends = eeb(*samples, alpha=0.1, **options), tuple(reference.confidence_interval(0.8))
    assert result.first_stage_pvalue == close(reference.pvalue, 1e-10)
    assert result.confidence_interval() == close(ends, 1e-9)
    assert result.b_value == close(max(map(abs, ends)), 1e-9)


def test_the_b_value_is_the_smallest_margin_that_tost_passes():
    b_value = eeb(trt1[:6], ctrl).b_value
    assert eqkit.run("normal-difference", trt1[:6], ctrl, equal_var=True, margin=b_value).pvalue == close(0.05, 1e-9)


@pytest.mark.parametrize("condition", CONDITIONS)
@pytest.mark.parametrize(("df", "difference"), [(3.5, 0), (18, -0.9), (None, 1.6)])
def test_the_distributions_agree_with_simulation(condition, df, difference):
    student = stats.norm() if df is None else stats.t(df)
    estimates = difference + 0.5 * student.rvs(100_000, random_state=np.random.default_rng(1))
    half_width = 0.5 * student.ppf(0.95)
    b_values = np.maximum(np.abs(estimates - half_width), np.abs(estimates + half_width))
    if condition != "marginal":
        b_values = b_values[(np.abs(estimates) > 0.5 * student.ppf(0.975)) == (condition == "significant")]
    distribution = BValueDistribution(se=0.5, df=df, condition=condition, difference=difference)
    for beta in (0.1, 0.5, 0.95):
        bound = distribution.quantile(beta)
        assert_rate(np.mean(b_values <= bound), beta, len(b_values))
        assert distribution.cdf(bound) == close(beta, 1e-9)
        assert distribution.pdf(bound) == close(np.diff(distribution.cdf([bound - 1e-6, bound + 1e-6]))[0] / 2e-6, 1e-6)
    assert distribution.cdf([-np.inf, 0.99 * half_width, np.inf]).tolist() == [0, 0, 1]
    assert distribution.pdf([0.99 * half_width, np.inf]).tolist() == [0, 0]


@pytest.mark.parametrize(("df", "difference"), [(None, 60), (5000, 60), (300, 500), (4, 5000)])
def test_a_condition_whose_probability_is_tiny(df, difference):
    def log_density(t):
        return -t * t / 2 if df is None else -(df + 1) / mp.mpf(2) * mp.log1p(t * t / df)

    def density(x):
        return sum(mp.exp(log_density(side * x - difference) - log_density(critical - difference)) for side in (1, -1))

    quantile, critical = (stats.norm() if df is None else stats.t(df)).ppf([0.95, 0.975])
    bound = BValueDistribution(se=1, df=df, condition="not-significant", difference=difference).quantile(0.3)
    below, total = (mp.quad(density, mp.linspace(0, end, 9)) for end in (bound - quantile, critical))
    assert float(below / total) == close(0.3, 1e-7)


def test_the_search_has_no_upper_limit():
    bound = BValueDistribution(se=2, difference=1e6).quantile(0.9)
    assert bound - 1e6 == close(2 * (stats.norm.ppf(0.9) + stats.norm.ppf(0.95)), 1e-8)


@given(st.floats(1e-6, 1 - 1e-6), st.floats(1e-4, 0.45), st.floats(1, 1e6))
def test_the_bounds_are_ordered_and_the_search_meets_the_closed_forms(beta, alpha, df):
    result = of_estimate(1, df=df, alpha=alpha)
    marginal, narrow, wide = bounds = [result.bound_at(beta, condition=condition) for condition in CONDITIONS]
    assert narrow <= marginal <= wide
    assert [result.bound_at(beta, condition=name, difference=1e-12) for name in CONDITIONS] == close(bounds, 1e-8)


@given(st.floats(0.01, 5), st.integers(-250, 250), st.booleans())
def test_the_smallest_beta_is_where_the_conclusion_turns(t, exponent, conditional):
    setting = {"value": -t * 10.0**exponent, "se": 10.0**exponent, "df": 11, "conditional": conditional}
    result = of_estimate(**setting)
    beta = result.smallest_beta
    assert beta == close(of_estimate(t, df=11, conditional=conditional).smallest_beta, 1e-9)
    assert (result.bound_at(beta), result.b_value_cdf(result.b_value)) == close((result.b_value, beta), 1e-8)
    assert of_estimate(**setting, beta=beta).reject
    assert not of_estimate(**setting, beta=beta * (1 - 1e-9)).reject


def test_the_two_stages_follow_the_intervals():
    found = []
    for t in np.arange(0.1, 9, 0.2):
        result = of_estimate(-t, df=14, beta=0.8)
        low, high = result.confidence_interval()
        expected = "equivalent" if low >= -result.bound else "different" if high < -result.bound else "inconclusive"
        assert result.conclusion == expected
        assert any("sets aside" in note for note in result.notes) == (result.reject and t > stats.t.ppf(0.975, 14))
        found += [] if found[-1:] == [expected] else [expected]
    assert found == ["equivalent", "inconclusive", "equivalent", "inconclusive", "different"]


def test_equal_means_are_found_equivalent_at_rate_beta_after_either_first_stage():
    rng = np.random.default_rng(2)
    result = eeb(rng.normal(size=(4, 40_000)), rng.normal(size=(9, 40_000)), beta=0.7)
    for condition in CONDITIONS[1:]:
        rejections = result.reject[result.condition == condition]
        assert_rate(rejections.mean(), 0.7, len(rejections))


def test_a_batch_equals_a_loop():
    x = np.random.default_rng(3).normal(5.5, 0.6, (6, 2, 4))
    x[0, 1, 2] = np.nan
    settings, betas = {"equal_var": False, "nan_policy": "omit"}, [0.2, 0.6, 0.9]
    batch = eeb(x, ctrl, **settings)
    assert set(batch.condition.flat) == set(CONDITIONS[1:])
    curves, densities = batch.bound_at(betas, difference=0.3), batch.b_value_pdf(1.1)
    for row, column in np.ndindex(2, 4):
        single = eeb(x[:, row, column], ctrl, **settings)
        assert batch.conclusion[row, column] == single.conclusion
        assert batch.bound[row, column] == close(single.bound, 1e-12)
        assert curves[row, column] == close(single.bound_at(betas, difference=0.3), 1e-10)
        assert densities[row, column] == close(single.b_value_pdf(1.1), 1e-10)


def test_pickling_and_export():
    procedure = eqkit.Procedure("normal-difference", test="eeb", beta=0.8, conditional=False)
    assert pickle.loads(pickle.dumps(procedure)) == procedure
    result = pickle.loads(pickle.dumps(procedure(trt1, ctrl)))
    exported = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (exported["condition"], exported["bound"]) == ("marginal", result.bound_at(0.8))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: eeb(trt1, ctrl, beta=1), "beta must be above 0 and below 1"),
        (lambda: eeb(trt1, ctrl, conditional="no"), "True or False"),
        (lambda: eeb(trt1, ctrl, margin=1), "uses no margin"),
        (lambda: eeb(trt1, ctrl).bound_at([0.5, 95]), "beta must be"),
        (lambda: eeb(trt1, ctrl).bound_at(0.5, condition="signficant"), "significant"),
        (lambda: eeb(trt1, ctrl).b_value_cdf(np.nan), "b must be a number"),
        (lambda: eqkit.Procedure("gamma-shape", test="eeb"), "no estimate that follows"),
        (lambda: of_estimate(1, df=1e-3).bound, "out of range"),
        (lambda: BValueDistribution(se=0), "se must be above 0"),
        (lambda: BValueDistribution(se=1, condition="not-significant", difference=1e5).cdf(2), "too far out"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(eqkit.InputError, match=message):
        call()
