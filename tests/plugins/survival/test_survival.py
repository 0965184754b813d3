import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight
from support.checks import assert_rate, close
from support.data import frame

import eqkit
from eqkit import Censored, InputError, Procedure, plots

WORDS = {"column": "t", "event": "seen", "group": "arm", "groups": ("new", "old")}
REMISSION = {"data": frame("remission"), "column": "weeks", "event": "relapsed", "group": "treatment"}
REMISSION |= {"groups": ("6-MP", "control")}


def trial(seed, n=(25, 40)):
    """Whole-numbered times, so that there are ties."""
    rng, rows = np.random.default_rng(seed), sum(n)
    table = {"arm": np.repeat(["new", "old"], n), "age": rng.normal(60, 9, rows), "site": rng.choice(list("ABC"), rows)}
    return table | {"t": np.ceil(rng.exponential(8, rows)), "seen": 1 * (rng.random(rows) < 0.75)}


@given(st.integers(0, 1000))
def test_cox_agrees_with_statsmodels_with_ties_covariates_and_strata(seed):
    table = trial(seed)
    x = np.column_stack([table["arm"] == "new", table["age"]])
    peer = PHReg(table["t"], x, table["seen"], strata=table["site"], ties="efron").fit()
    words = {"covariates": ["age"], "strata": "site", "approximation": "wald"}
    result = eqkit.run("hazard-ratio", data=table, **WORDS, **words, margin=(0.5, 1.8))
    assert list(result.estimates.values()) == pytest.approx(peer.params, abs=1e-6)
    assert np.ptp(result.confidence_interval()) / 2 / 1.6448536 / result.estimate == close(peer.bse[0], 1e-5)
    assert result.log_likelihood == close(peer.llf, 1e-9)


@given(st.integers(0, 1000))
def test_an_area_is_that_under_statsmodels_curve(seed):
    table = trial(seed)
    result = eqkit.run("restricted-mean", data=table, **WORDS, until=6.5, margin=(-1, 2), ignore=True)
    own = table["arm"] == "new"
    curve = SurvfuncRight(table["t"][own], table["seen"][own])
    widths = np.diff(np.minimum([0, *curve.surv_times, 6.5], 6.5))
    assert result.estimates["first mean"] == close(widths @ [1, *curve.surv_prob], 1e-12)


@pytest.mark.parametrize(("model", "options"), [("hazard-ratio", {}), ("restricted-mean", {"until": 9})])
def test_samples_tables_stages_and_plots_agree(model, options):
    table, test = trial(1), Procedure(model, margin=(0.3, 2.5), **options).on(ignore=True)
    samples = tuple(Censored(table["t"][own], right=table["seen"][own] == 0) for own in (slice(25), slice(25, None)))
    result = test(data=table, **WORDS)
    assert test(*samples).pvalue == close(result.pvalue, 1e-9)
    assert eqkit.in_stages(test, looks=(1,))(samples).confidence_interval() == close(result.confidence_interval(), 1e-6)
    assert [text.get_text() for text in plots.plot(result).get_legend().get_texts()][:2] == ["new", "old"]


def test_a_plan_is_the_chance_that_such_tables_pass():
    rng, sets, n = np.random.default_rng(0), 2000, (40, 60)
    arm = np.tile(np.repeat(["new", "old"], n), sets)
    times = rng.exponential(1 / np.where(arm == "new", 0.09, 0.1))
    limits = np.minimum(12, rng.exponential(50, len(arm)))
    table = {
        "t": np.minimum(times, limits),
        "seen": 1 * (times <= limits),
        "arm": arm,
        "set": np.arange(sets).repeat(100),
    }
    rates = {"new": 0.09, "old": 0.1}
    means = {name: -np.expm1(-10 * rate) / rate for name, rate in rates.items()}
    tests = Procedure("hazard-ratio", margin=(0, 1.6)), Procedure("restricted-mean", until=10, margin=(-1.5, 2.5))
    for test, arms in zip(tests, (rates, means), strict=True):
        plan = test.on(**WORDS).power(n=n, arms=arms, follow_up=12, dropout=0.02, replications=4000)
        assert_rate(test(data=table, **WORDS, by="set").reject.mean(), plan, sets, 4000)


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("restricted-mean", {"until": 40}, "past the follow-up"),
        ("restricted-mean", {}, "needs a value for until"),
        ("hazard-ratio", {"where": {"weeks": [32, 34, 35, 22, 23, 17]}, "strata": "weeks"}, "asked for twice"),
        ("hazard-ratio", {"where": {"weeks": [32, 34, 35, 1, 2, 3]}}, "A group has no events"),
        ("hazard-ratio", {"event": None}, "'relapsed' was not used"),
    ],
)
def test_what_has_no_answer_is_refused_by_its_cause(model, settings, message):
    with pytest.raises(InputError, match=message):
        eqkit.run(model, **REMISSION | settings, margin=(0, 3))
