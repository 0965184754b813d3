import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import oracles
from support.checks import close
from support.data import aircondit

import eqkit


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(40):
        yield


def draw(n, shape, seed=0):
    return np.maximum(np.random.default_rng(seed).gamma(shape, size=n), 1e-300)


def tails(x, value, approximation):
    settings = {"test": "significance", "null": value, "approximation": approximation}
    return [eqkit.run("gamma-shape", x, alternative=side, **settings).pvalue for side in ("less", "greater")]


@pytest.mark.parametrize("n", [2, 3, 7, 60, 3000])
@pytest.mark.parametrize("shape", [0.01, 0.8, 15, 1e6])
def test_exact_tails_keep_their_relative_accuracy(n, shape):
    x = draw(n, shape)
    y = oracles.gamma_dispersion(x)
    estimate = eqkit.run("gamma-shape", x, margin=(1, 2), test="tost").estimate
    assert estimate == close(float(oracles.gamma_estimate(n, y)), 1e-11)
    for z in (-20, -1.5, 1e-9, 4):
        value = estimate * np.exp(z / np.sqrt(n))
        assert tails(x, value, "exact") == close([float(p) for p in oracles.gamma_tails(n, y, value)], 1e-9)


def test_a_million_observations():
    x = draw(10**6, 2.5)
    y = len(x) * mp.log(mp.mpf(math.fsum(x)) / len(x)) - math.fsum(np.log(x))
    for value in (2.47, 2.4995, 2.51):
        expected = [float(p) for p in oracles.gamma_tails(len(x), y, value)]
        assert tails(x, value, "exact") == close(expected, 1e-7)
        assert tails(x, value, "saddlepoint") == close(expected, 1e-7)


@pytest.mark.parametrize("n", [2, 12, 5000])
@pytest.mark.parametrize("z", [-6, -0.3, -0.021, -0.019, -1e-4, 1e-11, 1e-7, 0.01, 0.05, 3])
def test_saddlepoint_is_smooth_through_the_mean(n, z):
    x = draw(n, 1.3)
    with mp.workdps(70):
        y = oracles.gamma_dispersion(x)
        value = float(oracles.gamma_estimate(n, y) * mp.exp(z / mp.sqrt(0.6 * n)))
        w, u = oracles.gamma_roots(n, y, mp.mpf(value))
        lower = mp.ncdf(w) + mp.npdf(w) * (1 / w - 1 / u)
        assert tails(x, value, "saddlepoint") == close([float(lower), float(1 - lower)], 1e-9)


def pair_cdf(y, theta):
    """For n = 2, exp(-Y) has a beta distribution."""
    return mp.betainc(theta, 0.5, 0, mp.exp(-mp.exp(-y)), regularized=True)


@pytest.mark.parametrize("margin", [(0.5, 1.7), (0.02, 300), (0.9999, 1.0002), (1 - 1e-9, 1 + 2e-9), (40, 50)])
@pytest.mark.parametrize("x", [(1, 1.01), (1, 3), (1, 4.9), (1, 200)])
def test_umpu_pvalue_for_two_observations(x, margin):
    expected = oracles.umpu_pvalue(pair_cdf, -mp.log(oracles.gamma_dispersion(x)), margin, (-12, 90))
    assert eqkit.run("gamma-shape", x, test="umpu", margin=margin).pvalue == close(
        float(expected), 1e-6 if margin[0] > 0.9 else 1e-9
    )


@pytest.mark.parametrize("offset", [-3e-2, 1e-3, -1e-5, 1e-7])
def test_small_pvalues_in_the_middle_of_the_region_keep_their_accuracy(offset):
    low, high = 0.5, 1.7
    y = (oracles.gamma_cumulant(2, low) - oracles.gamma_cumulant(2, high)) / (high - low) * mp.exp(offset)
    half = mp.sqrt(1 - mp.exp(-y))
    x = [float(1 - half), float(1 + half)]
    expected = oracles.umpu_pvalue(pair_cdf, -mp.log(oracles.gamma_dispersion(x)), (low, high), (-12, 90))
    assert eqkit.run("gamma-shape", x, test="umpu", margin=(low, high)).pvalue == close(float(expected), 1e-5)


@pytest.mark.parametrize("prior", ["flat", "jeffreys"])
@pytest.mark.parametrize(("n", "shape"), [(2, 0.01), (2, 3), (3, 1e6), (25, 0.7), (4000, 2)])
def test_posterior(prior, n, shape):
    x = draw(n, shape)
    y = oracles.gamma_dispersion(x)
    estimate = oracles.gamma_estimate(n, y)

    def log_density(s):
        theta = mp.exp(min(s, 50))
        log_prior = mp.log(n * mp.psi(1, theta) - n * n * mp.psi(1, n * theta)) / 2 if prior == "jeffreys" else 0
        return s + log_prior - theta * y - oracles.gamma_cumulant(n, theta)

    low, high = (float(estimate * mp.exp(z / mp.sqrt(n))) for z in (-9, 2))
    result = eqkit.run("gamma-shape", x, margin=(low, high), test="posterior", prior=prior)
    with mp.workdps(30):
        expected = [oracles.tails_of(log_density, mp.log(estimate), 1 / mp.sqrt(n), mp.log(v)) for v in (low, high)]
    assert result.probability_below == close(float(expected[0][0]), 1e-8)
    assert result.probability_above == close(float(expected[1][1]), 1e-8)


@given(st.integers(-300, 300), st.sampled_from(["exact", "saddlepoint"]))
def test_scale_and_order_do_not_matter(exponent, approximation):
    procedure = eqkit.Procedure("gamma-shape", margin=(0.5, 1.7), approximation=approximation)
    assert procedure(aircondit[::-1] * 10.0**exponent).pvalue == close(procedure(aircondit).pvalue, 1e-10)


@pytest.mark.parametrize("x", [[1, 1 + 2e-16, 1 + 4e-16], [1e-320, 1e300, 1], [1.7e308, 1.2e308, 1e308]])
def test_extreme_samples(x):
    with mp.workdps(90):
        expected = oracles.gamma_estimate(3, oracles.gamma_dispersion(x))
    assert eqkit.run("gamma-shape", x, margin=(0.5, 2)).estimate == close(float(expected), 1e-9)


def test_tiny_shapes_can_be_simulated():
    model = eqkit.model("gamma-shape")
    data = model.sample_reduction(np.random.default_rng(0), (20,), 20_000, 0.002)
    mean = 20 * (mp.digamma(0.04) - mp.digamma(0.002) - mp.log(20))
    assert data.dispersion.mean() == pytest.approx(float(mean), abs=4 * data.dispersion.std() / np.sqrt(20_000))
