import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from statsmodels.stats import proportion, rates
from support.checks import close

from eqkit import Counts, InputError, Procedure, run


def optimal_test(pmf, margin, alpha):
    """The chance of rejecting at each count, as the linear programme that defines the UMPU test."""
    middle = np.sqrt(margin[0] * margin[1])
    ends = np.array([pmf(margin[0]), pmf(margin[1])])
    return optimize.linprog(-pmf(middle) * 1e4, A_eq=ends * 1e4, b_eq=[alpha * 1e4] * 2, bounds=(0, 1)).x, ends


def rebuilt(result, counts):
    (low, high), (at_low, at_high) = result.critical_region, result.randomization_probabilities
    return np.where(counts == low, at_low, np.where(counts == high, at_high, (low < counts) & (counts < high)))


@settings(max_examples=30)
@given(
    st.integers(1, 40),
    st.sampled_from([(0.2, 0.5), (0.3, 0.7), (0.45, 0.55), (0.6, 0.9)]),
    st.sampled_from([0.01, 0.05, 0.3]),
)
def test_the_binomial_test_is_the_optimal_one_without_its_randomisation(n, margin, alpha):
    counts = np.arange(n + 1)
    result = run("binomial", np.arange(n)[:, None] < counts, test="umpu", margin=margin, alpha=alpha)
    best, ends = optimal_test(lambda p: stats.binom.pmf(counts, n, p), margin, alpha)
    chances = rebuilt(result, counts)
    assert ends @ chances == close([alpha, alpha], 1e-7)
    matters = ends.max(axis=0) > 1e-8
    assert chances[matters] == pytest.approx(best[matters], abs=1e-4)
    assert (result.reject == ((result.critical_region.low < counts) & (counts < result.critical_region.high))).all()


@pytest.mark.parametrize("alpha", [1e-4, 1e-6])
@pytest.mark.parametrize(("n", "margin"), [(10, (0.44, 0.47)), (25, (0.19, 0.21)), (100, (0.14, 0.23))])
def test_a_region_that_is_a_sliver_of_two_counts_has_its_level(n, margin, alpha):
    counts = np.arange(n + 1)
    chances = rebuilt(run("binomial", Counts(1, n), test="umpu", margin=margin, alpha=alpha), counts)
    assert [chances @ stats.binom.pmf(counts, n, end) for end in margin] == close([alpha, alpha], 1e-8)


@pytest.mark.parametrize(
    ("n", "total", "margin"), [((30, 25), 22, (1 / 3, 3)), ((12, 40), 44, (0.1, 4)), ((9, 9), 8, (0.5, 2))]
)
def test_the_odds_ratio_test_is_the_optimal_conditional_one(n, total, margin):
    counts = np.arange(max(total - n[1], 0), min(total, n[0]) + 1)
    result = run(
        "odds-ratio",
        np.arange(n[0])[:, None] < counts,
        np.arange(n[1])[:, None] < total - counts,
        test="umpu",
        margin=margin,
    )
    best, _ = optimal_test(lambda psi: stats.nchypergeom_fisher.pmf(counts, sum(n), n[0], total, psi), margin, 0.05)
    assert rebuilt(result, counts) == pytest.approx(best, abs=1e-5)
    assert (result.reject == (best > 1 - 1e-6)).all()


def test_the_pvalue_is_the_least_level_that_rejects():
    pvalue = run("poisson-ratio", Counts(41, 2.5), Counts(30, 2), margin=(0.6, 1.8)).pvalue
    for factor in (0.999, 1.001):
        region = run(
            "poisson-ratio", Counts(41, 2.5), Counts(30, 2), margin=(0.6, 1.8), alpha=pvalue * factor
        ).critical_region
        assert (region.low < 41 < region.high) == (factor > 1)


@pytest.mark.parametrize(("count", "n"), [(0, 20), (7, 20), (20, 20), (3, 10**7), (400_000, 10**6)])
def test_binomial_tost_agrees_with_statsmodels_and_scipy(count, n):
    result = run("binomial", Counts(count, n), margin=(0.2, 0.401), test="tost")
    assert (result.pvalue, result.pvalue_low, result.pvalue_high) == close(
        proportion.binom_tost(count, n, 0.2, 0.401), 1e-9
    )
    assert result.confidence_interval() == close(proportion.proportion_confint(count, n, 0.1, "beta"), 1e-8)


def test_poisson_tost_agrees_with_statsmodels():
    result = run("poisson-ratio", Counts(60, 51477.5), Counts(30, 54308.7), margin=(1.2, 3.1), test="tost")
    expected = rates.tost_poisson_2indep(60, 51477.5, 30, 54308.7, 1.2, 3.1, method="exact-cond")
    assert (result.pvalue_low, result.pvalue_high) == close(
        (expected.results_larger.pvalue, expected.results_smaller.pvalue), 1e-10
    )
    assert run("poisson-ratio", [3, 0, 4], [1, 1], dispersion="fixed", margin=(0.5, 9)) == run(
        "poisson-ratio", Counts(7, 3), Counts(2, 2), dispersion="fixed", margin=(0.5, 9)
    )


@pytest.mark.parametrize("table", [[[12, 18], [10, 15]], [[0, 9], [4, 3]], [[2100, 2900], [900, 1500]]])
def test_the_odds_ratio_agrees_with_scipy(table):
    samples = [Counts(row[0], sum(row)) for row in table]
    result = run("odds-ratio", *samples, test="significance", alternative="less")
    assert result.pvalue == close(stats.fisher_exact(table, alternative="less").pvalue, 1e-10)
    interval = stats.contingency.odds_ratio(table).confidence_interval(0.9)
    assert run("odds-ratio", *samples, margin=(0.5, 2)).confidence_interval() == close(interval, 1e-7)


def score(x1, n1, x2, n2, delta):
    def loss(p):
        return -stats.binom.logpmf(x1, n1, p + delta) - stats.binom.logpmf(x2, n2, p)

    p = optimize.minimize_scalar(loss, bounds=(max(0, -delta), min(1, 1 - delta)), options={"xatol": 1e-14}).x
    return (x1 / n1 - x2 / n2 - delta) / np.sqrt((p + delta) * (1 - p - delta) / n1 + p * (1 - p) / n2)


@pytest.mark.parametrize("counts", [(56, 70, 48, 80), (0, 10, 0, 20), (10, 10, 0, 20), (9, 10, 20, 20)])
def test_the_score_test_uses_the_constrained_estimates(counts):
    result = run(
        "proportion-difference",
        Counts(*counts[:2]),
        Counts(*counts[2:]),
        approximation="score",
        margin=(-0.1, 0.3),
        correction=False,
    )
    expected = stats.norm.sf(score(*counts, -0.1)), stats.norm.cdf(score(*counts, 0.3))
    assert (result.pvalue_low, result.pvalue_high) == close(expected, 1e-6)
    assert (result.test, result.approximation) == ("tost", "score")


@pytest.mark.parametrize("correction", [True, False])
def test_the_score_test_agrees_with_statsmodels(correction):
    samples = Counts(56, 70), Counts(48, 80)
    expected = proportion.score_test_proportions_2indep(56, 70, 48, 80, compare="diff", correction=correction)
    assert run(
        "proportion-difference", *samples, test="significance", approximation="score", correction=correction
    ).pvalue == close(expected.pvalue, 1e-9)
    # Away from 0, statsmodels' cubic has the second count in place of the second size, so they must be equal.
    expected = proportion.tost_proportions_2indep(66, 70, 80, 80, -0.15, 0.1, method="score", correction=correction)
    result = run(
        "proportion-difference",
        Counts(66, 70),
        Counts(80, 80),
        approximation="score",
        margin=(-0.15, 0.1),
        correction=correction,
    )
    assert result.pvalue == close(expected.pvalue, 1e-8)


@pytest.mark.parametrize("test", ["umpu", "tost"])
@pytest.mark.parametrize("model", ["odds-ratio", "poisson-ratio"])
def test_zero_counts(model, test):
    nothing = run(model, Counts(0, 30), Counts(0, 25), margin=(0.5, 2), test=test)
    assert (nothing.conclusion, nothing.pvalue, nothing.confidence_interval()) == ("inconclusive", 1, (0, np.inf))
    assert "estimate is undefined" in str(nothing)
    assert nothing.to_dict()["estimate"] is None
    one_sided = run(model, Counts(0, 30), Counts(15, 25), margin=(0.5, 2), test=test)
    assert (one_sided.conclusion, one_sided.estimate, one_sided.confidence_interval().low) == ("different", 0, 0)
    assert "different" in str(run(model, Counts(15, 30), Counts(0, 25), margin=(0.5, 2), test=test))


def test_no_events_can_show_that_a_proportion_is_small():
    result = run("binomial", Counts(0, 100), margin=(0, 0.05))
    assert result.pvalue == close(0.95**100, 1e-12)
    assert result.critical_region == (-np.inf, 2)
    assert Procedure("binomial", margin=(0, 0.05)).power(n=100, at=0.01) == close(stats.binom.cdf(1, 100, 0.01), 1e-12)


@given(st.integers(0, 30), st.integers(0, 12), st.sampled_from(["odds-ratio", "poisson-ratio"]))
def test_swapping_the_samples_inverts_the_ratio(first, second, model):
    samples = Counts(first, 30), Counts(second, 12)
    swapped = run(model, *samples[::-1], margin=(1 / 5, 1 / 0.3))
    assert run(model, *samples, margin=(0.3, 5)).pvalue == close(swapped.pvalue, 1e-7)


@pytest.mark.parametrize(
    ("model", "samples", "cause"),
    [
        ("binomial", ([0, 1, 2],), "0 or 1"),
        ("binomial", (Counts(5, 3),), "no smaller"),
        ("odds-ratio", (Counts(1, 3.5), Counts(1, 3)), "whole number"),
        ("poisson-ratio", ([1.5], [2]), "must be counts"),
    ],
)
def test_bad_counts(model, samples, cause):
    with pytest.raises(InputError, match=cause):
        run(model, *samples, margin=(0.2, 0.9))


def test_a_count_far_from_a_wide_margin_is_no_sign_of_little_power():
    assert run("binomial", Counts(0, 100), margin=(0.3, 0.7), test="tost").notes == ()
