"""A derived model fits the expression that was written, or refuses."""

from functools import cache

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats
from support.checks import close
from sympy import Abs, Eq, Heaviside, KroneckerDelta, Max, Piecewise, Rational, binomial, cos, exp, factorial, log, pi

import eqkit
from eqkit import InputError, Procedure, derive_model, run
from eqkit._derive.algebra import _formulas
from eqkit._derive.algebra._functions import NUMPY_FORMS

c = sympy.Symbol("c", integer=True, nonnegative=True)
w = sympy.Symbol("w", nonnegative=True)
x, a, k, p, s = sympy.symbols("x a k p s", positive=True)
z, m, d = sympy.symbols("z m d", real=True)

POISSON = a**c * exp(-a) / factorial(c)
INFLATED = [0] * 12 + [1, 2, 2, 3, 3, 3, 4, 4, 5, 2, 1, 3, 6, 4, 2, 3, 3, 5]
ANGLES = np.array([4.9, 5.2, 0.2, 5.7, 0.1, 6.1, 5.5, 5.2])
VON_MISES = k * cos(z - m) - log(sympy.besseli(0, k))
EXTRA_ZEROS = Piecewise((p + (1 - p) * exp(-a), Eq(c, 0)), ((1 - p) * POISSON, True))
GENOTYPES = Piecewise(((1 - p) ** 2, Eq(z, 0)), (2 * p * (1 - p), Eq(z, 1)), (p**2, Eq(z, 2)))
SHARE = {p: (0, 1)}

# The density, observation, parameters, bounds, and values that the observation can take.
DENSITIES = {
    "inflated": (EXTRA_ZEROS, c, [a, p], SHARE, [0, 1, 200]),
    "hurdle": (Piecewise(((1 - p) * POISSON / (1 - exp(-a)), c > 0), (p, True)), c, [a, p], SHARE, [0, 1, 2, 9]),
    "one-inflated": (KroneckerDelta(c, 1) / 4 + 3 * POISSON / 4, c, [a], None, [0, 1, 2]),
    "truncated": (Piecewise((POISSON / (1 - exp(-a)), c > 0), (0, True)), c, [a], None, [1, 2, 7]),
    "genotypes": (GENOTYPES, z, [p], SHARE, [0, 1, 2]),
    "parity": (Piecewise((p, Eq(c % 2, 0)), (1 - p, True)) / 3, c, [p], {c: (0, 5)} | SHARE, [0, 1, 4, 5]),
    "binomial": (binomial(210, c) * p**c * (1 - p) ** (210 - c), c, [p], {c: (0, 210)} | SHARE, [0, 21, 210]),
    "borel": (exp(-p * (c + 1)) * (p * (c + 1)) ** c / factorial(c + 1), c, [p], SHARE, [0, 1, 30]),
    "zeta": ((c + 1) ** -a / sympy.zeta(a), c, [a], {a: (1, None)}, [0, 1, 50]),
    "semicontinuous": (Piecewise((p, Eq(w, 0)), ((1 - p) * exp(-w / s) / s, True)), w, [s, p], SHARE, [0, 1e-9, 2.5]),
    "two-sided": (exp(-Max(z, 0) / s + sympy.Min(z, 0) / a) / (a + s), z, [s, a], None, [-2, 0, 0.5]),
    "step": (p * Heaviside(z, 1) + (1 - p) * Heaviside(-z, 0), z, [p], {z: (-1, 1)} | SHARE, [-1, -0.2, 0, 1]),
    "signed": ((1 + (2 * p - 1) * sympy.sign(z)) * exp(-Abs(z) / s) / (2 * s), z, [p, s], SHARE, [-3, 0, 1]),
    "linear": (1 + m * (2 * w - 1), w, [m], {w: (0, 1), m: (-1, 1)}, [0, 0.3, 1]),
    "laplace": (exp(-Abs(z) / s) / (2 * s), z, [s], None, [-1, 0, 4]),
    "skew-normal": (exp(-(z**2) / 2) * (1 + sympy.erf(m * z / sympy.sqrt(2))), z, [m], None, [-4, 0, 2]),
    "mixture": (p * exp(-((z - m) ** 2) / 2) + (1 - p) * exp(-(z**2) / 2), z, [m, p], SHARE, [-1, 0, 60]),
    "constant-cv": (exp(-((z / m - 1) ** 2) / (2 * k**2)) / sympy.sqrt(k**2 * m**2), z, [m, k], None, [-1, 0, 2]),
    "gamma": (x ** (a - 1) * exp(-x) / sympy.gamma(a), x, [a], None, [0.1, 3]),
}


@cache
def derived(name):
    density, observed, (interest, *nuisance), bounds, _ = DENSITIES[name]
    return derive_model(name, log(density), observed=observed, interest=interest, nuisance=nuisance, bounds=bounds)


@pytest.mark.parametrize("name", DENSITIES)
@settings(max_examples=3, derandomize=True, deadline=None)
@given(seed=st.integers(0, 2**32))
def test_the_likelihood_is_that_of_the_expression(name, seed):
    density, observed, symbols, _, values = DENSITIES[name]
    derivation = derived(name).derivation
    thetas = np.random.default_rng(seed).uniform(-2, 2, (2, len(symbols)))

    def direct(value, theta):
        place = {
            symbol: sympy.Float(float(each.unlink(linked)), 40)
            for symbol, each, linked in zip(symbols, derivation.parameters, theta, strict=True)
        }
        return log(density.xreplace({observed: Rational(value)}).xreplace(place).evalf(40))

    for value in values:
        (here, *slopes), (there, *_) = (derivation.up_to_second[0](np.array(value, float), *each) for each in thetas)
        assert here - there == pytest.approx(float(direct(value, thetas[0]) - direct(value, thetas[1])), abs=1e-9)
        step = 1e-5 * np.eye(len(symbols))[0]
        slope = float(direct(value, thetas[0] + step) - direct(value, thetas[0] - step)) / 2e-5
        assert slopes[0] == pytest.approx(slope, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(
    "density",
    [
        Piecewise((0.4 + 0.6 * exp(-a), Eq(c, 0)), (0.6 * POISSON, True)),
        Piecewise((0.6 * POISSON, c > 0), (0.4 + 0.6 * exp(-a), True)),
        0.4 * KroneckerDelta(c, 0) + 0.6 * POISSON,
        0.4 * 0**c + 0.6 * POISSON,
        0.4 * Max(1 - c, 0) + 0.6 * POISSON,
    ],
)
def test_the_branch_at_zero_is_kept(density):
    result = run(derive_model("inflated", log(density), observed=c, interest=a), INFLATED, margin=(1.2, 2.5))
    assert (result.estimate, result.pvalue) == (pytest.approx(2.9696, abs=5e-5), pytest.approx(0.887, abs=5e-4))


def test_genotypes_are_a_binomial():
    sample = [0] * 10 + [1] * 20 + [2] * 10
    plain = derive_model(
        "two", c * log(p) + (2 - c) * log(1 - p), observed=c, interest=p, bounds=SHARE, normalize=False
    )
    ours, expected = (run(model, sample, margin=(0.4, 0.62)) for model in (derived("genotypes"), plain))
    assert (ours.estimate, ours.test, ours.pvalue) == (close(0.5, 1e-9), "umpu", close(expected.pvalue, 1e-7))
    with pytest.raises(InputError, match="outside the model's support"):
        run(derived("genotypes"), [0, 1.5, 2], margin=(0.4, 0.62))


@pytest.mark.parametrize("bounds", [SHARE, None])
def test_a_free_share_of_zeros(bounds):
    model = derive_model("zip", log(EXTRA_ZEROS), observed=c, interest=a, nuisance=[p], bounds=bounds)
    mean = 56 / 18
    assert eqkit.reduce(model, INFLATED).estimate == close(mean + special.lambertw(-mean * np.exp(-mean)).real, 1e-9)


def test_a_density_from_sympy_stats():
    from sympy.stats import Bernoulli, density

    model = derive_model("coin", log(density(Bernoulli("B", p))(c)), observed=c, interest=p)
    assert run(model, [0, 1, 1, 0, 1, 1, 1, 0], margin=(0.2, 0.9)).estimate == close(5 / 8, 1e-9)


def test_each_sample_keeps_its_own_support():
    above = [log(Piecewise((a * exp(-a * (z - low)), z > low), (0, True))) for low in (0, 2)]
    model = derive_model("shifted", above, observed=z, interest=a)
    assert eqkit.reduce(model, [0.5, 1], [2.5, 4]).estimate == close(1, 1e-9)
    with pytest.raises(InputError, match="outside the model's support"):
        eqkit.reduce(model, [0.5, 1], [1.5, 4])


def test_a_wrong_simplification_is_caught_on_the_data(monkeypatch):
    monkeypatch.setattr(_formulas, "split_logs", lambda formula: formula.xreplace({sympy.Integer(-7): -8}))
    with pytest.raises(InputError, match="differs from the log-density as written"):
        run(derive_model("slip", log(a) - 7 * a * x, observed=x, interest=a), [1, 2, 3], margin=(0.01, 1))


@pytest.mark.parametrize("part", [Heaviside(z - a), sympy.ceiling(a * z), KroneckerDelta(z, a), sympy.Mod(z, a)])
def test_jumps_in_a_parameter_are_refused(part):
    with pytest.raises(InputError, match="smooth"):
        derive_model("jump", log(a) - a * z**2 + part, observed=z, interest=a)


def test_a_missing_term_does_not_pass_by_symmetry():
    model = derive_model(
        "bare", c * log(p) + (10 - c) * log(1 - p), observed=c, interest=p, bounds={c: (0, 10)} | SHARE, normalize=False
    )
    with pytest.raises(InputError, match="keep every term"):
        Procedure(model, margin=(0.4, 0.6)).power(n=15, at=0.5)


@pytest.mark.parametrize("bounds", [None, {m: (0, 20)}])
def test_a_periodic_parameter_needs_bounds(bounds):
    with pytest.raises(InputError, match=r"periodic in m: values 6\.28319 apart"):
        derive_model("angle", VON_MISES, observed=z, interest=m, nuisance=[k], bounds=bounds)


def test_a_frequency_of_whole_numbers_is_periodic():
    with pytest.raises(InputError, match="periodic in a"):
        derive_model("aliased", log(2 + cos(a * c)), observed=c, interest=a)


def test_a_periodic_parameter_with_bounds():
    model = derive_model("angle", VON_MISES, observed=z, interest=m, nuisance=[k], bounds={m: (0, 2 * pi)})
    result = run(model, ANGLES, margin=(4.8, 6.2))
    assert (result.estimate, result.pvalue) == (close(stats.circmean(ANGLES), 1e-9), pytest.approx(0.0175, abs=5e-5))
    with pytest.raises(InputError, match="do not wrap around"):
        run(model, ANGLES + 0.5, margin=(4.8, 6.2))


def test_a_periodic_nuisance_parameter_needs_none():
    model = derive_model("concentration", VON_MISES, observed=z, interest=k, nuisance=[m])
    assert eqkit.reduce(model, ANGLES).estimate == close(stats.vonmises.fit(ANGLES, fscale=1)[0], 1e-7)


def test_components_that_can_swap_are_a_doubt():
    density = log(exp(-((z - m) ** 2) / 2) + exp(-((z - d) ** 2) / 2))
    sample, roles = [-0.5, 0.2, 0.4, 5.5, 6.1, 6.7], {"observed": z, "interest": m, "nuisance": [d]}
    with pytest.raises(InputError, match="swap their parameters"):
        run(derive_model("two", density, **roles, normalize=False), sample, margin=1)
    chosen = run(derive_model("two", density, **roles, start={m: 0, d: 6}, normalize=False), sample, margin=1)
    assert chosen.estimate == pytest.approx(0.1 / 3, abs=1e-4)


@pytest.mark.parametrize(("shape", "moves"), [(m, True), (a, False)])
def test_a_support_that_moves_gets_a_note(shape, moves):
    sample = stats.genpareto(0.2).rvs(50, random_state=1)
    model = derive_model(
        "gpd", -log(s) - (1 / shape + 1) * log(1 + shape * x / s), observed=x, interest=shape, nuisance=[s]
    )
    result = run(model, sample, margin=(-0.3 if moves else 0.01, 0.8), approximation="likelihood-root")
    assert result.estimate == pytest.approx(stats.genpareto.fit(sample, floc=0)[0], abs=1e-3)
    assert any("support moves" in note for note in result.notes) == moves


@pytest.mark.parametrize("order", range(4))
def test_derivatives_of_zeta(order):
    for power, shift in ((1.01, 1.0), (2.5, 0.3), (30.0, 4.0)):
        expected = float(mpmath.zeta(power, shift, order))
        assert NUMPY_FORMS["hurwitz"](order, np.array(power), shift) == close(expected, 1e-11)


@pytest.mark.parametrize(
    ("name", "at", "nuisance", "cdf"),
    [
        ("laplace", 2, {}, stats.laplace(0, 2).cdf),
        ("skew-normal", 9, {}, stats.skewnorm(9).cdf),
        ("gamma", 0.01, {}, stats.gamma(0.01).cdf),
        ("mixture", 500, {"p": 0.3}, lambda t: 0.3 * special.ndtr(t - 500) + 0.7 * special.ndtr(t)),
        ("step", 0.2, {}, lambda t: np.interp(t, [-1, 0, 1], [0, 0.8, 1])),
        ("semicontinuous", 2, {"p": 0.001}, lambda t: 0.001 + 0.999 * stats.expon(0, 2).cdf(t)),
    ],
)
def test_draws_invert_the_distribution_function(name, at, nuisance, cdf):
    (drawn,) = derived(name).sample(np.random.default_rng(0), (50,), 1, at, **nuisance)
    assert cdf(drawn) == pytest.approx(np.random.default_rng(0).random((1, 50)), abs=1e-7)


@pytest.mark.parametrize(
    ("name", "at", "nuisance", "zeros", "mean"),
    [
        ("inflated", 700, {"p": 0.3}, 0.3, 490),
        ("truncated", 1, {}, 0, 1 / (1 - np.exp(-1))),
        ("genotypes", 0.3, {}, 0.49, 0.6),
        ("semicontinuous", 2, {"p": 0.4}, 0.4, 1.2),
        ("gamma", 0.01, {}, 0, 0.01),
    ],
)
def test_draws_at_zero(name, at, nuisance, zeros, mean):
    (drawn,) = derived(name).sample(np.random.default_rng(0), (40_000,), 1, at, **nuisance)
    assert np.mean(drawn == 0) == close(zeros, 0.03)
    assert drawn.mean() == pytest.approx(mean, abs=4 * drawn.std() / 200)


def test_the_information_of_a_mixture_counts_both_modes():
    likelihood = eqkit.reduce(derived("mixture"), [0.1, -0.4, 39, 41]).likelihood
    assert likelihood.expected_information(np.array([[40.0, 0.0]]))[0] == pytest.approx(np.diag([2, 1]), abs=1e-8)


@pytest.mark.parametrize("name", ["n", "at", "rng", "self"])
def test_a_nuisance_name_that_planning_uses(name):
    rate = sympy.Symbol(name, positive=True)
    model = derive_model(
        "gamma", a * log(rate * x) - rate * x - log(x) - sympy.loggamma(a), observed=x, interest=a, nuisance=[rate]
    )
    procedure = Procedure(model, margin=(0.5, 2))
    assert procedure([1, 2, 4, 7]).estimate == close(stats.gamma.fit([1, 2, 4, 7], floc=0)[0], 1e-8)
    with pytest.raises(InputError, match=f"named '{name}'.*another name"):
        procedure.power(n=10, at=1)
