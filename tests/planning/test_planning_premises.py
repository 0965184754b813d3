"""What plans assume, what they say about it, and the critical regions of t tests."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from support.checks import close

import eqkit
from eqkit import InputError, Procedure, Summary, plots
from eqkit_everyday._difference import NormalDifference


class Wary(NormalDifference):
    counted_as = "a sequence"

    def truth_doubts(self, at, nuisance):
        return ["That sd is huge."] if nuisance["sd"] > 5 else []


def test_a_report_repeats_its_assumptions():
    size = Procedure("lognormal-ratio", design="paired", margin=(0.8, 1.25), alpha=0.025).sample_size(at=0.95, cv=0.3)
    for words in (f"Sample size {size} pairs", "0.95", "cv = 0.3", "margin = (0.8, 1.25)", "alpha = 0.025", "paired"):
        assert words in size.report()
    assert size.to_dict()["assumed"] == {"cv": 0.3}
    assert "9, 7 a sequence" in str(Procedure(Wary(), margin=1).power(n=(9, 7), at=0, sd=1))
    assert "intercept = 0" in Procedure("logistic", margin=1).power(n=30, at=0, replications=5).report()
    both = eqkit.all_of(a=Procedure("normal-difference", margin=1), b=Procedure("binomial", margin=(0.2, 0.8)))
    assert "sd = 2 for a" in both.power(n=30, at={"a": 0, "b": 0.5}, sd=2).report()


@pytest.mark.parametrize(
    "call",
    [
        lambda p: p.power(n=9, at=0, sd=8),
        lambda p: p.sample_size(at=0, sd=8),
        lambda p: eqkit.all_of(a=p, b=p).sample_size(at={"a": 0, "b": 0.1}, sd=8),
        lambda p: eqkit.simulate(p, n=[5, 9], at=[0, 1], sd=[1, 8], replications=10),
    ],
)
def test_a_doubt_is_refused_or_else_noted_once(call):
    with pytest.raises(InputError, match=r"huge.*ignore=True"):
        call(Procedure(Wary(), margin=1))
    assert " ".join(call(Procedure(Wary(), margin=1, ignore=True)).notes).count("That sd is huge.") == 1


def test_drawn_data_raise_no_warning():
    narrow = Procedure("variance-ratio", test="umpu", margin=(0.9, 1 / 0.9))
    assert eqkit.simulate(narrow, n=6, at=1, replications=300, rng=0, coverage=True).rate > 0


@pytest.mark.parametrize(("margin", "at"), [((0.9, 1), 1), ((0, 0.1), 0)])
def test_planning_at_certainty(margin, at):
    procedure = Procedure("binomial", margin=margin)
    assert procedure.sample_size(at=at) == np.ceil(np.log(0.05) / np.log(0.9))
    assert eqkit.simulate(procedure, n=[28, 29], at=at, replications=10).rate.tolist() == [0, 1]


@pytest.mark.parametrize(("baseline", "at"), [(1, 0), (0, 0), (0.95, 0.05), (1, -0.03)])
def test_a_difference_is_planned_with_a_certain_sample(baseline, at):
    procedure, counts = Procedure("proportion-difference", margin=(-0.1, 0.15)), np.arange(41)
    first, second = (np.arange(40)[:, None] < each.ravel() for each in np.meshgrid(counts, counts, indexing="ij"))
    chances = np.outer(stats.binom.pmf(counts, 40, baseline + at), stats.binom.pmf(counts, 40, baseline))
    expected = chances.ravel() @ procedure(first, second).reject
    assert procedure.power(n=40, at=at, baseline=baseline) == close(expected, 1e-9)


def test_a_null_of_zero_is_a_null():
    class Shifted(NormalDifference):
        parameter = eqkit.interfaces.Parameter("mean", "difference", neutral=5.0)

    procedure = Procedure(Shifted(), test="significance", null=0)
    ax = plots.power_curve(procedure, n=9, around=1, sd=1, ax=Figure().add_subplot())
    assert ax.get_xlim() == close((-0.12, 1.12), 1e-12)


def test_the_region_of_a_t_test_is_fixed():
    left, right = Procedure("normal-difference", equal_var=True, test="significance").critical_region(n=(5, 9))
    assert (left.high, right.low) == close(stats.t.ppf([0.025, 0.975], 12), 1e-10)
    assert (left.low, right.high) == (-np.inf, np.inf)
    paired = Procedure("lognormal-ratio", design="paired", test="significance", alternative="greater")
    assert paired.critical_region(n=8) == close((stats.t.isf(0.05, 7), np.inf), 1e-10)


@pytest.mark.parametrize(
    "settings", [{"margin": (-1, 1.7)}, {"test": "significance", "null": 1, "alternative": "less"}]
)
def test_other_t_regions_take_the_spread(settings):
    procedure = Procedure("normal-difference", **settings)
    with pytest.raises(InputError, match="Pass sd="):
        procedure.critical_region(n=(8, 13))
    region = procedure.critical_region(n=(8, 13), sd=1.1)
    for end in filter(np.isfinite, region):
        at_end = procedure(Summary(8, end * 1.1 * (1 / 8 + 1 / 13) ** 0.5, 1.1), Summary(13, 0, 1.1))
        assert (at_end.statistic, at_end.pvalue) == close((end, 0.05), 1e-9)
    assert eqkit.all_of(only=procedure).critical_region(n=(8, 13), sd=1.1) == {"only": region}
