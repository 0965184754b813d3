import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import oracles
from support.checks import close
from support.data import ctrl, trt1

import eqkit


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(40):
        yield


def draw(n, shift):
    rng = np.random.default_rng(1)
    return rng.normal(shift, 1, n[0]), rng.normal(0, 1, n[1])


def tails(samples, value, approximation):
    settings = {"test": "significance", "null": value, "approximation": approximation}
    return [eqkit.run("normal-mvr", *samples, alternative=side, **settings).pvalue for side in ("less", "greater")]


@pytest.mark.parametrize("n", [(2, 2), (2, 3), (4, 9), (40, 25), (2000, 900)])
@pytest.mark.parametrize("shift", [0.1, -2, 300, 1e7])
def test_exact_tails_keep_their_relative_accuracy(n, shift):
    samples = draw(n, shift)
    total, r, unit = oracles.mvr_reduction(*samples)
    for z in (-15, -2, 0.1, 1, 3):
        value = float(total * mp.sinh(2 * mp.atanh(r) + z / mp.sqrt(total)) / (2 * unit))
        expected = [float(p) for p in oracles.mvr_tails(total, r, value * unit)]
        assert tails(samples, value, "exact") == close(expected, 1e-10 + 1e-14 * shift)


def test_a_million_observations():
    summaries = eqkit.Summary(700_000, 0.31, 1.0), eqkit.Summary(300_000, 0.0, 1.0)
    between = mp.mpf(0.31) * mp.sqrt(210_000)
    root_sst = mp.sqrt(999_998 + between**2)
    for value in (0.28, 0.31, 0.315):
        expected = [float(p) for p in oracles.mvr_tails(10**6, between / root_sst, value * mp.sqrt(210_000) * root_sst)]
        assert tails(summaries, value, "exact") == close(expected, 1e-8)
        assert tails(summaries, value, "saddlepoint") == close(expected, 1e-6)


def skovgaard(x, y, psi):
    """Equation 2.8 of Zhao (2015), from raw sums and numerical derivatives."""
    x, y = ([mp.mpf(value) for value in sample] for sample in (x, y))
    n1, n2, total = len(x), len(y), len(x) + len(y)
    t1, t2, t3 = -mp.fsum(y), mp.fsum(v * v for v in x + y), mp.fsum(x + y)

    def log_likelihood(p, l1, l2):
        return p * t1 + l1 * t2 + l2 * t3 + (n1 * l2**2 + n2 * (l2 - p) ** 2) / (4 * l1) + total * mp.log(-2 * l1) / 2

    def constrained(p):
        spread = total * t2 - t3**2
        l1 = -(total**2 + mp.sqrt(total**4 + 4 * n1 * n2 * p**2 * spread)) / (4 * spread)
        return p, l1, (n2 * p - 2 * l1 * t3) / total

    def determinant(point, axes):
        orders = [[[(i == k) + (j == k) for k in range(3)] for j in axes] for i in axes]
        return mp.det(mp.matrix([[-mp.diff(log_likelihood, point, order) for order in row] for row in orders]))

    estimate = ((t1 + t3) / n1 + t1 / n2) * total / (t2 - (t1 + t3) ** 2 / n1 - t1**2 / n2)
    full, null = constrained(estimate), constrained(mp.mpf(psi))
    w = mp.sign(estimate - psi) * mp.sqrt(2 * (log_likelihood(*full) - log_likelihood(*null)))
    u = (estimate - psi) * mp.sqrt(determinant(full, [0, 1, 2]) / determinant(null, [1, 2]))
    return mp.ncdf(w) + mp.npdf(w) * (1 / w - 1 / u)


@pytest.mark.parametrize("offset", [-7, -0.5, -0.02, -1e-6, 1e-12, 0.003, 0.03, 4])
def test_skovgaard_with_unequal_samples_is_smooth_through_the_mean(offset):
    x, y = trt1[:4], ctrl
    value = eqkit.run("normal-mvr", x, y, margin=1).estimate + offset
    with mp.workdps(80):
        lower = skovgaard(x, y, value)
        assert tails((x, y), value, "saddlepoint") == close([float(lower), float(1 - lower)], 1e-10)


@pytest.mark.parametrize("margin", [(-0.7, 1.9), (-30, 11), (-1e-7, 3e-7), (2, 9), (-1e4, -3)])
@pytest.mark.parametrize("shift", [-3, 0.2, 1.1])
def test_umpu_pvalue_for_two_pairs(margin, shift):
    samples = draw((2, 2), shift)
    _, r, unit = oracles.mvr_reduction(*samples)

    def cdf(t, psi):
        return mp.expm1(psi * unit * (t + 1)) / mp.expm1(2 * psi * unit)

    with mp.workdps(120):
        expected = oracles.umpu_pvalue(cdf, r, margin, (-1, 1))
    assert eqkit.run("normal-mvr", *samples, test="umpu", margin=margin).pvalue == close(
        float(expected), 1e-6 if margin[1] < 1 else 1e-9
    )


@pytest.mark.parametrize(("prior", "extra"), [("flat", 4), ("jeffreys", 0)])
@pytest.mark.parametrize(
    ("n", "shift"), [((2, 2), 0.3), ((2, 3), -40), ((12, 7), 1), ((12, 7), 25), ((900, 500), -0.1)]
)
def test_posterior(prior, extra, n, shift):
    samples = draw(n, shift)
    total, r, unit = oracles.mvr_reduction(*samples)
    b, unit, df = r / mp.sqrt(1 - r * r), unit * mp.sqrt(1 - r * r), total + extra

    def tail(v, side):
        """Given the precision, psi is normal."""
        points = [df * mp.exp(s * mp.sqrt(2 / df) / 4) for s in range(-60, 30, 1)]
        weight = mp.loggamma(df / 2) + df / 2 * mp.log(2)
        return mp.quad(
            lambda t: mp.exp((df / 2 - 1) * mp.log(t) - t / 2 - weight) * mp.ncdf(side * (v - b * t) / mp.sqrt(t)),
            [0, *points, mp.inf],
            maxdegree=4,
        )

    mean, sd = df * b, mp.sqrt(df * (1 + 2 * b * b))
    low, high = float((mean - 1.2 * sd) / unit), float((mean + 1.3 * sd) / unit)
    result = eqkit.run("normal-mvr", *samples, margin=(low, high), test="posterior", prior=prior)
    with mp.workdps(18):
        assert result.probability_below == close(float(tail(low * unit, 1)), 1e-8)
        assert result.probability_above == close(float(tail(high * unit, -1)), 1e-8)


SETTINGS = st.sampled_from(
    [{"approximation": "exact"}, {"approximation": "saddlepoint"}, {"test": "tost", "approximation": "studentized"}]
)


@given(st.integers(-200, 200), SETTINGS)
def test_a_change_of_units_scales_the_parameter(exponent, settings):
    scale = 10.0**exponent
    base = eqkit.run("normal-mvr", trt1[:7], ctrl, margin=(-2, 1), **settings)
    scaled = eqkit.run("normal-mvr", trt1[:7] * scale, ctrl * scale, margin=(-2 / scale, 1 / scale), **settings)
    assert scaled.pvalue == close(base.pvalue, 1e-10)
    assert np.multiply(scaled.confidence_interval(), scale) == close(base.confidence_interval(), 1e-9)


@given(st.integers(-(10**9), 10**9), SETTINGS)
def test_a_shift_changes_nothing_and_a_swap_mirrors(shift, settings):
    x, y = np.round(trt1[:7] * 64) / 64, np.round(ctrl * 64) / 64
    base = eqkit.run("normal-mvr", x, y, margin=(-2, 1), **settings)
    assert eqkit.run("normal-mvr", x + shift, y + shift, margin=(-2, 1), **settings).pvalue == close(base.pvalue, 1e-11)
    assert eqkit.run("normal-mvr", y, x, margin=(-1, 2), **settings).pvalue == close(base.pvalue, 1e-10)


def test_one_constant_sample_is_valid():
    assert eqkit.run("normal-mvr", [1, 1, 1], [1, 2, 3], margin=1).estimate == close(-3, 1e-12)
