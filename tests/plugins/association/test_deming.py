import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.checks import close

import eqkit
from eqkit import InputError, plots

RNG = np.random.default_rng(4)
TRUE = RNG.uniform(50, 400, 17)
NEW, OLD = 3 + 1.04 * TRUE + RNG.normal(0, 12, 17), TRUE + RNG.normal(0, 6, 17)


def line(y, x, ratio):
    """The first principal axis, once the errors have one size."""
    direction = np.linalg.svd(np.column_stack([x - x.mean(), (y - y.mean()) / ratio**0.5]))[2][0]
    slope = ratio**0.5 * direction[1] / direction[0]
    return y.mean() - slope * x.mean(), slope


@given(st.floats(0.01, 100), st.floats(60, 390))
def test_the_bias_and_its_error_are_those_of_refitting_without_each_pair(ratio, point):
    result = eqkit.run("deming", NEW, OLD, error_ratio=ratio, decision_point=point, margin=(-20, 35))
    biases = [np.dot(line(np.delete(NEW, i), np.delete(OLD, i), ratio), [1, point]) - point for i in range(17)]
    assert result.estimate == pytest.approx(np.dot(line(NEW, OLD, ratio), [1, point]) - point)
    assert np.ptp(result.confidence_interval()) == close(2 * 1.75305036 * 4 * np.std(biases), 1e-6)


def test_without_a_point_the_slope_is_tested_and_drawn():
    result = eqkit.run("deming", NEW, OLD, error_ratio=4, margin=(0.9, 1.15))
    assert (result.estimate, result.conclusion) == (close(line(NEW, OLD, 4)[1], 1e-10), "equivalent")
    assert np.array_equal(plots.plot(result).lines[0].get_xydata(), np.column_stack([OLD, NEW]))


@pytest.mark.parametrize(
    ("new", "options", "message"),
    [
        (NEW, {}, "needs a value for error_ratio"),
        (RNG.permutation(NEW), {"error_ratio": 1}, "fix no line"),
        (2 * OLD, {"error_ratio": 1}, "exactly on a line"),
    ],
)
def test_what_fixes_no_line_is_refused(new, options, message):
    with pytest.raises(InputError, match=message):
        eqkit.run("deming", new, OLD, **options, margin=(0.9, 1.1))
