import json
import math
import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

import eqkit
from eqkit import InputError, Summary

QUALIFICATION = Summary(n=18, mean=100.0, sd=3.0)
LOT = [97.0, 101.5, 99.0, 95.5, 102.0]


def factors(m, alpha):
    result = eqkit.run("qualification", Summary(n=18, mean=0.0, sd=1.0), np.arange(m), alpha=alpha)
    return -result.minimum_limit, -result.mean_limit


@pytest.mark.parametrize(
    ("m", "alpha", "k1", "k2"),
    [
        (4, 0.05, 2.4420, 0.9486),
        (6, 0.25, 1.8990, 0.4048),
        (5, 0.01, 3.0715, 1.1425),
        (8, 0.05, 2.7000, 0.6790),
        (10, 1e-5, 4.8915, 1.3968),
    ],
)
def test_the_factors_are_vangels(m, alpha, k1, k2):
    assert factors(m, alpha) == pytest.approx((k1, k2), abs=1e-4)


@pytest.mark.parametrize("m", [2, 3])
def test_the_factors_for_the_smallest_lots_solve_vangels_equation(m):
    """His printed factors for these sizes differ in the third or fourth decimal, so the integral is done afresh."""
    k1, k2 = factors(m, 0.05)
    each = special.ndtr(-k2 * math.sqrt(m))

    def term(t, is_joint):
        h = math.sqrt(2 / math.pi) / special.erfcx(t / math.sqrt(2))
        weight = h ** (1 - m) * math.exp((m - 1) * (h - t) * ((m - 1) / (2 * m) * (h - t) + t))
        joint = min(each, special.ndtr(math.sqrt(m) * ((m - 1) / m * (h - t) - k1)))
        return weight * math.sqrt(1 - h * h + t * h) * (joint if is_joint else 1)

    both, total = (integrate.quad(term, -12, 1000, (flag,), 0, 1e-7, 1e-7, points=[-2, 0, 5, 50])[0] for flag in (1, 0))
    assert 1 - special.ndtr(k1) ** m == pytest.approx(each)
    assert 2 * each - both / total == pytest.approx(0.05, abs=1e-5)


def exact_risk(n, m, k1, k2):
    """With the exact distribution of the mean less the minimum, by the recursion of Grubbs (1950)."""
    v = np.linspace(0, 9 * m, 6001)
    below = np.ones_like(v)
    for size in range(2, m + 1):
        density = math.sqrt(size / (size - 1)) * stats.norm.pdf(v / math.sqrt(size * (size - 1))) * below
        below = integrate.cumulative_simpson(density, x=v, initial=0)
    s = np.linspace(0, 4, 201)[:, None]
    failing = special.ndtr(-np.minimum(k2 * s, k1 * s - v / m) / math.sqrt(1 / n + 1 / m))
    weights = stats.chi.pdf(s[:, 0], n - 1, scale=(n - 1) ** -0.5)
    return integrate.simpson(integrate.simpson(failing * density, x=v) * weights, x=s[:, 0])


@pytest.mark.parametrize(("n", "m", "alpha"), [(18, 5, 0.05), (18, 8, 0.05), (6, 2, 0.05), (30, 3, 0.01), (8, 61, 0.1)])
def test_the_chance_of_failing_a_good_lot(n, m, alpha):
    result = eqkit.run("qualification", Summary(n=n, mean=50.0, sd=2.0), 50.0 + np.arange(m), alpha=alpha)
    assert result.producer_risk == pytest.approx(exact_risk(n, m, *factors(m, alpha)), abs=2e-5)
    assert result.producer_risk > alpha


@pytest.mark.parametrize("test", ["mean-minimum", "mean-change"])
@pytest.mark.parametrize("cv", [0.045, 0.075])
@pytest.mark.parametrize("modified_cv", [False, True])
def test_that_chance_agrees_with_simulation(test, cv, modified_cv):
    procedure = eqkit.Procedure("qualification", test=test, modified_cv=modified_cv)
    risk = procedure(Summary(n=9, mean=80.0, sd=80 * cv), LOT).producer_risk
    rate = eqkit.simulate(procedure, n=(9, 5), at=0, sd=80 * cv, mean=80, replications=200_000, rng=3).rate
    assert rate == pytest.approx(risk, abs=4 * math.sqrt(risk / 200_000))


@pytest.mark.parametrize(
    ("lot", "words"),
    [
        (LOT, "The lot passes"),
        ([96.0, 97, 96.5, 97.5, 96], "its mean is too low"),
        ([91.0, 104, 103, 102, 104], "its minimum is too low"),
        ([91.0, 94, 93, 92, 94], "its mean and its minimum are too low"),
        ([150.0, 151, 152, 153, 154], "The lot passes"),
    ],
)
def test_passing_is_never_equivalence(lot, words):
    result = eqkit.run("qualification", QUALIFICATION, lot)
    assert words in str(result)
    assert result.passed == ("passes" in words) == (result.statistic <= 1)
    assert result.conclusion == ("inconclusive" if result.passed else "different")
    assert any("no evidence of equivalence" in note for note in result.notes) == result.passed
    assert json.loads(json.dumps(result.to_dict())) == pickle.loads(pickle.dumps(result)).to_dict()


@pytest.mark.parametrize(("sd", "modified"), [(3.0, 6.0), (5.0, 6.5), (9.0, 9.0)])
def test_mean_change_is_a_pooled_t_test_that_modifies_only_the_qualification(sd, modified):
    result = eqkit.run("qualification", Summary(n=18, mean=100.0, sd=sd), LOT, test="mean-change", modified_cv=True)
    expected = stats.ttest_ind_from_stats(100, modified, 18, np.mean(LOT), np.std(LOT, ddof=1), 5)
    assert result.pvalue == pytest.approx(expected.pvalue)
    for limit in result.limits:
        at_limit = stats.ttest_ind_from_stats(100, modified, 18, limit, np.std(LOT, ddof=1), 5)
        assert at_limit.pvalue == pytest.approx(0.05)


@pytest.mark.parametrize("test", ["mean-minimum", "mean-change"])
def test_one_summary_serves_a_batch_of_lots(test):
    lots = np.array(LOT)[:, None] + [0, -9, 9]
    procedure = eqkit.Procedure("qualification", test=test, modified_cv=True)
    batch = procedure(QUALIFICATION, lots)
    assert batch.passed.tolist() == [procedure(QUALIFICATION, lot).passed for lot in lots.T]
    assert batch.passed.tolist() == [True, False, test == "mean-minimum"]
    assert batch.producer_risk.shape == (3,)


def test_a_table_gives_the_same():
    panels = eqkit.datasets.load("glass_panels")
    first, second = (panels["strength_rtd"][panels["company"] == name] for name in ("A0", "A5"))
    result = eqkit.run("qualification", data=panels, column="strength_rtd", group="company", groups=("A0", "A5"))
    assert result.mean_limit == eqkit.run("qualification", first, second).mean_limit


def test_bad_input():
    with pytest.raises(InputError, match="summary has no minimum"):
        eqkit.run("qualification", QUALIFICATION, Summary(n=5, mean=99.0, sd=2.0))
    with pytest.raises(InputError, match="is constant"):
        eqkit.run("qualification", [3, 3, 3], LOT)
    with pytest.raises(InputError, match="positive mean"):
        eqkit.run("qualification", [-3, -4, -5], LOT, modified_cv=True)
    with pytest.raises(InputError, match="no qualification sample"):
        eqkit.Procedure("normal-difference", test="mean-minimum")
    with pytest.raises(InputError, match="without the sign"):
        eqkit.run("qualification", -np.array(LOT), [-99, -98])
    assert "given first" in " ".join(eqkit.run("qualification", LOT[:3], LOT).notes)
