import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg, stats

import eqkit
from eqkit import InputError, Procedure, run

WORDS = {"column": "y", "group": "g", "groups": ("a", "b"), "margin": (-1, 1.5)}
FAMILIES = {"logistic": sm.families.Binomial(), "poisson-regression": sm.families.Poisson()}


def table(model, first=7, clusters=16):
    rng = np.random.default_rng(2)
    c = np.repeat(np.arange(clusters), rng.integers(5, 14, clusters))
    x, eta = rng.normal(size=len(c)), rng.normal(0, 0.5, clusters)[c]
    y = rng.poisson(np.exp(1 + eta + x / 3)) if model != "logistic" else 1 * (rng.logistic(size=len(c)) < eta + x)
    return pd.DataFrame({"y": y, "g": np.where(c < first, "a", "b"), "c": c, "x": x})


def ordinary_fit(model, rows):
    X = np.column_stack([rows.g == "a", np.ones(len(rows)), rows.x])
    return X, sm.GLM(rows.y.values, X, FAMILIES[model]).fit(tol=1e-13)


@pytest.mark.parametrize("model", FAMILIES)
def test_the_sandwich_agrees_with_whole_matrices(model):
    rows = table(model)
    X, fit = ordinary_fit(model, rows)
    Z = X * np.sqrt(FAMILIES[model].variance(fit.mu))[:, None]
    pull = np.linalg.solve(Z.T @ Z, Z.T)
    left = np.eye(len(Z)) - Z @ pull
    members = [rows.c.values == c for c in range(16)]
    weights = [np.linalg.solve(linalg.sqrtm(left[own][:, own]).real, pull[0, own]) for own in members]
    error = np.linalg.norm([each @ fit.resid_pearson[own] for each, own in zip(weights, members, strict=True)])
    G = np.array([each @ left[own] for each, own in zip(weights, members, strict=True)])
    df = np.trace(G @ G.T) ** 2 / ((G @ G.T) ** 2).sum()
    result = run(
        model, data=rows.sample(frac=1, random_state=0), covariates=["x"], cluster="c", sandwich="CR2", **WORDS
    )
    assert result.confidence_interval() == pytest.approx(stats.t.interval(0.9, df, fit.params[0], error), rel=1e-6)
    assert (result.approximation, result.options) == ("sandwich", {"interest": -1, "ratio": False, "sandwich": "CR2"})


def test_an_estimated_dispersion_is_pearsons():
    rows = table("poisson-regression").drop(columns="c")
    _, fit = ordinary_fit("poisson-regression", rows)
    dispersion = fit.pearson_chi2 / fit.df_resid
    result = run("poisson-regression", data=rows, covariates=["x"], dispersion="estimated", **WORDS)
    expected = stats.t.interval(0.9, fit.df_resid, fit.params[0], fit.bse[0] * dispersion**0.5)
    assert (*result.confidence_interval(), result.estimates["dispersion"]) == pytest.approx((*expected, dispersion))


def test_single_trials_show_no_dispersion():
    with pytest.raises(InputError, match="single trials"):
        run("logistic", data=table("logistic"), dispersion="estimated", ignore="c", **WORDS)


@pytest.mark.parametrize(("first", "clusters", "message"), [(2, 5, "fewer than 4"), (1, 12, "a single cluster")])
def test_the_sandwich_refuses_where_it_cannot_be_trusted(first, clusters, message):
    with pytest.raises(InputError, match=message):
        run("poisson-regression", data=table("poisson-regression", first, clusters), cluster="c", **WORDS)


def test_a_plan_on_cluster_totals_is_the_analysis_of_their_rows():
    sets, rng = 2000, np.random.default_rng(0)
    chances = rng.beta(0.5 * 9, 0.5 * 9, (sets, 20, 1))
    rows = {"y": (rng.random((sets, 20, 8)) < chances).ravel(), "s": np.repeat(range(sets), 160)}
    rows |= {"c": np.tile(np.repeat(range(20), 8), sets), "g": np.tile(np.repeat(["a", "b"], 80), sets)}
    rate = run("logistic", data=rows, cluster="c", by="s", **WORDS).reject.mean()
    truth = {"n": 20, "at": 0, "covariates": (1, 0), "cluster_size": 8, "icc": 0.1, "replications": 4000}
    assert Procedure("logistic", margin=WORDS["margin"]).power(**truth) == pytest.approx(rate, abs=0.04)


@pytest.mark.parametrize(
    ("model", "truth", "mean", "variance"),
    [
        ("poisson-regression", {"cluster_size": 5, "icc": 0.2}, 5, 5 * 1.25 * (1 + 4 * 0.2)),
        ("poisson-regression", {"overdispersion": 3}, 1, 3),
        ("logistic", {"total": 10, "overdispersion": 2}, 5, 5),
    ],
)
def test_drawn_counts_have_the_variance_that_was_asked_for(model, truth, mean, variance):
    counts, _ = eqkit.model(model).sample(np.random.default_rng(0), (50,), 2000, 0.0, **truth)
    assert (counts.mean(), counts.var()) == pytest.approx((mean, variance), rel=0.03)
