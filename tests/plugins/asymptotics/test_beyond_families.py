"""`fraser-reid`, and the approximations for censored or unlike observations."""

import numpy as np
import pytest
from support.models import derived

import eqkit

LOAD = eqkit.datasets.load
DOSE = np.linspace(-1, 1, 14) ** 3 + np.linspace(0, 1, 14)
TIMES = np.random.default_rng(5).weibull(1.5, 14) * np.exp(0.4 * DOSE)
SLOPE = {"margin": (-0.2, 0.9), "interest": 0}


@pytest.mark.parametrize("model", ["gamma-shape", "exponential-ratio"])
def test_fraser_reid_is_close_to_exact_tests(model):
    samples = [LOAD(name)["hours"] for name in ("aircondit", "aircondit7")][: 1 + (model != "gamma-shape")]
    exact, found = (
        eqkit.run(model, *samples, test="tost", margin=(0.5, 2), approximation=name).confidence_interval()
        for name in ("exact", "fraser-reid")
    )
    assert found == pytest.approx(exact, rel=1e-3)


def test_fraser_reid_is_close_to_the_t_test_and_smooth_through_the_estimate():
    exact, found = (
        eqkit.run("linear", TIMES, DOSE, equal_var=True, approximation=name, **SLOPE)
        for name in ("exact", "fraser-reid")
    )
    values = exact.estimate + np.linspace(-0.1, 0.1, 201)
    assert found.pvalue_function(values) == pytest.approx(exact.pvalue_function(values), abs=3e-3)
    assert np.abs(np.diff(found.pvalue_function(values), 3)).max() < 1e-6


def test_fraser_reid_refuses_discrete_and_censored_data():
    for model in ("binomial", "poisson-regression"):
        with pytest.raises(eqkit.InputError, match="discrete"):
            eqkit.Procedure(model, test="tost", margin=(0.1, 0.5), approximation="fraser-reid")
    sample = eqkit.Censored(TIMES, right=DOSE > 1.5)
    with pytest.raises(eqkit.InputError, match="censored"):
        eqkit.run("weibull-regression", sample, DOSE, approximation="fraser-reid", **SLOPE)


def test_the_default_follows_the_censoring():
    procedure = eqkit.Procedure("weibull-regression", **SLOPE)
    assert procedure(eqkit.Censored(TIMES, right=DOSE > 9), DOSE) == procedure(TIMES, DOSE)
    assert procedure(TIMES, DOSE).approximation == "fraser-reid"
    assert procedure(eqkit.Censored(TIMES, left=DOSE > 1.5), DOSE).approximation == "skovgaard"
    study = eqkit.simulate(procedure, n=14, at=0, shape=1.5, covariates=DOSE, follow_up=2, replications=20, rng=0)
    assert "if censored tost (skovgaard)" in str(study)


@pytest.mark.parametrize("has_lone_level", [False, True])
def test_severini_ignores_the_order_of_rows_and_the_coding_of_nuisance_terms(has_lone_level):
    site = np.arange(14) == 3 if has_lone_level else np.arange(14) % 3 == 0
    sample = eqkit.Censored(TIMES.clip(0.2, 2), right=TIMES > 2, left=TIMES < 0.2)
    assert sample.event[3] == 1
    first = eqkit.run("weibull-regression", sample, np.c_[DOSE, site], approximation="severini", **SLOPE)
    second = eqkit.run(
        "weibull-regression", sample[::-1], np.c_[DOSE, 7 - 3 * site][::-1], approximation="severini", **SLOPE
    )
    # With the shared site, r* turns back before it reaches the 5% point.
    assert first.approximation == second.approximation == ("severini" if has_lone_level else "cautious-root")
    assert first.confidence_interval() == pytest.approx(second.confidence_interval(), rel=1e-6)


def test_severini_keeps_its_level_beside_levels_that_occur_once():
    """The t test is exact here, and to judge it on the same draws takes out most of the simulation's noise."""
    draws, design = np.random.default_rng(0).normal(size=(14, 3000)), np.c_[DOSE, np.eye(14)[:, [0, 5, 9]]]
    exact, found = (
        eqkit.run("linear", draws, design, equal_var=True, approximation=name, **SLOPE).pvalue_function(0)
        for name in ("exact", "severini")
    )
    assert np.mean(found < 0.05) == pytest.approx(np.mean(exact < 0.05), abs=0.007)
    assert np.mean(found > 0.95) == pytest.approx(np.mean(exact > 0.95), abs=0.007)


def test_the_bootstrap_keeps_separated_draws_and_is_the_same_in_a_batch():
    outcomes = np.c_[[0, 0, 1, 0, 1, 0, 1, 1], [1, 0, 0, 1, 0, 1, 1, 1]]
    procedure = eqkit.Procedure("logistic", test="tost", margin=(-1, 6), approximation="bootstrap", replications=199)
    batch = procedure(outcomes, DOSE[6:])
    alone = procedure(outcomes[:, 1], DOSE[6:])
    assert (batch.pvalue[1], batch.monte_carlo_error[1]) == pytest.approx((alone.pvalue, alone.monte_carlo_error))
    assert not next(batch._outcome.pivot.notes()).where.any()


def test_the_weibull_shape_against_its_exact_conditional_interval():
    """The exact ends condition on the standardised residuals (Lawless 1972)."""
    hours, exact = LOAD("aircondit")["hours"], (0.4714, 1.0509)
    third_order = eqkit.run(derived("weibull"), hours, margin=(0.5, 1.5), approximation="fraser-reid")
    assert third_order.confidence_interval() == pytest.approx((0.472788994867657, 1.0523923713905214), rel=1e-5)
    assert third_order.pvalue_function(exact) == pytest.approx([0.95, 0.05], abs=0.002)
    simulated = eqkit.run(derived("weibull"), hours, margin=exact, approximation="bootstrap", replications=3999)
    assert (simulated.pvalue_low, simulated.pvalue_high) == pytest.approx((0.05, 0.05), abs=0.012)
