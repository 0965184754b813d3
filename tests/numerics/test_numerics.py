import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from support.checks import close

from eqkit import ConvergenceError
from eqkit.numerics import Tails, exp_remainder, find_root, log1mexp, log_determinant, log_probability_between


@pytest.mark.parametrize(
    "shape",
    [lambda d: d, np.tanh, np.expm1, np.cbrt, lambda d: d**3 + d, np.sign, lambda d: np.where(d > 0, np.inf, d)],
)
def test_roots_of_awkward_functions(shape):
    roots = np.array([0.3, -7.0, 450.0, -1e12, 1e100])
    found = find_root(lambda root, x: shape(x - root), roots, np.zeros(5), 1.0)
    assert found == pytest.approx(roots, rel=1e-12, abs=1e-7)


def test_a_missing_root_is_infinite_on_its_side():
    found = find_root(lambda shift, x: np.tanh(x) + shift, np.array([2.0, -2.0, 0.5]), np.zeros(3), 1.0)
    assert found == pytest.approx([-np.inf, np.inf, -np.arctanh(0.5)])


def test_a_root_past_a_limit_is_infinite_though_the_steps_lead_straight_to_it():
    found = find_root(lambda root, x: x - root, np.array([3.0, -2.5, 1.0]), np.zeros(3), 1.0, limits=(-2, 2))
    assert found.tolist() == [np.inf, -np.inf, 1.0]


@pytest.mark.parametrize("size", [1, 2, 3])
def test_determinants_of_rows_that_differ_greatly_in_scale(size):
    matrices = np.random.default_rng(size).normal(size=(4, size, size))
    scales = np.array([1e200, 1e250, 1e-300])[:size]
    expected = np.log(np.abs(np.linalg.det(matrices))) + np.log(scales).sum()
    assert log_determinant(matrices * scales[:, None]) == close(expected, 1e-13)


def test_an_undefined_function_is_an_error():
    with pytest.raises(ConvergenceError, match="undefined"):
        find_root(lambda _, x: np.sqrt(x) + 1, None, np.ones(1), 1.0)


@given(st.floats(-30, 30).filter(lambda x: abs(x) > 1e-100))
def test_functions_that_would_cancel(x):
    with mp.workdps(250):
        assert exp_remainder(np.array([x]))[0] == close(float(mp.exp(x) - 1 - x), 1e-13)
        assert log1mexp(np.array([-abs(x)]))[0] == close(float(mp.log(1 - mp.exp(-abs(x)))), 1e-13)


def test_probabilities_between_far_points():
    a, b = np.array([30.0, -31.0, 1.0]), np.array([31.0, -30.0, -2.0])
    expected = [special.ndtr(-30) - special.ndtr(-31)] * 2 + [special.ndtr(1) - special.ndtr(-2)]
    assert np.exp(log_probability_between(Tails.from_score(a), Tails.from_score(b))) == close(expected, 1e-12)


@pytest.mark.parametrize("df", [1, 2, 3, 38, 199, 7.5, np.inf])
def test_student_tails_of_a_large_batch(df):
    t = np.sinh(np.linspace(-9, 9, 801))
    tails = Tails.from_student(t, np.array([df]))
    assert tails.lower == close(stats.t.cdf(t, df), 1e-11)
    assert tails.upper == close(stats.t.sf(t, df), 1e-11)
