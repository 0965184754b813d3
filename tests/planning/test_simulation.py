import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import attrs
import numpy as np
import polars as pl
import pytest
from support.checks import assert_rate
from support.models import derived

import eqkit
from eqkit import ConvergenceError, InputError, Procedure, simulate
from eqkit._planning import _runner

MVR = Procedure("normal-mvr", test="umpu", margin=0.5)
TOST = Procedure("normal-difference", margin=(-0.8, 1))
GAMMA = {"n": 25, "at": 0.9}
NORMAL = {"n": (25, 18), "at": 0.3, "sd": 1.2}


def test_one_setting_gives_floats():
    study = simulate(MVR, n=(10, 10), at=0.5, sd=1.0, replications=100_000, rng=1)
    assert type(study.rate) is float
    assert_rate(study.rate, 0.05, 100_000)
    assert study.standard_error == pytest.approx(np.sqrt(0.05 * 0.95 / 1e5), rel=0.05)
    assert (study.failures, study.notes) == (0, ())


def test_a_grid_of_settings_for_several_procedures():
    procedures = {
        "pooled": TOST,
        "again": TOST,
        "welch": Procedure("normal-difference", margin=(-0.8, 1), equal_var=False),
    }
    study = simulate(procedures, n=[(8, 8), (30, 12)], at=[-0.8, 0, 1], sd=1, replications=4000, rng=0, coverage=True)
    assert study.rate.shape == study.coverage.shape == (3, 2, 3)
    assert (study["pooled"].rate == study["again"].rate).all()
    assert_rate(study["pooled"].rate[1, 1], TOST.power(n=(30, 12), at=0, sd=1), 4000)
    assert_rate(study["pooled"].coverage.mean(), 0.9, 24_000)
    row = study.to_frame().iloc[-2]
    assert (row.procedure, row.n, row["at"], row.rate) == ("welch", (30, 12), 0, study.rate[2, 1, 1])
    assert pl.DataFrame(study.to_dict()).height == 18 == len(str(study).splitlines()) - 1


def test_coverage_is_computed_only_when_read():
    settings = {"n": 6, "at": 2, "replications": 3000, "rng": 4}
    procedure = Procedure("gamma-shape", test="significance")
    study = simulate(procedure, **settings)
    assert "coverage" not in study.to_dict()
    assert study.coverage == simulate(procedure, coverage=True, **settings).coverage
    assert_rate(study.coverage, 0.95, 3000)


@pytest.mark.parametrize(
    ("model", "settings", "truth"),
    [
        ("gamma-shape", {"margin": (0.5, 1.7), "approximation": "saddlepoint"}, GAMMA),
        ("gamma-shape", {"margin": (0.5, 1.7), "test": "posterior", "prior": "flat"}, GAMMA),
        ("gamma-shape", {"margin": (0.5, 1.7), "test": "tost", "approximation": "wald"}, GAMMA),
        ("gamma-shape", {"test": "significance"}, GAMMA),
        ("binomial", {"margin": (0.6, 0.99)}, GAMMA),
        ("normal-mvr", {"margin": (-0.1, 0.3), "test": "umpu"}, NORMAL),
        ("normal-mvr", {"margin": (-2, 0.9), "alpha": 0.001, "approximation": "saddlepoint"}, NORMAL),
        ("normal-mvr", {"margin": (-0.3, 0.6), "test": "tost"}, NORMAL),
        ("normal-mvr", {"margin": (-0.3, 0.7), "test": "posterior"}, NORMAL),
        ("normal-mvr", {"margin": 3}, NORMAL | {"n": (2, 2)}),
    ],
)
def test_quick_rules_give_the_decisions_of_the_test_itself(model, settings, truth, monkeypatch):
    procedure = Procedure(model, **settings)
    quick = simulate(procedure, replications=10_000, rng=2, **truth).rate
    monkeypatch.setattr(_runner, "quick_rule", lambda *_: None)
    assert 0 < quick == simulate(procedure, replications=10_000, rng=2, **truth).rate


def test_a_seed_gives_the_same_result_whatever_the_workers():
    settings = {"n": (40, 30), "at": [0, 0.5], "sd": 1, "replications": 25_000, "rng": 7}
    alone = simulate([TOST, MVR], **settings).to_dict()
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert simulate([TOST, MVR], executor=threads, **settings).to_dict() == alone
        assert simulate([TOST, MVR], executor=processes, **settings).to_dict() == alone
    assert simulate([TOST, MVR], **settings | {"rng": 8}).to_dict() != alone


def test_failed_fits_are_counted_and_reported():
    study = simulate(Procedure(derived("poisson"), test="significance", null=2), n=3, at=0.5, replications=600, rng=0)
    assert_rate(study.failures / 600, np.exp(-1.5), 600)
    assert f"{study.failures} data set(s) could not be tested" in study.notes[0]
    separated = simulate(Procedure("logistic", test="significance"), n=8, at=3, replications=200, rng=0)
    assert 20 < separated.failures < 180


@attrs.frozen
class Fragile(type(eqkit.model("exponential-mean"))):
    def reduce(self, x):
        if (x[:, 0] > 5).any():
            raise ConvergenceError("It does not say for which data set.")
        return super().reduce(x)


def test_a_failure_that_names_no_data_set_is_tracked_down():
    assert_rate(
        simulate(Procedure(Fragile(), margin=(0.2, 5)), n=9, at=1, replications=3000, rng=0).failures / 3000,
        np.exp(-5),
        3000,
    )


def test_memory_does_not_grow_with_the_replications():
    def peak(replications):
        tracemalloc.start()
        simulate(TOST, n=(20, 20), at=0, sd=1, replications=replications, rng=0)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(400_000) < 1.5 * peak(20_000)


def test_progress_shows_on_a_terminal_only(capsys, monkeypatch):
    simulate(TOST, n=5, at=0, sd=1, replications=10)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    simulate(TOST, n=5, at=0, sd=1, replications=10)
    assert "data sets" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("procedures", "changes", "cause"),
    [
        ("tost", {}, "takes a Procedure"),
        (TOST, {"replications": 0}, "at least 1"),
        (TOST, {"n": [10, 10]}, "Use a tuple"),
        (TOST, {"rng": "seed"}, "rng must be"),
        (TOST, {"executor": 4}, "Executor"),
        (TOST, {"sd": -1}, "above 0"),
        ([TOST, MVR], {"coverage": True}, "same parameter"),
        ([TOST, Procedure("gamma-shape", margin=(1, 2))], {}, "takes 1 sample"),
        (Procedure("normal-difference", test="eeb"), {"sdd": 1}, "Did you mean 'sd'"),
    ],
)
def test_bad_studies(procedures, changes, cause):
    with pytest.raises(InputError, match=cause):
        simulate(procedures, **{"n": (5, 5), "at": 0, "sd": 1, "replications": 10} | changes)
