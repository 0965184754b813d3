import numpy as np
import pytest
from scipy import stats

import eqkit
from eqkit import Procedure


@pytest.mark.parametrize("equal_var", [False, True])
def test_power_agrees_with_integrating_over_both_variances(equal_var):
    nodes, weights = np.polynomial.legendre.leggauss(150)
    s = 2 * (nodes + 1)
    first, second = (2 * weights * stats.chi.pdf(s, df, scale=df**-0.5) for df in (5, 12))
    var1, var2 = (2 * s[:, None]) ** 2, s**2
    square = (5 * var1 + 12 * var2) / 17 * (1 / 6 + 1 / 13) if equal_var else var1 / 6 + var2 / 13
    df = 17 if equal_var else square**2 / ((var1 / 6) ** 2 / 5 + (var2 / 13) ** 2 / 12)
    gap, estimate = stats.t.isf(0.025, df) * square**0.5, stats.norm(1.5, (4 / 6 + 1 / 13) ** 0.5)
    procedure = Procedure("normal-difference", test="significance", null=0.2, equal_var=equal_var)
    power = procedure.power(n=(6, 13), at=1.5, sd=(2, 1))
    assert power.method == "exact"
    assert power == pytest.approx(first @ (estimate.cdf(0.2 - gap) + estimate.sf(0.2 + gap)) @ second, rel=1e-8)


@pytest.mark.parametrize(
    ("n", "sd", "margin"), [((2, 2), (1, 3), (-9, 12)), ((2, 1000), (1, 1), (-3, 4)), ((8, 15), (2, 1), (-1.5, np.inf))]
)
def test_the_power_of_tost_agrees_with_simulation(n, sd, margin):
    procedure = Procedure("normal-difference", margin=margin, equal_var=False)
    study = eqkit.simulate(procedure, n=n, at=0.1, sd=sd, replications=200_000, rng=0)
    assert abs(procedure.power(n=n, at=0.1, sd=sd) - study.rate) < 4 * study.standard_error


def test_a_sample_without_spread_leaves_the_test_of_one_sample():
    welch = Procedure("normal-difference", margin=(-1, 1.5), equal_var=False)
    assert welch.power(n=(7, 30), at=0.2, sd=(1, 1e-9)) == pytest.approx(welch.power(n=(7,), at=0.2, sd=1), rel=1e-8)


def test_huge_samples_reach_the_normal_limit():
    power = Procedure("normal-difference", margin=(-1e-5, np.inf), equal_var=False).power(
        n=(10**12, 10**11), at=0, sd=(3, 1)
    )
    assert power == pytest.approx(stats.norm.sf(stats.norm.isf(0.05) - 1e-5 / 19e-12**0.5), rel=1e-8)
