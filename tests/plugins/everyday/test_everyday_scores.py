"""`risk-ratio`, paired proportions, `normal-variance`, and batches whose totals differ."""

import itertools

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats
from statsmodels.stats import contingency_tables, proportion

import eqkit
from eqkit import Counts, InputError, Procedure, testing

CELLS = {"new": [1, 1, 0, 0], "old": [1, 0, 1, 0]}


def pairs(*counts):
    return tuple(np.repeat(outcomes, counts) for outcomes in CELLS.values())


def score(model, *samples, at, **options):
    result = eqkit.run(model, *samples, approximation="score", test="significance", **options)
    return special.ndtri(result.pvalue_function(at))


@pytest.mark.parametrize("correction", [True, False])
@pytest.mark.parametrize(("first", "second", "ratio"), [(7, 31, 0.4), (1, 2, 3.0), (29, 44, 1.02), (12, 5, 1.0)])
def test_the_risk_ratio_agrees_with_statsmodels(first, second, ratio, correction):
    theirs = proportion.score_test_proportions_2indep(first, 30, second, 45, ratio, "ratio", correction=correction)
    ours = score("risk-ratio", Counts(first, 30), Counts(second, 45), at=ratio, correction=correction)
    assert ours == pytest.approx(theirs.statistic, rel=1e-8)


@pytest.mark.parametrize(("x1", "x2", "ratio"), [(3, 1, 0.7), (10**12 - 3, 10**12 - 8, 1 - 2.0**-38), (0, 4, 2.5)])
def test_the_risk_ratio_keeps_rare_successes_and_rare_failures(x1, x2, ratio):
    n = 10**12
    with mpmath.workdps(60):
        r = mpmath.mpf(ratio)
        b = r * (n + x2) + n + x1
        p = (b - mpmath.sqrt(b * b - 8 * n * r * (x1 + x2))) / (4 * n * r)
        expected = float((x1 - r * x2) / mpmath.sqrt(n * (r * p * (1 - r * p) + r * r * p * (1 - p))))
    assert score("risk-ratio", Counts(x1, n), Counts(x2, n), at=ratio) == pytest.approx(expected, rel=1e-4)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 9), st.integers(0, 14))
def test_exchanging_the_samples_inverts_the_risk_ratio(first, second):
    one = eqkit.run("risk-ratio", Counts(first, 9), Counts(second, 14), margin=(0.5, 4))
    other = eqkit.run("risk-ratio", Counts(second, 14), Counts(first, 9), margin=(0.25, 2))
    assert 0 < one.pvalue == pytest.approx(other.pvalue)
    with np.errstate(divide="ignore"):
        assert one.confidence_interval() == pytest.approx(1 / np.array(other.confidence_interval()[::-1]))


def test_degenerate_risks():
    def run(first, second):
        return eqkit.run(
            "risk-ratio",
            Counts(first, 10),
            Counts(second, 15),
            margin=(0.7, 1.3),
            correction=False,
            approximation="score",
        )

    nothing = run(0, 0)
    assert (nothing.pvalue, nothing.confidence_interval()) == (0.5, (0, np.inf))
    assert any("undefined" in note for note in nothing.notes)
    assert (run(0, 4).confidence_interval().low, run(4, 0).confidence_interval().high) == (0, np.inf)
    square = stats.norm.isf(0.05) ** 2
    assert run(10, 15).confidence_interval() == pytest.approx((10 / (10 + square), (15 + square) / 15))


@pytest.mark.parametrize("test", ["tost", "significance", "minimum-effect"])
@pytest.mark.parametrize("n", [(12, 17), (140, 190)])
def test_the_risk_ratios_power_sums_over_all_tables(test, n):
    procedure = Procedure(
        "risk-ratio", approximation="score", test=test, **({} if test == "significance" else {"margin": (0.6, 1.4)})
    )
    first, second = (each.ravel() for each in np.meshgrid(np.arange(n[0] + 1), np.arange(n[1] + 1)))
    samples = (np.arange(size)[:, None] < count for size, count in zip(n, (first, second), strict=True))
    chances = stats.binom.pmf(first, n[0], 0.45 * 1.3) * stats.binom.pmf(second, n[1], 0.45)
    assert procedure.power(n=n, at=1.3, baseline=0.45) == pytest.approx(chances @ procedure(*samples).reject, abs=1e-11)


@pytest.mark.parametrize(("b", "c", "delta"), [(6, 4, 0.2), (6, 4, -0.1), (0, 5, 0.05), (9, 0, 0.3), (9, 0, 0.05)])
def test_tangos_score_agrees_with_maximising_the_likelihood(b, c, delta):
    def loss(q):
        return -(special.xlogy(b, q + delta) + special.xlogy(c, q) + (50 - b - c) * np.log(1 - 2 * q - delta))

    q = optimize.minimize_scalar(loss, bounds=(max(-delta, 0), (1 - delta) / 2), options={"xatol": 1e-12}).x
    expected = (b - c - 50 * delta) / np.sqrt(50 * (2 * q + delta * (1 - delta)))
    data = pairs(30, b, c, 20 - b - c)
    assert score("proportion-difference", *data, at=delta, paired=True, correction=False) == pytest.approx(expected)
    assert score("proportion-difference", *data, at=delta, paired=True) == pytest.approx(expected * (49 / 50) ** 0.5)


def test_no_difference_in_pairs_is_mcnemars_test():
    result = eqkit.run(
        "proportion-difference",
        *pairs(30, 11, 4, 5),
        paired=True,
        correction=False,
        approximation="score",
        test="significance",
    )
    theirs = contingency_tables.mcnemar([[30, 11], [4, 5]], exact=False, correction=False)
    assert (result.n, result.pvalue) == (50, pytest.approx(theirs.pvalue))


def test_degenerate_pairs():
    procedure = Procedure(
        "proportion-difference", paired=True, correction=False, approximation="score", margin=(-0.1, 0.2)
    )
    agreeing, square = procedure(*pairs(12, 0, 0, 8)), stats.norm.isf(0.05) ** 2
    assert agreeing.pvalue == pytest.approx(stats.norm.sf((20 * 0.1 / 0.9) ** 0.5))
    assert agreeing.confidence_interval() == pytest.approx((-square / (20 + square), square / (20 + square)))
    assert any("few pairs" in note for note in agreeing.notes)
    assert procedure(*pairs(0, 20, 0, 0)).confidence_interval() == pytest.approx(((20 - square) / (20 + square), 1))
    with pytest.raises(InputError, match="frequency="):
        procedure([30, 6], [4, 10])
    with pytest.raises(InputError, match="Counts"):
        procedure(Counts(3, 10), Counts(4, 10))


def test_pairs_come_from_tables():
    procedure = Procedure("proportion-difference", paired=True, margin=(-0.1, 0.2))
    new, old = pairs(30, 6, 4, 10)
    order = np.random.default_rng(0).permutation(100)
    long = {
        "found": np.where(np.r_[new, old], "yes", "no")[order],
        "method": np.repeat(["new", "old"], 50)[order],
        "specimen": np.tile(np.arange(50), 2)[order],
    }
    matched = procedure(data=long, column="found", group="method", groups=("new", "old"), id="specimen")
    tabulated = procedure(data=CELLS | {"count": [30, 6, 4, 10]}, column="new", versus="old", frequency="count")
    assert (matched.pvalue, matched.n) == (tabulated.pvalue, tabulated.n) == (procedure(new, old).pvalue, 50)


@pytest.mark.parametrize(("at", "discordant"), [(0.05, 0.3), (0.1, 0.1), (0, 0), (-0.2, 1)])
def test_the_power_of_pairs_sums_over_all_tables(at, discordant):
    procedure = Procedure("proportion-difference", paired=True, margin=(-0.45, 0.3))
    tables = [(b, c, 18 - b - c) for b, c in itertools.product(range(19), repeat=2) if b + c <= 18]
    samples = np.transpose([pairs(0, *table) for table in tables], (1, 2, 0))
    cells = np.array([(discordant + at) / 2, (discordant - at) / 2, 1 - discordant])
    chances = special.factorial(18) * (cells**tables / special.factorial(tables)).prod(axis=1)
    assert procedure.power(n=18, at=at, discordant=discordant) == pytest.approx(chances @ procedure(*samples).reject)


def test_pairs_conform():
    checks = testing.check_model(
        "proportion-difference", paired=True, margin=(-0.1, 0.2), n=80, at=0.03, discordant=0.3
    )
    assert {checks[name] for name in checks if name != "derivatives"} == {"passed"}


@pytest.mark.parametrize(
    ("procedure", "truth", "cause"),
    [
        (Procedure("risk-ratio", margin=(0.5, 3)), {"at": 2, "baseline": 0.6}, "cannot be 1.2"),
        (Procedure("risk-ratio", margin=(0.5, 3)), {"at": 1, "baseline": 30}, "from 0 to 1"),
        (Procedure("risk-ratio", margin=(0.5, 3)), {"at": 1, "baseline": 0}, "no risk ratio"),
        (Procedure("proportion-difference", paired=True, margin=0.3), {"at": 0.2, "discordant": 0.1}, "at least"),
        (Procedure("proportion-difference", paired=True, margin=0.3), {"at": 0, "baseline": 0.1}, "discordant"),
    ],
)
def test_impossible_plans_are_refused(procedure, truth, cause):
    with pytest.raises(InputError, match=cause):
        procedure.power(n=20, **truth)


@pytest.mark.parametrize("model", ["proportion-difference", "risk-ratio", "odds-ratio"])
def test_labels_with_different_totals_get_their_own_answers(model):
    rng = np.random.default_rng(1)
    totals = np.round(10 ** rng.uniform(0.5, 5, (12, 2))).astype(int)
    found = rng.binomial(totals, 0.4)
    table = {"k": found.ravel(), "n": totals.ravel(), "arm": ["a", "b"] * 12, "site": np.arange(24) // 2}
    approximation = "exact" if model == "odds-ratio" else "score"
    procedure = Procedure(
        model, approximation=approximation, margin=(-0.1, 0.2) if model == "proportion-difference" else (0.7, 1.6)
    )
    each = procedure(data=table, column="k", total="n", group="arm", groups=("a", "b"), by="site")
    alone = [procedure(*map(Counts, ks, ns)) for ks, ns in zip(found.tolist(), totals.tolist(), strict=True)]
    assert len(each._batch.outcomes) == 1
    assert np.array_equal(np.transpose(each.n), totals)
    assert each.pvalue == pytest.approx([one.pvalue for one in alone], rel=1e-6)
    assert np.transpose(each.confidence_interval()) == pytest.approx(
        np.array([one.confidence_interval() for one in alone]), rel=1e-6
    )


def test_a_variance_has_its_chi_squared_interval_and_power():
    procedure = Procedure("normal-variance", test="tost", margin=(1, 9))
    quantiles = stats.chi2.isf([0.05, 0.95], 11)
    assert procedure(eqkit.Summary(12, 50, 2)).confidence_interval() == pytest.approx(11 * 4 / quantiles)
    assert procedure.critical_region(n=12) == pytest.approx(quantiles * [1, 9] / 11)
    assert procedure.power(n=12, at=3) == pytest.approx(np.diff(stats.chi2.cdf(quantiles * [1, 9] / 3, 11)).item())


def test_the_umpu_test_of_a_variance_has_level_alpha_at_both_ends():
    procedure = Procedure("normal-variance", margin=(1, 4))
    region = np.array(procedure.critical_region(n=8))
    assert procedure.test.name == "umpu"
    assert [np.diff(stats.chi2.cdf(7 * region / end, 7)).item() for end in (1, 4)] == pytest.approx([0.05, 0.05])


@pytest.mark.parametrize(("sample", "cause"), [([0.1] * 5, "constant"), ([1e200, -1e200], "units"), ([3], "short")])
def test_a_variance_needs_spread(sample, cause):
    with pytest.raises(InputError, match=cause):
        eqkit.run("normal-variance", sample, margin=(0, 4))
