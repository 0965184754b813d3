import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats import weightstats
from support import oracles
from support.checks import close
from support.data import aircondit, aircondit7, ctrl, sleep1, sleep2, trt1
from support.tost import one_sided, theirs

from eqkit import Estimate, InputError, Summary, run

X, Y = trt1[:7], ctrl


def summary(sample):
    return Summary(len(sample), sample.mean(), sample.std(ddof=1))


@pytest.mark.parametrize(("equal_var", "usevar"), [(True, "pooled"), (False, "unequal")])
def test_two_samples_agree_with_statsmodels_at_each_end(equal_var, usevar):
    expected = theirs(weightstats.ttost_ind(X, Y, -1.1, 0.2, usevar=usevar))
    for samples in ((X, Y), (summary(X), summary(Y)), (X, summary(Y))):
        result = run("normal-difference", *samples, margin=(-1.1, 0.2), equal_var=equal_var)
        assert one_sided(result) == close(expected, 1e-11)
    assert result.confidence_interval() == close(
        stats.ttest_ind(X, Y, equal_var=equal_var).confidence_interval(0.9), 1e-10
    )


def test_pairs_and_one_sample_agree_with_statsmodels():
    expected = theirs(weightstats.ttost_paired(sleep1, sleep2, -2.5, 0.3))
    assert one_sided(run("normal-difference", sleep1, sleep2, margin=(-2.5, 0.3), paired=True)) == close(
        expected, 1e-11
    )
    assert one_sided(run("normal-difference", sleep1 - sleep2, margin=(-2.5, 0.3))) == close(expected, 1e-11)


def test_an_estimate_is_z_or_t():
    z = run("estimate", Estimate(ctrl.mean(), se=stats.sem(ctrl)), margin=(4.5, 5.2))
    assert one_sided(z) == close(theirs(weightstats.ztost(ctrl, 4.5, 5.2)), 1e-11)
    t = run("estimate", Estimate(ctrl.mean(), se=stats.sem(ctrl), df=9), test="significance", null=5)
    assert t.pvalue == close(stats.ttest_1samp(ctrl, 5).pvalue, 1e-11)


def test_raw_and_standardized_margins_are_not_confused():
    raw, standardized = (
        run(model, X * 100, Y * 100, margin=2) for model in ("normal-difference", "normal-standardized")
    )
    assert (raw.reject, standardized.reject) == (False, True)
    assert standardized.pvalue == close(run("normal-standardized", X, Y, margin=2).pvalue, 1e-10)
    assert "in data units" in str(raw)
    assert "in standard deviations" in str(standardized)
    assert standardized.statistic == close(stats.ttest_ind(X, Y).statistic, 1e-12)


@pytest.mark.parametrize(
    ("model", "passing", "failing"),
    [
        ("normal-difference", (-2, np.inf), (-np.inf, -2)),
        ("normal-standardized", (-np.inf, 3), (3, np.inf)),
        ("lognormal-ratio", (0.5, np.inf), (-np.inf, 0.5)),
        ("variance-ratio", (0, 50), (50, np.inf)),
        ("exponential-ratio", (0.1, np.inf), (0, 0.1)),
    ],
)
def test_an_infinite_margin_gives_no_false_verdict(model, passing, failing):
    assert run(model, X, Y, margin=passing).conclusion == "non-inferior"
    assert run(model, X, Y, margin=failing).conclusion == "different"


@pytest.mark.parametrize("model", ["normal-difference", "normal-standardized"])
def test_pairs(model):
    assert run(model, X, np.full(7, 5.0), paired=True, margin=1).pvalue == close(
        run(model, X - 5, margin=1).pvalue, 1e-12
    )
    with pytest.raises(InputError, match="equal lengths, but these have 7 and 10"):
        run(model, X, Y, paired=True, margin=1)
    with pytest.raises(InputError, match="differences within pairs are constant"):
        run(model, X, X + 0.1, paired=True, margin=1)
    with pytest.raises(InputError, match="not Summary"):
        run(model, summary(X), summary(X), paired=True, margin=1)


def test_n_counts_only_the_values_used():
    assert run("variance-ratio", [*X, np.nan], Y, margin=(0.5, 2), nan_policy="omit").n == (7, 10)


@given(
    st.sampled_from(
        ["normal-difference", "normal-standardized", "lognormal-ratio", "variance-ratio", "exponential-ratio"]
    ),
    st.floats(0.001, 0.45),
    st.integers(0),
)
def test_a_tost_verdict_never_contradicts_its_interval(model, alpha, seed):
    rng = np.random.default_rng(seed)
    result = run(
        model,
        rng.lognormal(0.5, 0.5, (9, 40)),
        rng.lognormal(0, 0.5, (14, 40)),
        margin=(0.4, 2),
        test="tost",
        alpha=alpha,
    )
    low, high = result.confidence_interval()
    assert (result.reject == ((low > 0.4) & (high < 2))).all()


@pytest.mark.parametrize(
    ("model", "samples", "options", "cause"),
    [
        ("exponential-mean", (sleep1,), {}, "negative"),
        ("variance-ratio", (X, [1, 1]), {}, "constant"),
        ("normal-difference", ([2, 2], [1, 1]), {}, "constant"),
        ("normal-difference", (X, Y), {"paired": "False"}, "True or False"),
        ("normal-difference", (Summary(1, 0, 1),), {}, "too short"),
        ("estimate", (X,), {}, "eqkit.Estimate"),
    ],
)
def test_bad_input(model, samples, options, cause):
    with pytest.raises(InputError, match=cause):
        run(model, *samples, margin=(0.8, 1.25), **options)


def test_a_symmetric_standardized_margin_is_a_noncentral_f_test():
    result = run("normal-standardized", X, Y, equal_var=True, margin=1.3)
    assert result.pvalue == close(stats.ncf.cdf(result.statistic**2, 1, 15, 1.3**2 * 70 / 17), 1e-9)


def test_scale_models_agree_with_a_direct_solution():
    with mp.workdps(40):
        total = mp.mpf(aircondit.sum())
        mean = oracles.umpu_pvalue(lambda t, m: mp.gammainc(12, 0, t / m, regularized=True), total, (60, 170), (0, 1e4))
        f = mp.mpf(aircondit.var(ddof=1) / aircondit7.var(ddof=1))

        def cdf(t, ratio):
            return mp.betainc(5.5, 11.5, 0, 11 * t / (11 * t + 23 * ratio), regularized=True)

        ratio = oracles.umpu_pvalue(cdf, f, (0.9, 9), (0, 1e3))
    assert run("exponential-mean", aircondit, margin=(60, 170)).pvalue == close(float(mean), 1e-9)
    assert run("variance-ratio", aircondit, aircondit7, normal=True, margin=(0.9, 9)).pvalue == close(
        float(ratio), 1e-9
    )
