import numpy as np
import pytest
from scipy import stats
from support.checks import close
from support.crossover import MARGIN, WORDS, study

import eqkit
from eqkit import InputError, Procedure, simulate
from eqkit_bioequivalence import cv_from_interval

FULL, PARTIAL, FOUR = ("TRTR", "RTRT"), ("TRR", "RTR", "RRT"), ("TRTR", "RTRT", "TRRT", "RTTR")
USUAL = (0.8, 1.25)


# The expected values in the next three tests are from PowerTOST 1.5-6.
@pytest.mark.parametrize(
    ("sequences", "margin", "alpha", "n", "at", "cv", "power"),
    [
        (("TR", "RT"), (0.85, 1.3), 0.025, (24, 24), 1.02, 0.3, 0.823153644728891),
        (("TRT", "RTR"), (0.85, 1.3), 0.025, (24, 24), 1.02, 0.3, 0.931500452426082),
        (FULL, USUAL, 0.05, (9, 5), 1.05, 0.2, 0.926444425654828),
        (PARTIAL, USUAL, 0.05, (4, 4, 4), 0.95, 0.4, 0.0560759681781212),
        (FOUR, USUAL, 0.05, (6, 6, 6, 6), 0.95, 0.25, 0.958992877337148),
    ],
)
def test_exact_power(sequences, margin, alpha, n, at, cv, power):
    found = Procedure("crossover", sequences=sequences, subjects="fixed", margin=margin, alpha=alpha).power(
        n=n, at=at, cv=cv
    )
    assert (found, found.method) == (close(power, 1e-7), "exact")


@pytest.mark.parametrize(("sequences", "size"), [(("TR", "RT"), 31), (FULL, 16), (FOUR, 8)])
def test_sample_size(sequences, size):
    procedure = Procedure("crossover", sequences=sequences, margin=(0.85, 1.3), alpha=0.025)
    assert procedure.sample_size(power=0.85, at=1.05, cv=0.35) == size


@pytest.mark.parametrize(
    ("test", "sequences", "n", "at", "cv", "rate"),
    [
        ("expanding-limits", FULL, 14, 0.9, 0.45, 0.812597),
        ("expanding-limits", PARTIAL, 12, 0.9, 0.4, 0.743513),
        ("reference-scaled", ("TRT", "RTR"), 18, 0.9, 0.5, 0.819134),
        ("reference-scaled", FULL, 6, 0.95, 0.2, 0.873191),
    ],
)
def test_simulated_power(test, sequences, n, at, cv, rate):
    found = Procedure("crossover", sequences=sequences, test=test).power(n=n, at=at, cv=cv, replications=100_000)
    assert found == pytest.approx(rate, abs=4 * found.standard_error)


@pytest.mark.parametrize(
    ("sequences", "n"), [(PARTIAL, (3, 5, 2)), (("TRT", "RTR"), (3, 6)), (("TR", "RT", "TT", "RR"), (3, 4, 2, 5))]
)
def test_sufficient_statistics_are_distributed_as_those_of_subjects(sequences, n):
    model, rng = eqkit.model("crossover", sequences=sequences, subjects="fixed"), np.random.default_rng(0)
    truth = {"n": n, "size": 20_000, "at": 0.9, "cv": (0.2, 0.7)}
    both = model.sample_reduction(rng, **truth), model.reduce(*model.sample(rng, **truth))
    for by_contrasts in (False, True):
        drawn, reduced = (each.by_contrasts() if by_contrasts else each for each in both)
        for read in (
            lambda data: data.estimate,
            lambda data: data.linked.standard_error,
            lambda data: data.sd("R"),
            lambda data: data.sd("R") / data.linked.standard_error,
        ):
            assert stats.ks_2samp(read(drawn), read(reduced)).pvalue > 1e-3


def test_two_cvs_are_exact_only_where_the_statistic_is_still_t():
    for sequences, method in ((("TR", "RT"), "exact"), (PARTIAL, "simulation")):
        procedure = Procedure("crossover", sequences=sequences, subjects="fixed", margin=MARGIN)
        n = (14, 9, 11)[: len(sequences)]
        power = procedure.power(n=n, at=0.95, cv=(0.15, 0.35))
        tables = procedure.model.sample(np.random.default_rng(1), n, 20_000, 0.95, cv=(0.15, 0.35))
        rate = procedure(*(np.moveaxis(table.values, 0, -1) for table in tables)).reject.mean()
        assert (power, power.method == "exact") == (pytest.approx(rate, abs=0.015), method == "exact")


def test_a_plan_for_two_treatments_out_of_three_is_the_analysis_that_follows():
    procedure = Procedure("crossover", sequences=["TR.", "R.T", ".TR"], margin=MARGIN)
    truth = {"n": (9, 7, 8), "at": 0.95, "cv": 0.25}
    found = simulate(procedure, **truth, replications=50_000, rng=1)
    assert procedure.power(**truth) == pytest.approx(found.rate, abs=4 * found.standard_error)


def test_slips_in_a_plan():
    procedure = Procedure("crossover", sequences=FULL, test="expanding-limits")
    for truth, cause in (
        ({"cv": 30}, "write 30% as 0.3"),
        ({"cv": (0.2, 0.3, 0.4)}, r"two for \(test, reference\)"),
        ({"cv": 0}, "above 0"),
        ({"n": (8, 8, 8)}, "n must be 2"),
    ):
        with pytest.raises(InputError, match=cause):
            procedure.power(**{"n": 12, "at": 0.9, "cv": 0.3, **truth})
    with pytest.raises(InputError, match="means 800%"):
        procedure.power(n=12, at=0.9, cv=8, replications=10)
    with pytest.raises(InputError, match="estimate must lie within"):
        procedure.sample_size(at=90, cv=0.4)
    with pytest.raises(InputError, match="needs the design"):
        Procedure("crossover", margin=MARGIN).power(n=12, at=0.9, cv=0.3)


@pytest.mark.parametrize(("sequences", "n"), [(("TR", "RT"), (9, 6)), (FULL, (4, 7)), (PARTIAL, (3, 6, 4))])
def test_an_interval_gives_back_its_cv(sequences, n):
    result = eqkit.run("crossover", data=study(sequences, n), **WORDS, subjects="fixed", margin=MARGIN)
    cv, (low, high) = result.tables["variability"]["cv"][0], result.confidence_interval(0.95)
    assert cv_from_interval(low, high, n=n, sequences=sequences, level=0.95) == close(cv, 1e-9)
    assert cv_from_interval(100 * low, 100 * high, n=n, sequences=sequences, level=0.95) == close(cv, 1e-9)
    assert cv_from_interval(low, high, subjects=sum(n), sequences=sequences, level=0.95) > cv


def test_parallel_groups_give_back_their_total_cv():
    x, y = np.random.default_rng(0).normal(size=(2, 9))
    ends = eqkit.run("lognormal-ratio", np.exp(x[:6]), np.exp(y), equal_var=True, margin=MARGIN).confidence_interval()
    pooled = (6 * x[:6].var() + 9 * y.var()) / 13
    assert cv_from_interval(*ends, n=(6, 9), sequences=("T", "R")) == close(np.sqrt(np.expm1(pooled)), 1e-9)


@pytest.mark.parametrize(
    ("ends", "options", "cause"),
    [
        ((0.9, 1.1), {"n": 24}, "total as subjects="),
        ((0.9, 1.1), {}, "Give either"),
        ((0.9, 1.1), {"n": (12, 12), "subjects": 24}, "Give either"),
        ((1.1, 0.9), {"subjects": 24}, "low end below"),
        ((0.9, 110), {"subjects": 24}, "both in percent"),
        ((0.9, 1.1), {"subjects": 24, "level": 90}, "such as 0.9"),
        ((0.9, 1.1), {"subjects": 24, "level": 0.05}, "such as 0.9"),
        ((0.9, 1.1), {"subjects": 2}, "too few subjects"),
    ],
)
def test_bad_intervals(ends, options, cause):
    with pytest.raises(InputError, match=cause):
        cv_from_interval(*ends, **options)
