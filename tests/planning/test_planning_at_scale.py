"""Tiny margins and huge samples get an answer that names its method, or a refusal that names its limit."""

import numpy as np
import pytest
from scipy import stats
from support.checks import assert_rate, close

import eqkit
from eqkit import Counts, InputError, Procedure
from eqkit.interfaces import _progress
from eqkit_decisions import _one_sided
from eqkit_everyday import _counts, _hypergeometric

RATIO = (0.99, 1.01)


def normal_power(low, high, error):
    z = stats.norm.isf(0.05)
    return stats.norm.cdf(high / error - z) - stats.norm.cdf(low / error + z)


@pytest.mark.parametrize(
    ("model", "margin", "truth", "variance", "method"),
    [
        ("poisson-ratio", RATIO, {"at": 1, "baseline": 1}, 2, "approximation"),
        ("proportion-difference", (-0.01, 0.01), {"at": 0, "baseline": 0.5}, 0.5, "approximation"),
        ("logistic", (-0.01, 0.01), {"at": 0}, 48, "approximation"),
    ],
)
def test_sizes_for_tiny_margins_meet_the_normal_limit(model, margin, truth, variance, method):
    size = Procedure(model, margin=margin, dispersion="fixed").sample_size(**truth)
    ends = np.log(margin) if margin[0] > 0 else margin
    assert size.method == method
    assert normal_power(*ends, (variance / size) ** 0.5) == pytest.approx(0.8, abs=0.003)


@pytest.mark.parametrize(
    ("model", "margin", "at", "variance", "words"),
    [
        ("odds-ratio", (0.998, 1.0025), 1, 8, "likely totals"),
        ("proportion-difference", (-0.0005, 0.0007), 0, 0.5, "simulation"),
    ],
)
def test_power_of_ten_million(model, margin, at, variance, words):
    power = Procedure(model, margin=margin, test="tost").power(n=10**7, at=at, baseline=0.5)
    expected = normal_power(*(np.log(margin) if at else margin), (variance / 1e7) ** 0.5)
    assert power == pytest.approx(expected, abs=0.001 + 4 * power.standard_error)
    assert words in str(power)


def test_sampled_totals_stand_for_all(monkeypatch):
    procedure, truth = (
        Procedure("poisson-ratio", margin=(0.9, 1.1), test="tost", dispersion="fixed"),
        {"n": (3000, 1500), "at": 1},
    )
    sampled = procedure.power(**truth, baseline=1)
    monkeypatch.setattr(_counts, "_MOST_LISTED_SD", np.inf)
    listed = procedure.power(**truth, baseline=1)
    assert (sampled.method, listed.method) == ("approximation", "exact")
    assert sampled == pytest.approx(listed, abs=0.001)


@pytest.mark.parametrize(
    "settings", [{"margin": (-0.06, 0.11)}, {"margin": (-0.05, 1)}, {"test": "significance", "null": -0.04}]
)
@pytest.mark.parametrize("baseline", [0.02, 0.6])
def test_bisection_finds_the_outcomes_that_testing_each_does(settings, baseline, monkeypatch):
    procedure, powers = Procedure("proportion-difference", **settings), []
    for least in (0, np.inf):
        monkeypatch.setattr(_one_sided, "_LEAST_FOR_BISECTION", least)
        powers.append(procedure.power(n=(400, 230), at=0.01, baseline=baseline))
    assert powers[0] == close(powers[1], 1e-9)


@pytest.mark.parametrize("settings", [{"margin": (-0.3, 0.5)}, {"margin": (-0.3, np.inf)}, {"test": "significance"}])
def test_the_large_sample_power_agrees_with_simulation(settings):
    procedure, truth = Procedure("logistic", **settings), {"n": 1100, "at": 0.15, "intercept": -0.5}
    limit, simulated = procedure.power(**truth), procedure.power(**truth, replications=300)
    assert (limit.method, simulated.method) == ("approximation", "simulation")
    assert_rate(simulated, limit, 300)


def test_rare_events_are_not_taken_for_a_large_sample():
    procedure = Procedure("logistic", margin=1)
    assert procedure.power(n=3000, at=0, intercept=-5.2).method == "simulation"
    with pytest.raises(InputError, match="limit of 500,000,000"):
        procedure.power(n=30_000, at=0, intercept=-7.5, replications=20_000)


def test_a_wide_hypergeometric_agrees_with_its_table(monkeypatch):
    counts = Counts(12_000, 50_000), Counts(8_100, 33_000)
    wide = eqkit.run("odds-ratio", *counts, margin=(0.94, 1.02))
    figures = [wide.pvalue, *wide.confidence_interval()]
    assert any("saddlepoint" in note for note in wide.notes)
    monkeypatch.setattr(_hypergeometric, "MOST_TABULATED_SD", np.inf)
    table = eqkit.run("odds-ratio", *counts, margin=(0.94, 1.02))
    assert figures == close([table.pvalue, *table.confidence_interval()], 1e-6)


def test_huge_counts_give_woolfs_interval():
    result = eqkit.run("odds-ratio", Counts(4 * 10**11, 10**12), Counts(4 * 10**11, 10**12), margin=RATIO)
    half = stats.norm.isf(0.05) * (2 / 0.24e12) ** 0.5
    assert np.log(result.confidence_interval()) == close([-half, half], 1e-4)


def test_summaries_are_simulated_at_any_size():
    welch = Procedure("normal-difference", margin=(-0.001, 0.0015), equal_var=False)
    study = eqkit.simulate(welch, n=(10**7, 10**7), at=0, sd=1, rng=0)
    assert_rate(study.rate, normal_power(-0.001, 0.0015, 2e-7**0.5), 10_000)
    size = welch.sample_size(at=0, sd=1)
    assert normal_power(-0.001, 0.0015, (2 / size) ** 0.5) == pytest.approx(0.8, abs=0.012)


def test_the_exponential_ratio_is_planned_without_its_observations():
    power = Procedure("exponential-ratio", test="tost", margin=(0.99995, 1.00004)).power(n=10**10, at=1)
    assert power == close(normal_power(*np.log([0.99995, 1.00004]), 2e-10**0.5), 1e-4)


@pytest.mark.parametrize(
    ("call", "limit"),
    [
        (lambda p: eqkit.simulate(p, n=10**7, at=0), "at most 2,000,000"),
        (lambda p: eqkit.simulate(p, n=10**6, at=0), "replications=500 or fewer"),
        (lambda p: p.power(n=10**6, at=0, replications=9000), "limit of 500,000,000"),
        (lambda p: p.power(n=10**13, at=0), "at most 1,000,000,000,000"),
        (lambda p: eqkit.run("binomial", Counts(4, 10**18), margin=(0.3, 0.5)), "A count may be at most"),
    ],
)
def test_limits(call, limit):
    with pytest.raises(InputError, match=limit):
        call(Procedure("logistic", margin=0.01))


def test_long_work_shows_progress(monkeypatch, capsys):
    procedure = Procedure("normal-difference", margin=1)
    monkeypatch.setattr(_progress, "_FIRST_WORD", 0)
    procedure.sample_size(at=0, sd=1)
    assert "trying n = 18, 18" in capsys.readouterr().err
    eqkit.simulate(procedure, n=5, at=0, sd=1)
    assert "simulating 10,000 data sets" in capsys.readouterr().err
    eqkit.simulate(procedure, n=5, at=0, sd=1, progress=False)
    assert capsys.readouterr() == ("", "")
