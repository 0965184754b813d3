"""Power, sample size and simulation for a design that the user supplies."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from support.checks import assert_rate, close

import eqkit
from eqkit import InputError, Procedure

DESIGN = {"before": [1.0, 2, 4, 8, 3, 2], "site": list("ababba"), "new": [1, 1, 1, 0, 0, 0]}


def test_two_groups_plan_as_the_t_test_does():
    linear, plain = (Procedure(model, equal_var=True, margin=(-0.8, 1.1)) for model in ("linear", "normal-difference"))
    for n in (9, 600_000_000):
        truth = {"at": 0.2, "sd": n**0.5 / 8}
        expected = plain.power(n=(2 * n // 3, n // 3), **truth)
        assert linear.power(n=n, covariates=[1, 1, 0], **truth) == close(expected, 1e-9)
    size = linear.sample_size(at=0.2, sd=1.5, covariates=[1, 0])
    assert 2 * plain.sample_size(at=0.2, sd=1.5) - size in (0, 1)


@pytest.mark.parametrize("equal_var", [True, False])
@pytest.mark.parametrize(("table", "n"), [(dict, 10), (pd.DataFrame, 41), (pl.DataFrame, 24)])
def test_the_power_agrees_with_simulation(table, n, equal_var):
    procedure = Procedure("linear", margin=(0.6, 1.9), ratio=True, equal_var=equal_var)
    truth = {"n": n, "at": 1.2, "sd": n**0.5 / 13, "covariates": table(DESIGN)}
    power = procedure.power(**truth)
    assert (power.method == "exact") == equal_var
    assert_rate(eqkit.simulate(procedure, **truth, replications=10_000, rng=0).rate, power, 10_000)


@pytest.mark.parametrize("design", [[1] * 50 + [0] * 50, [1, 0] * 50])
def test_part_of_a_design_keeps_its_balance(design):
    model = eqkit.model("linear")
    for n in (10, 25, 50, 130):
        _, table = model.sample(np.random.default_rng(0), (n,), 1, 0.0, sd=1, covariates=design)
        assert abs(table.values.sum() - n / 2) <= 2


@pytest.mark.parametrize(
    ("model", "truth", "variance"),
    [
        ("poisson-regression", {"intercept": 1, "exposure": [2, 5]}, (1 / 2 / 1.1 + 1 / 5) / np.e),
        ("logistic", {"total": [20, 50]}, 2.1**2 / 1.1 / 20 + 4 / 50),
        ("weibull-regression", {"shape": 3}, 2 / 9),
        ("lognormal-regression", {"sd": 0.4}, 2 * 0.16),
    ],
)
def test_simulated_power_is_near_the_normal_limit(model, truth, variance):
    error = (variance / 40) ** 0.5
    margin = 1.1 * np.exp([-2.3 * error, np.inf])
    procedure = Procedure(model, test="tost", margin=margin, ratio=True)
    power = procedure.power(n=80, at=1.1, covariates=[1, 0], **truth, replications=1000)
    assert_rate(power, stats.norm.cdf(2.3 - 1.645), 1000)


def test_follow_up_and_dropout_censor_the_draws():
    truth = {"shape": 1, "covariates": [1, 0], "follow_up": [np.inf, 0.5], "dropout": 0.25}
    times, _ = eqkit.model("weibull-regression").sample(np.random.default_rng(0), (4,), 5000, np.log(2), **truth)
    assert_rate(1 - times.right[:, 0].mean(), 0.5 / 0.75, 5000)
    assert_rate(1 - times.right[:, 1].mean(), -np.expm1(-1.25 * 0.5) / 1.25, 5000)


@pytest.mark.parametrize(
    ("truth", "cause"),
    [
        ({"covariates": DESIGN}, "one for each other column: before, site=b"),
        ({"covariates": DESIGN, "coefficients": {"befor": 1}}, "Did you mean 'before'"),
        ({"covariates": ["before", "new"]}, "not names of columns"),
        ({"covariates": [[1, 2], [2, 4]], "coefficients": 0}, "collinear"),
        ({"covariates": [1, 0], "exposure": [1, 2, 3]}, "one for each row"),
        ({"intercept": 50}, "log of a rate"),
    ],
)
def test_faulty_plans(truth, cause):
    with pytest.raises(InputError, match=cause):
        Procedure("poisson-regression", margin=1).power(n=12, at=0, **truth)


def test_a_plan_refuses_a_margin_of_ratios():
    with pytest.raises(InputError, match="ratio=True"):
        Procedure("linear", margin=(0.8, 1.25)).power(n=12, at=1, sd=1, covariates=[1, 0])
