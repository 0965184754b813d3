import numpy as np
import pytest
import sympy

import eqkit
from eqkit import Censored, run

DOSE = np.linspace(-1, 1, 8)
t, shape, size = sympy.symbols("t shape size", positive=True)
x, a, b = sympy.symbols("x a b", real=True)


def figures(result):
    return np.array([result.pvalue, *result.confidence_interval()])


def test_it_is_r_star_in_a_full_family_and_fraser_reid_for_normal_errors():
    counts, y = [1, 0, 3, 2, 5, 4, 9, 7], [0.81, 0, 0.2, 1.56, 1.84, 2.28, 1.74, 3.11]
    for model, data, other in (("poisson-regression", counts, "r-star"), ("linear", y, "fraser-reid")):
        own, same = (
            run(model, data, DOSE, test="tost", approximation=name, margin=(-0.3, 2)) for name in ("skovgaard", other)
        )
        assert figures(own) == pytest.approx(figures(same), rel=1e-4)


def test_two_quadratures_agree_with_limits_on_both_sides():
    z = shape * (sympy.log(t) - a - b * x)
    roles = {"observed": t, "covariates": [x], "interest": b, "nuisance": [a, shape]}
    derived = eqkit.derive_model("life", sympy.log(shape / t) + z - sympy.exp(z), log_survival=-sympy.exp(z), **roles)
    times = Censored([0.3, 0.9, 0.6, 0.5, 1.9, 1.2, 2.6, 1.7], right=np.isin(range(8), [3, 7]), left=np.arange(8) == 0)
    own = run(derived, times, DOSE, margin=(-0.2, 2))
    ready = run("weibull-regression", times, DOSE, margin=(-0.2, 2))
    assert (own.approximation, figures(own)) == ("skovgaard", pytest.approx(figures(ready), rel=1e-3))


@pytest.mark.parametrize(
    ("model", "truth"),
    [("weibull-regression", {"shape": 2, "dropout": 0.6}), ("lognormal-regression", {"sd": 0.5, "follow_up": 1})],
)
def test_the_pvalue_falls_as_the_margin_widens_also_with_few_events(model, truth):
    times = eqkit.model(model).sample(np.random.default_rng(0), (8,), 60, 0.5, covariates=DOSE, **truth)[0]
    events = 8 - times.right.sum(axis=1)
    for row in np.flatnonzero((events > 2) & (events < 6))[:20]:
        result = run(model, times[row], DOSE, margin=(-0.1, np.inf))
        low, high = result.confidence_interval()
        assert (np.diff(result.pvalue_function(result.estimate + (high - low) * np.linspace(-2, 2, 41))) <= 1e-9).all()
        assert result.reject == (low > -0.1)


def test_nothing_jumps_as_a_value_passes_a_limit():
    right = np.isin(range(8), [3, 6, 7])
    pvalues = [
        run(
            "weibull-regression",
            Censored([32, 137, 63, 200, value, 310, 400, 500], right=right),
            DOSE,
            margin=(-0.1, np.inf),
        ).pvalue
        for value in (199.9, 200.1)
    ]
    assert pvalues[0] == pytest.approx(pvalues[1], rel=0.005)


def test_the_level_holds_with_eight_lifetimes_censored_at_random():
    tests = [eqkit.Procedure("weibull-regression", margin=margin) for margin in ((-0.5, np.inf), (-np.inf, -0.5))]
    study = eqkit.simulate(tests, n=8, at=-0.5, shape=2, dropout=0.3, covariates=DOSE, replications=2500, rng=0)
    assert study.rate == pytest.approx([0.05, 0.05], abs=0.015)


def test_a_data_set_keeps_its_answer_beside_a_censored_one():
    times = np.exp(DOSE[:, None] + np.random.default_rng(1).normal(size=(8, 2)))
    batch = run("lognormal-regression", Censored(times, right=times == times[:, 0].max()), DOSE, margin=(-1, 3))
    assert batch.pvalue[1] == pytest.approx(run("lognormal-regression", times[:, 1], DOSE, margin=(-1, 3)).pvalue)
    assert "tested by tost (exact)" in str(batch)


def test_a_batch_of_overdispersed_counts_is_each_alone():
    k, mean = sympy.Symbol("k", integer=True, nonnegative=True), sympy.exp(a + b * x)
    density = sympy.loggamma(k + size) - sympy.loggamma(size) - sympy.loggamma(k + 1)
    density += size * sympy.log(size / (size + mean)) + k * sympy.log(mean / (size + mean))
    model = eqkit.derive_model("counts", density, observed=k, covariates=[x], interest=b, nuisance=[a, size])
    counts, arm = (
        np.array([[7, 36, 6, 8, 3, 10, 8, 1, 2, 6], [9, 10, 13, 10, 18, 13, 12, 12, 17, 8]]),
        np.repeat([0, 1], 5),
    )
    alone = [figures(run(model, each, arm, margin=(-1, 1.2))) for each in counts]
    assert pytest.approx(np.array(alone), rel=1e-5) == figures(run(model, counts.T, arm, margin=(-1, 1.2))).T
