"""Data on which r* breaks down get a cautious answer that says so, and other data keep theirs."""

import numpy as np
import pytest
import sympy
from scipy import special

import eqkit

SETTINGS = {"margin": (-1, 2), "interest": 0, "approximation": "severini"}
DOSE = special.ndtri((np.arange(5) + 0.5) / 5)


def lifetimes(size, dose=DOSE):
    """Weibull lifetimes with slope 0.5, of which some are censored and at least three are not."""
    rng = np.random.default_rng(0)
    times = np.exp(0.5 * dose)[:, None] * rng.exponential(size=(len(dose), size))
    limits = np.exp(rng.normal(0.5, 1, times.shape))
    events = (times < limits).sum(axis=0)
    return eqkit.Censored(np.minimum(times, limits), right=times > limits)[:, (events > 2) & (events < len(dose))]


def run(sample, dose=DOSE, model="weibull-regression", **settings):
    return eqkit.run(model, sample, dose, **SETTINGS | settings)


@pytest.mark.parametrize("model", ["weibull-regression", "lognormal-regression"])
def test_no_interval_is_absurdly_narrow_with_five_lifetimes(model):
    sample = lifetimes(60)
    result = run(sample, model=model, axis=0)
    low, high = result.confidence_interval()
    plain = run(sample, model=model, axis=0, approximation="likelihood-root").confidence_interval()
    assert ((low < result.estimate) & (result.estimate < high)).all()
    assert (high - low > plain.high - plain.low).all()


def test_the_levels_hold_with_five_lifetimes():
    """The formula alone rejects in over 10% of these on each side at 5%, and in over 4% at 0.5%."""
    below = run(lifetimes(2000), axis=0).pvalue_function(0.5)
    for tail in (below, 1 - below):
        assert 0.02 < np.mean(tail < 0.05) < 0.06
        assert np.mean(tail < 0.005) < 0.01


@pytest.mark.parametrize("form", ["barndorff-nielsen", "lugannani-rice"])
def test_a_result_says_what_ran_alone_and_in_a_batch(form):
    sample, settings = lifetimes(30), {"approximation": "severini", "form": form}
    batch = run(sample, axis=0, **settings)
    alone = [run(sample[:, place], **settings) for place in range(len(batch.pvalue))]
    names = [each.approximation for each in alone]
    assert set(names) == {"severini", "cautious-root"}
    assert batch.approximation == "cautious-root"
    assert batch.pvalue == pytest.approx([each.pvalue for each in alone], rel=1e-6)
    noted = ["'severini' breaks down" in text for text in batch.to_table()["notes"]]
    assert noted == [name == "cautious-root" for name in names]


def test_a_batch_names_the_stand_in_when_only_a_later_size_needs_it():
    dose = np.linspace(-1, 1, 40)
    parts = {"many": (lifetimes(1, dose)[:, 0], dose), "few": (lifetimes(30)[:, 0], DOSE)}
    for order in (["many", "few"], ["few", "many"]):
        rows = [
            (name, *row) for name in order for s, x in [parts[name]] for row in zip(s.values, s.event, x, strict=True)
        ]
        table = dict(zip(("study", "time", "event", "dose"), map(list, zip(*rows, strict=True)), strict=True))
        words = {"column": "time", "event": "event", "covariates": "dose", "by": "study"}
        assert eqkit.run("weibull-regression", data=table, **words, **SETTINGS).approximation == "cautious-root"


def test_the_guard_ignores_units_and_the_order_of_rows():
    sample = lifetimes(100)
    first = run(sample, axis=0)
    rescaled = eqkit.Censored(7 * sample.values**3, right=sample.right)[::-1]
    second = run(rescaled, 2020 - 10 * DOSE[::-1], axis=0, margin=(-0.6, 0.3))
    assert second.pvalue == pytest.approx(first.pvalue, rel=1e-5)


def test_the_stand_in_is_all_but_the_t_test_in_a_normal_regression():
    response = np.random.default_rng(1).normal(size=(5, 12))
    values, compared = np.linspace(-4, 4, 41), 0
    for each in response.T:
        found, exact = (run(each, model="linear", equal_var=True, approximation=name) for name in ("severini", "exact"))
        if found.approximation == "cautious-root":
            assert found.pvalue_function(values) == pytest.approx(exact.pvalue_function(values), abs=1e-6)
            compared += 1
    assert compared > 3


def test_twenty_lifetimes_keep_severini():
    dose = np.linspace(-1, 1, 20)
    assert run(lifetimes(40, dose), dose, axis=0).approximation == "severini"


def test_fraser_reid_is_guarded_where_the_likelihood_is_nearly_a_ridge():
    y, centre, scale = *sympy.symbols("y centre", real=True), sympy.Symbol("scale", positive=True)
    density = sympy.log(scale / sympy.pi) - sympy.log(scale**2 + (y - centre) ** 2)
    model = eqkit.derive_model("cauchy", density, observed=y, interest=centre, nuisance=[scale])
    result = eqkit.run(model, [-1.0, -0.93, 0.9, 1.1], margin=2, approximation="fraser-reid")
    assert result.approximation == "cautious-root"
    assert result.pvalue_function(result.estimate) == pytest.approx(0.5, abs=1e-3)


def test_a_derived_model_counts_its_events_as_the_ready_made_one_does():
    time, shape = sympy.symbols("time shape", positive=True)
    dose, slope, intercept = sympy.symbols("dose slope intercept", real=True)
    z = shape * (sympy.log(time) - intercept - slope * dose)
    roles = {"observed": time, "covariates": [dose], "interest": slope, "nuisance": [intercept, shape]}
    model = eqkit.derive_model("life", sympy.log(shape / time) + z - sympy.exp(z), log_survival=-sympy.exp(z), **roles)
    sample = lifetimes(12)
    derived, ready = (
        eqkit.run(model, sample, DOSE, margin=(-1, 2), approximation="severini", axis=0),
        run(sample, axis=0),
    )
    assert derived.approximation == "cautious-root"
    assert derived.pvalue == pytest.approx(ready.pvalue, rel=1e-4)


def test_one_event_gives_an_unbounded_interval():
    sample = eqkit.Censored([1.591, 0.393, 0.812, 1.398, 2.002], right=[False, True, True, True, True])
    result = run(sample, [2.255, 1.165, -0.746, -0.818, 2.328], model="lognormal-regression")
    assert (result.conclusion, *result.confidence_interval()) == ("inconclusive", -np.inf, np.inf)
