"""A plugin author's slip gets a message that says how to mend it."""

import attrs
import numpy as np
import pytest
from scipy import stats
from support.checks import close
from support.data import ctrl
from support.rough import Mean, Rough

import eqkit
from eqkit import InputError, testing
from eqkit.interfaces import Layout, Parameter


def changed(**members):
    return type("Changed", (Rough,), members)()


def test_an_approximate_pivot_runs_under_its_own_name():
    result = eqkit.run(Rough(), ctrl, margin=(4.8, 6))
    assert result.approximation == "approximate"
    assert result.pvalue == close(stats.norm.sf((ctrl.mean() - 4.8) / stats.sem(ctrl)), 1e-10)


def test_one_truth_value_speaks_for_all_data_sets():
    with pytest.raises(InputError, match="needs three"):
        eqkit.run(Rough(), np.eye(2), margin=1)


class Pair(Mean):
    def tails(self, value):
        return 0.5, 0.5


@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (lambda: Layout(samples=2), r"write samples=\(2,\)"),
        (lambda: Layout(summaries=eqkit.Summary), r"write summaries=\(Summary,\)"),
        (lambda: Parameter("rate", bounds=(1, 0)), r"\(low, high\)"),
        (lambda: changed(parameter="mean"), "must be an eqkit.interfaces.Parameter"),
        (lambda: changed(layout=Layout), "must be an eqkit.interfaces.Layout"),
        (lambda: changed(reduce=lambda self, x: None), "lacks n, estimate"),
        (lambda: changed(reduce=lambda self, x: Mean(10, float(x.mean()), 1.0)), "axis=1"),
        (lambda: changed(approximate_pivot=lambda self, data: 0.3), "must have a method tails"),
        (lambda: changed(approximate_pivot=lambda self, data: Pair(*attrs.astuple(data))), "from_probabilities"),
    ],
)
def test_slips_are_named(make, advice):
    with pytest.raises(InputError, match=advice):
        eqkit.run(make(), ctrl, margin=(4, 6))


def test_conformance_gives_each_cause_once_with_its_place():
    with pytest.raises(testing.ConformanceError) as caught:
        testing.check_model(changed(reduce=lambda self, x: 1 / 0), margin=1, n=10, at=0)
    (line,) = str(caught.value).splitlines()
    assert line.startswith("derivatives, monotone, batch")
    assert f"ZeroDivisionError: division by zero (in {__file__}, line" in line
