import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

import eqkit

MODEL = "covariance-ratio"
IRIS = eqkit.datasets.load("iris")
NAMES = list(IRIS)[:4]
X, Y = (
    np.column_stack([IRIS[name][IRIS["Species"] == kind] for name in NAMES]) for kind in ("versicolor", "virginica")
)
Y = Y[:40]


def test_the_irises_match_an_independent_computation():
    result = eqkit.run(MODEL, X[:, :2], Y[:, :2], margin=(0.25, 3))
    assert result.pvalue == pytest.approx(0.008453612309364675, rel=1e-9)


def test_the_figures_come_from_the_extreme_eigenvalues():
    least, *_, most = linalg.eigvalsh(np.cov(X.T), np.cov(Y.T))
    result, f = eqkit.run(MODEL, X, Y, margin=(0.1, 3)), stats.f(49, 39)
    assert (result.pvalue_low, result.pvalue_high) == pytest.approx((f.sf(least / 0.1), f.cdf(most / 3)))
    assert result.confidence_interval() == pytest.approx((least / f.isf(0.05), most / f.ppf(0.05)))
    assert result.estimate == pytest.approx(max(least, most, key=lambda ratio: abs(np.log(ratio))))
    assert result.tables["directions"] == {"smallest": [pytest.approx(least)], "largest": [pytest.approx(most)]}
    assert eqkit.run(MODEL, X, Y, margin=(0, 3)).pvalue == pytest.approx(result.pvalue_high)
    assert eqkit.run(MODEL, 10 * X, Y, margin=(0.1, 3)).conclusion == "different"


def test_one_column_gives_two_one_sided_f_tests():
    ours = eqkit.run(MODEL, X[:, 0], Y[:, 0], margin=(0.3, 2))
    usual = eqkit.run("variance-ratio", X[:, 0], Y[:, 0], margin=(0.3, 2), test="tost", normal=True)
    assert (ours.estimate, ours.pvalue) == pytest.approx((usual.estimate, usual.pvalue))
    assert ours.confidence_interval() == pytest.approx(usual.confidence_interval())


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(-100, 100))
def test_mixing_the_columns_and_swapping_the_samples_change_nothing(seed, exponent):
    mix = np.random.default_rng(seed).normal(size=(4, 4)) * 10.0 ** (exponent * np.array([1, 0, -1, 0.5]))
    pvalue = eqkit.run(MODEL, X, Y, margin=(0.1, 4)).pvalue
    assert eqkit.run(MODEL, (X + 3) @ mix, Y @ mix, margin=(0.1, 4)).pvalue == pytest.approx(pvalue)
    assert eqkit.run(MODEL, Y, X, margin=(0.25, 10)).pvalue == pytest.approx(pvalue)


def test_tables_are_matched_by_name_and_split_by_a_column():
    first, second = dict(zip(NAMES, X.T, strict=True)), dict(zip(NAMES[::-1], Y.T[::-1], strict=True))
    procedure = eqkit.Procedure(MODEL, margin=(0.1, 4))
    assert procedure(first, second).pvalue == pytest.approx(procedure(X, Y).pvalue)
    table = dict(IRIS) | {"half": np.arange(150) % 2}
    each = procedure(data=table, column=NAMES, group="Species", groups=("versicolor", "virginica"), by="half")
    virginica = np.column_stack([IRIS[name][100:] for name in NAMES])
    assert each.pvalue == pytest.approx([procedure(X[half::2], virginica[half::2]).pvalue for half in (0, 1)])


@pytest.mark.parametrize(("at", "others", "least"), [(0.4, 1.0, 0.04), (2.2, 1.0, 0.04), (2.2, "same", 0.0)])
def test_the_level_holds_and_is_nearly_reached_where_one_direction_decides(at, others, least):
    procedure = eqkit.Procedure(MODEL, margin=(0.4, 2.2))
    assert least <= procedure.power(n=(1500, 900), at=at, p=3, others=others) < 0.055


def test_power_agrees_with_whole_simulated_samples_and_with_the_f_distribution():
    procedure, rng = eqkit.Procedure(MODEL, margin=(0.2, 5)), np.random.default_rng(1)
    x, y = rng.normal(size=(30, 3, 4000)) * np.sqrt([[1.5], [0.8], [0.8]]), rng.normal(size=(20, 3, 4000))
    power = procedure.power(n=(30, 20), at=1.5, p=3, others=0.8)
    assert power == pytest.approx(procedure(x, y).reject.mean(), abs=0.03)
    drawn = procedure.model.sample(np.random.default_rng(2), (30, 20), 4000, 1.5, p=3, others=0.8)
    assert power == pytest.approx(procedure(*(np.moveaxis(t.values, 0, 2) for t in drawn)).reject.mean(), abs=0.03)
    f = stats.f(11, 7)
    exact = f.cdf(5 * f.ppf(0.05) / 1.5) - f.cdf(0.2 * f.isf(0.05) / 1.5)
    assert procedure.power(n=(12, 8), at=1.5, p=1) == pytest.approx(exact, abs=0.012)


def test_more_columns_need_more_rows():
    procedure = eqkit.Procedure(MODEL, margin=(0.4, 2.5))
    few, many = (procedure.sample_size(power=0.8, at=1, p=p, replications=2000) for p in (2, 5))
    assert few < many
    assert many.power == pytest.approx(0.8, abs=0.03)
    assert many.power.assumed == {"p": 5, "others": "same"}


def test_large_plans_are_simulated_since_no_one_normal_estimate_decides():
    procedure = eqkit.Procedure(MODEL, margin=(0.79, 2))
    power = procedure.power(n=5000, at=1.5, others=0.8, p=14)
    assert (power, power.method) == (pytest.approx(0, abs=0.01), "simulation")


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (X, Y[:4], "sample 2 has 4 and needs at least 5"),
        (X, Y[:, :3], "4 column"),
        (X * [1, 1, 0, 1], Y, "constant within sample 1"),
        (X, Y[:, [0, 1, 2, 2]], "within sample 2 is singular"),
        (X * 1e200, Y * 1e-200, "too unlike"),
    ],
)
def test_unusable_samples_are_refused(x, y, message):
    with pytest.raises(eqkit.InputError, match=message):
        eqkit.run(MODEL, x, y, margin=(0.25, 3))
