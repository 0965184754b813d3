import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.checks import assert_rate, close
from support.data import aircondit, aircondit7, ctrl, trt1

from eqkit import Procedure, run

ZHAO = {
    "O": {"approximation": "saddlepoint"},
    "F1": {"test": "posterior", "prior": "flat"},
    "F2": {"test": "posterior", "prior": "flat", "rule": "two-one-sided"},
    "J1": {"test": "posterior", "prior": "jeffreys"},
    "J2": {"test": "posterior", "prior": "jeffreys", "rule": "two one-sided"},
    "CP": {"test": "tost", "approximation": "saddlepoint"},
    "ML": {"test": "tost", "approximation": "wald"},
    "CI2": {"test": "tost", "approximation": "studentized"},
    "exact": {},
}
MODELS = {"gamma-shape": (0.5, 1.9), "normal-mvr": (-1.3, 0.8)}


def draw(model, size, seed=0):
    rng = np.random.default_rng(seed)
    if model == "gamma-shape":
        return (rng.gamma(rng.uniform(0.4, 2.5, size), size=(25, size)),)
    return rng.normal(rng.uniform(-1.5, 1, size), size=(20, size)), rng.normal(size=(13, size))


@pytest.mark.parametrize(
    ("n", "eps", "published"),
    [(20, -0.5, (5.15, 4.49, 6.57, 0.00, 3.34, 3.30, 1.25)), (30, 0.5, (4.95, 2.92, 3.01, 4.75, 4.93, 4.92, 6.02))],
)
def test_rows_of_zhao_table_1_1(n, eps, published):
    x = np.random.default_rng(1).gamma(1 + eps, size=(n, 8000))
    for column, percent in zip(["O", "F1", "F2", "J1", "J2", "CP", "ML"], published, strict=True):
        rate = run("gamma-shape", x, margin=(1 - abs(eps), 1 + abs(eps)), **ZHAO[column]).reject.mean()
        assert_rate(rate, percent / 100, 8000, 100_000)


@pytest.mark.parametrize(
    ("n", "eps", "published"),
    [(10, 0.9, (4.906, 0.898, 2.420, 1.770, 3.403, 3.769)), (30, 0.6, (4.959, 3.304, 4.257, 3.676, 4.589, 4.777))],
)
def test_rows_of_zhao_table_2_1(n, eps, published):
    x, y = np.random.default_rng(2).normal(size=(2, n, 16_000))
    for column, percent in zip(["O", "F1", "J1", "F2", "J2", "CP"], published, strict=True):
        assert_rate(run("normal-mvr", x, y - eps, margin=eps, **ZHAO[column]).reject.mean(), percent / 100, 16_000, 1e5)


def test_the_studentized_interval_has_the_corrected_level():
    x, y = np.random.default_rng(3).normal(size=(2, 30, 100_000))
    assert_rate(run("normal-mvr", x, y - 0.6, margin=0.6, **ZHAO["CI2"]).reject.mean(), 0.030, 1e5, 1e5, rounding=5e-4)


@pytest.mark.parametrize("psi", [-1.3, 0.8])
def test_the_exact_test_has_level_alpha_at_both_ends(psi):
    rng = np.random.default_rng(4)
    x, y = rng.normal(psi * 4, 2, (2, 20_000)), rng.normal(0, 2, (3, 20_000))
    assert_rate(run("normal-mvr", x, y, margin=(-1.3, 0.8), alpha=0.1).reject.mean(), 0.1, 20_000)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("column", ZHAO)
def test_a_batch_equals_a_loop(model, column):
    procedure = Procedure(model, margin=MODELS[model], **ZHAO[column])
    samples = draw(model, 6)
    batch = procedure(*samples)
    figure = "posterior_probability" if batch.pvalue is None else "pvalue"
    for i in range(6):
        single = procedure(*(sample[:, i] for sample in samples))
        assert single.conclusion == batch.conclusion[i]
        assert getattr(single, figure) == close(getattr(batch, figure)[i], 1e-9)
        assert single.confidence_interval() == close([end[i] for end in batch.confidence_interval()], 1e-9)


@pytest.mark.parametrize("approximation", ["exact", "saddlepoint"])
@pytest.mark.parametrize(("n", "margin"), [(2, (0.5, 2)), (20, (0.6, 1.7)), (20, (0.9999, 1.0001)), (300, (0.2, 9))])
def test_a_tabulated_batch_equals_a_solved_one(n, margin, approximation):
    rng = np.random.default_rng(0)
    x = rng.gamma(rng.lognormal(0, 1, 1600).clip(0.1), size=(n, 1600))
    procedure = Procedure("gamma-shape", margin=margin, approximation=approximation)
    whole, halves = procedure(x), [procedure(half) for half in np.split(x, 2, axis=1)]
    # The solver's own rounding is magnified a thousandfold by the narrowest margin that it works with.
    rounding = 1e-8 if margin[0] > 0.99 else 0
    assert whole.pvalue == pytest.approx(np.concatenate([half.pvalue for half in halves]), rel=1e-9, abs=rounding)
    assert list(whole.conclusion) == [each for half in halves for each in half.conclusion]


@given(st.sampled_from(list(MODELS)), st.sampled_from(["exact", "saddlepoint"]), st.floats(0.001, 0.45), st.integers(0))
def test_decision_region_and_interval_agree(model, approximation, alpha, seed):
    samples, (low, high) = draw(model, 30, seed), MODELS[model]
    settings = {"margin": (low, high), "approximation": approximation, "alpha": alpha}
    umpu, tost = (run(model, *samples, test=test, **settings) for test in ("umpu", "tost"))
    region, interval = umpu.critical_region, tost.confidence_interval()
    assert (umpu.reject == ((region.low < umpu.statistic) & (umpu.statistic < region.high))).all()
    assert (tost.reject == ((low < interval.low) & (interval.high < high))).all()
    assert ((tost.conclusion == "different") == ((interval.high < low) | (high < interval.low))).all()
    assert (umpu.pvalue <= tost.pvalue * (1 + 1e-9)).all()


@pytest.mark.parametrize(("margin", "side"), [((0.4, np.inf), "greater"), ((-np.inf, 1.2), "less"), ((0, 1.2), "less")])
@pytest.mark.parametrize("test", ["umpu", "tost"])
def test_an_open_end_makes_the_test_one_sided(test, margin, side):
    result = run("gamma-shape", aircondit, margin=margin, test=test)
    null = margin[side == "less"]
    assert result.pvalue == run("gamma-shape", aircondit, test="significance", null=null, alternative=side).pvalue
    if test == "umpu":
        assert result.reject == (result.critical_region.low < result.statistic < result.critical_region.high)


@pytest.mark.parametrize("column", ZHAO)
@pytest.mark.parametrize(
    ("model", "samples", "margin", "conclusion"),
    [
        ("gamma-shape", (aircondit7,), (1e100, 1e101), "different"),
        ("gamma-shape", (aircondit7,), (1e-200, 1e-199), "different"),
        ("gamma-shape", (aircondit7,), (1e-30, 1e30), "equivalent"),
        ("normal-mvr", (np.tile(trt1, 2), ctrl), (1e200, 2e200), "different"),
        ("normal-mvr", (np.tile(trt1, 2), ctrl), (-1e150, 1e100), "equivalent"),
    ],
)
def test_margins_very_far_from_the_data(model, samples, margin, conclusion, column):
    result = run(model, *samples, margin=margin, **ZHAO[column])
    assert result.conclusion == conclusion
    assert conclusion in str(result)


def test_little_power_is_noted_with_its_figure():
    notes = run("gamma-shape", aircondit[:10], margin=(0.9, 1.1), test="umpu").notes
    assert "little power" in notes[0]
    assert re.search(r"chance is 5\.[12]%", notes[0])
    assert "little power" in run("gamma-shape", aircondit[:10], margin=(0.9, 1.1), test="tost").notes[0]
    assert run("gamma-shape", np.tile(aircondit7, 9), margin=(0.5, 2)).notes == ()


def test_equivalence_with_the_estimate_outside_the_margin_is_noted():
    x = np.random.default_rng(0).gamma(1, size=(3, 3000))
    result = run("gamma-shape", x, test="umpu", margin=(0.98, 1.02), alpha=0.2)
    odd = np.flatnonzero(result.reject & (result.estimate > 1.02))
    assert any(note.startswith("In ") and "estimate of the shape lies outside" in note for note in result.notes)
    text = " ".join(run("gamma-shape", x[:, odd[0]], test="umpu", margin=(0.98, 1.02), alpha=0.2).notes)
    assert "estimate of the shape lies outside" in text
    assert "interval reaches outside" in text


def test_posterior_quantiles_need_no_margin():
    summary = run("gamma-shape", aircondit, test="posterior", prior="flat")
    result = run(
        "gamma-shape", aircondit, test="posterior", prior="flat", margin=(summary.quantile(0.1), summary.quantile(0.7))
    )
    assert result.posterior_probability == close(0.6, 1e-9)
    assert "No margin was given" in str(summary)


def test_a_one_sided_significance_test_has_a_one_sided_interval():
    result = run("gamma-shape", aircondit, test="significance", alternative="less")
    assert result.confidence_interval() == (0, close(1.098473935107306, 1e-7))
    assert result.conclusion == "inconclusive"


def test_a_procedure_pickles_whatever_it_remembers():
    procedure = Procedure("gamma-shape", margin=(0.6, 1.4))
    result = procedure(aircondit7)
    result._outcome.problem.remember("a plugin's own", lambda: lambda: None)
    assert pickle.loads(pickle.dumps(procedure))(aircondit7).pvalue == result.pvalue
