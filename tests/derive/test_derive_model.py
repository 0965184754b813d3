import pickle
import subprocess
import sys

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats
from support.checks import close
from support.data import aircondit, aircondit7, ctrl, trt1
from support.models import a, b, d, derived, k, m, normal, x, y
from sympy import log

import eqkit
from eqkit import ConvergenceError, InputError, Procedure, derive_model, run

COUNTS = np.array([2, 0, 3, 1, 4, 2, 2, 5])
FRACTIONS = aircondit7 / 250


@pytest.mark.parametrize(
    ("name", "sample", "expected"),
    [
        ("gamma", aircondit, stats.gamma.fit(aircondit, floc=0)[0]),
        ("gamma-by-scale", aircondit, stats.gamma.fit(aircondit, floc=0)[0]),
        ("gamma-mean", aircondit, aircondit.mean()),
        ("inverse-gaussian", aircondit, 1 / np.mean(1 / aircondit - 1 / aircondit.mean())),
        ("beta", FRACTIONS, stats.beta.fit(FRACTIONS, floc=0, fscale=1)[0]),
        ("pareto", aircondit / 3, 1 / np.log(aircondit / 3).mean()),
        ("lognormal-sd", aircondit, np.log(aircondit).std()),
        ("poisson", COUNTS, COUNTS.mean()),
        ("bernoulli", COUNTS > 2, 3 / 8),
        ("normal-mean", ctrl, ctrl.mean()),
    ],
)
def test_estimates(name, sample, expected):
    assert run(derived(name), sample, margin=(0.1, 0.9)).estimate == close(expected, 1e-9)


@pytest.mark.parametrize(
    ("name", "test", "approximation"),
    [
        *[(name, "umpu", "saddlepoint") for name in ("gamma-cv", "beta", "pareto", "lognormal-sd", "poisson", "mvr")],
        *[(name, "tost", "r-star") for name in ("normal-mean", "gamma-mean", "two-means", "exponential-ratio")],
        *[(name, "tost", "fraser-reid") for name in ("weibull", "cauchy", "curved-normal")],
    ],
)
def test_the_structure_sets_the_defaults(name, test, approximation):
    procedure = Procedure(derived(name), margin=(0.5, 2))
    assert (procedure.test.name, procedure.approximation.name) == (test, approximation)


@pytest.mark.parametrize(
    ("name", "reason"),
    [("weibull", "not an exponential family"), ("normal-mean", "linear combination"), ("curved-normal", "curved")],
)
def test_umpu_is_refused_with_the_reason_and_an_offer(name, reason):
    with pytest.raises(InputError, match=f"{reason}.*tost"):
        Procedure(derived(name), margin=(0.5, 2), test="umpu")
    assert reason in " ".join(str(derived(name)).split())


def test_printing_shows_what_was_derived():
    assert "sufficient statistics   sum x, sum log(x)" in str(derived("gamma"))


@pytest.mark.parametrize("name", ["mvr", "mvr-by-precision"])
@pytest.mark.parametrize(
    "settings",
    [
        {"approximation": "saddlepoint"},
        {"approximation": "r-star"},
        {"test": "tost", "approximation": "studentized"},
        {"test": "tost", "approximation": "wald"},
        {"test": "posterior", "prior": "flat"},
        {"test": "posterior", "prior": "jeffreys"},
    ],
)
def test_a_derived_mean_to_variance_model_agrees_with_the_built_in_one(name, settings):
    ours, built_in = (run(model, trt1[:6], ctrl, margin=(-2, 1), **settings) for model in (derived(name), "normal-mvr"))
    if ours.pvalue is None:
        assert ours.posterior_probability == close(built_in.posterior_probability, 1e-6)
    else:
        assert ours.pvalue == close(built_in.pvalue, 1e-8)
        assert ours.confidence_interval() == close(built_in.confidence_interval(), 1e-8)


@pytest.mark.parametrize("settings", [{}, {"approximation": "r-star"}, {"test": "tost", "approximation": "severini"}])
def test_results_do_not_depend_on_the_parametrisation(settings):
    base = run(derived("gamma"), aircondit7, margin=(0.6, 1.4), **settings).pvalue
    for name in ("gamma-by-scale", "gamma-by-mean"):
        assert run(derived(name), aircondit7, margin=(0.6, 1.4), **settings).pvalue == close(base, 1e-9)
    # The coefficient of variation falls as the shape rises.
    assert run(derived("gamma-cv"), aircondit7, margin=(1.4**-0.5, 0.6**-0.5), **settings).pvalue == close(base, 1e-9)


def test_the_critical_region_has_nearly_the_exact_level():
    """For a lognormal, n times the squared estimate over the squared parameter is chi-square."""
    low, high = run(derived("lognormal-sd"), aircondit7, margin=(0.8, 1.7)).critical_region
    for sd in (0.8, 1.7):
        assert np.diff(stats.chi2.cdf(24 * np.square([low, high]) / sd**2, 23)) == pytest.approx(0.05, abs=3e-4)


@given(st.integers(-100, 100), st.sampled_from(["gamma", "gamma-by-scale", "lognormal-sd", "weibull"]))
def test_any_scale(exponent, name):
    procedure = Procedure(derived(name), margin=(0.5, 1.7))
    assert procedure(aircondit * 10.0**exponent).pvalue == close(procedure(aircondit).pvalue, 1e-7)


@pytest.mark.parametrize("name", ["normal-mean", "cauchy"])
@pytest.mark.parametrize(("shift", "scale"), [(1e7, 1), (0, 1e100), (0, 1e-100)])
def test_any_origin_and_units(name, shift, scale):
    margin = np.array([4.7, 5.6])
    moved = run(derived(name), ctrl * scale + shift, margin=margin * scale + shift)
    assert moved.pvalue == close(run(derived(name), ctrl, margin=margin).pvalue, 1e-6)


@pytest.mark.parametrize("shape", [0.02, 1e6])
def test_extreme_shapes(shape):
    sample = np.random.default_rng(0).gamma(shape, size=200)
    ours, exact = (run(model, sample, margin=(0.8 * shape, 1.3 * shape)) for model in (derived("gamma"), "gamma-shape"))
    assert ours.pvalue == close(exact.pvalue, 1e-2)


@pytest.mark.parametrize("name", ["gamma", "weibull"])
def test_margins_far_from_the_data(name):
    assert run(derived(name), aircondit7, margin=(1e50, 1e51)).pvalue == 1
    assert run(derived(name), np.tile(aircondit7, 9), margin=(1e-8, 1e50)).pvalue == 0


@pytest.mark.parametrize("name", ["gamma", "weibull"])
def test_a_batch_of_any_scales_equals_a_loop(name):
    batch = np.random.default_rng(0).gamma([0.3, 1, 2, 50], [1, 1e-60, 1e40, 3], size=(9, 4))
    procedure = Procedure(derived(name), margin=(0.5, 3))
    assert procedure(batch).pvalue == close([procedure(column).pvalue for column in batch.T], 1e-7)


@pytest.mark.parametrize(
    ("name", "sample", "prior", "posterior"),
    [
        ("poisson", COUNTS, "flat", stats.gamma(20, scale=1 / 8)),
        ("poisson", COUNTS, "jeffreys", stats.gamma(19.5, scale=1 / 8)),
        ("bernoulli", COUNTS > 2, "jeffreys", stats.beta(3.5, 5.5)),
        ("normal-mean", ctrl[:4], "jeffreys", stats.t(4, ctrl[:4].mean(), ctrl[:4].std() / 2)),
    ],
)
def test_posteriors_with_closed_forms(name, sample, prior, posterior):
    result = run(derived(name), sample, test="posterior", prior=prior, margin=posterior.ppf([1e-6, 0.8]))
    assert (result.probability_below, result.probability_above) == close((1e-6, 0.2), 1e-6)


def test_the_weibull_posterior():
    """Jeffreys' prior is 1 / scale, and the scale integrates out in closed form."""

    def density(shape):
        return np.exp(
            11 * np.log(shape)
            + shape * np.log(aircondit).sum()
            - 12 * special.logsumexp(shape * np.log(aircondit))
            + 36
        )

    expected = integrate.quad(density, 0.5, 1.2)[0] / integrate.quad(density, 0, 6)[0]
    assert run(derived("weibull"), aircondit, test="posterior", margin=(0.5, 1.2)).posterior_probability == close(
        expected, 1e-6
    )


@pytest.mark.parametrize("sample", [aircondit7, aircondit7 * 1e100, np.tile(aircondit7, 3)])
def test_the_flat_weibull_posterior_ignores_its_divergence_at_absurd_shapes(sample):
    n, logs = len(sample), np.log(sample / sample.mean())

    def density(shape):
        power = n - 1 / shape
        log_density = (n - 1) * np.log(shape) + shape * logs.sum() + special.gammaln(power)
        return np.exp(log_density - power * special.logsumexp(shape * logs) + n)

    expected = integrate.quad(density, 0.8, 1.2, epsabs=0)[0] / integrate.quad(density, 0.1, 4, epsabs=0)[0]
    result = run(derived("weibull"), sample, test="posterior", prior="flat", margin=(0.8, 1.2))
    assert result.posterior_probability == close(expected, 1e-5)


def test_an_improper_posterior_is_an_error():
    with pytest.raises(ConvergenceError, match="improper"):
        run(derived("normal-mean"), ctrl[:3], test="posterior", prior="flat", margin=(4, 6))


def test_information_by_integration():
    model = derived("cauchy")
    fit = eqkit.reduce(model, ctrl)
    information = fit.likelihood.expected_information(np.array([[3.0, np.log(2)]]))
    assert information[0] == pytest.approx(np.diag([10 / 8, 10 / 2]), abs=1e-8)


def test_a_density_without_its_constants_still_fits_but_cannot_be_integrated():
    model = derive_model(
        "bare", log(a) + a * log(x / b) - (x / b) ** a, observed=x, interest=a, nuisance=[b], normalize=False
    )
    assert run(model, aircondit, margin=(0.5, 2)).pvalue == close(
        run(derived("weibull"), aircondit, margin=(0.5, 2), approximation="severini").pvalue, 1e-9
    )
    with pytest.raises(InputError, match="keep every term"):
        Procedure(model, margin=(0.5, 2), approximation="diciccio-martin")


@pytest.mark.parametrize(
    ("name", "at", "nuisance", "distribution"),
    [
        ("weibull", 1.7, {"b": 1e30}, stats.weibull_min(1.7, scale=1e30)),
        ("beta", 0.4, {"b": 3}, stats.beta(0.4, 3)),
        ("normal-mean", -50, {"a": 1e-6}, stats.norm(-50, 1e-3)),
        ("poisson", 700, {}, stats.poisson(700)),
    ],
)
def test_sampling_inverts_the_density(name, at, nuisance, distribution):
    (drawn,) = derived(name).sample(np.random.default_rng(0), (5,), 40, at, **nuisance)
    assert drawn == close(distribution.ppf(np.random.default_rng(0).random((40, 5))), 1e-6)


def test_counts_are_recognised_even_when_not_declared():
    undeclared = derive_model("poisson", x * log(a) - a, observed=x, interest=a, normalize=False)
    for model in (derived("poisson"), undeclared):
        assert model.is_discrete
        assert run(model, np.tile(COUNTS + 1, 20), margin=(1, 9)).notes == ()
    assert not derived("gamma").is_discrete


def test_counts_near_the_edge_of_their_support():
    result = run(derived("poisson"), [0, 0, 1, 0, 5], margin=(0.1, 0.5))
    assert result.pvalue == pytest.approx(
        run(derived("poisson"), [0, 0, 1, 0, 5], margin=(0.1, 0.5), test="tost").pvalue, abs=0.1
    )


def test_models_pickle_into_another_process():
    procedure = Procedure(derived("beta"), margin=(0.3, 2))
    result = procedure(FRACTIONS)
    assert pickle.loads(pickle.dumps(result)) == result
    assert pickle.loads(pickle.dumps(procedure)) == procedure
    program = "import pickle, sys; p, x = pickle.load(sys.stdin.buffer); print(p(x).pvalue)"
    answer = subprocess.check_output([sys.executable, "-c", program], input=pickle.dumps((procedure, FRACTIONS)))
    assert float(answer) == close(result.pvalue, 1e-10)


def test_a_registered_model_is_known_by_name():
    registry = eqkit.Registry()
    registry.register(derived("pareto"))
    assert run("pareto", aircondit, margin=(0.1, 1), registry=registry).reject


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"log_density": "__import__('os').getcwd()"}, "never evaluated"),
        ({"log_density": [log(a) - a * x, "x"]}, "never evaluated"),
        ({"interest": "a"}, "never evaluated"),
        ({"bounds": {x: ("0", "1")}}, "must be a number"),
        ({"log_density": log(a) - a * b * x}, "undeclared symbols: b"),
        ({"log_density": log(a) - a * sympy.Symbol("x")}, "other assumptions"),
        ({"nuisance": [b]}, "b does not appear"),
        ({"nuisance": [a]}, "distinct"),
        ({"log_density": log(a)}, "does not hold the observation"),
        ({"log_density": log(a * b) - a * b * x, "nuisance": [b]}, "not identifiable"),
        ({"log_density": -abs(x - a)}, "smooth"),
        ({"log_density": sympy.Function("f")(a, x)}, "undefined function"),
        ({"bounds": {x: (a, sympy.oo)}}, "not regular"),
        ({"bounds": {a: (-1, 1)}}, "contradict"),
        ({"start": {a: -1}}, "above 0"),
        ({"start": {b: 1}}, "not among"),
        ({"sampler": 3}, "function"),
    ],
)
def test_bad_definitions(changes, cause):
    with pytest.raises(InputError, match=cause):
        derive_model("bad", **{"log_density": log(a) - a * x, "observed": x, "interest": a} | changes)


@pytest.mark.parametrize(
    ("name", "sample", "error", "cause"),
    [
        ("gamma", [1, -2, 3], InputError, "positive"),
        ("gamma", [1, 0, 3], InputError, "positive"),
        ("gamma", [2, 2, 2], InputError, "constant"),
        ("normal-mean", [2, 2, 2], InputError, "constant"),
        ("gamma", [2], InputError, "too short"),
        ("beta", [0.2, 1, 0.5], InputError, "strictly between 0 and 1"),
        ("pareto", [0.5, 2], InputError, "between 1 and inf"),
        ("poisson", [1, 2.5], InputError, "whole number"),
        ("poisson", [0, 0, 0], InputError, "constant"),
        ("weibull", [1, 2], InputError, "more observations than"),
    ],
)
def test_bad_data(name, sample, error, cause):
    with pytest.raises(error, match=cause):
        run(derived(name), sample, margin=(0.5, 2))


def test_an_observation_outside_an_undeclared_support():
    model = derive_model("lognormal", normal(log(y), m, a), observed=y, interest=m, nuisance=[a], normalize=False)
    with pytest.raises(InputError, match="outside the model's support"):
        run(model, [1, -2, 3], margin=1)


def test_a_maximum_on_the_edge_is_an_error():
    with pytest.raises(InputError, match="support depends on a parameter"):
        derive_model("pareto", log(a) + a * log(b) - (a + 1) * log(x), observed=x, interest=a, nuisance=[b])
    lomax = derive_model("lomax", log(a / b) - (a + 1) * log(1 + x / b), observed=x, interest=a, nuisance=[b])
    with pytest.raises(ConvergenceError, match="edge of the parameters' domain"):
        run(lomax, ctrl, margin=(0.5, 2))


def test_a_negative_binomial_needs_no_exponential_family():
    density = sympy.loggamma(k + b) - sympy.loggamma(b) + k * log(a / (a + b)) + b * log(b / (a + b))
    model = derive_model("negative-binomial", density, observed=k, interest=a, nuisance=[b], normalize=False)
    assert run(model, aircondit, margin=(50, 300)).estimate == close(aircondit.mean(), 1e-9)


def test_the_umpu_test_on_counts_does_not_reject_on_a_tie():
    model = derive_model(
        "rates", [k * log(a * b) - a * b, k * log(b) - b], observed=k, interest=a, nuisance=[b], normalize=False
    )
    for first, second in ((1, 1), (6, 6), (40, 37)):
        exact = run("poisson-ratio", [first], [second], test="umpu", margin=(0.8, 1.25))
        assert run(model, [first], [second], test="umpu", margin=(0.8, 1.25)).pvalue == close(exact.pvalue, 0.1)


def test_the_highest_of_several_maxima_is_found():
    sample, grid = np.array([6.92, -128.22, -0.02, 5.06, -2.23]), np.linspace(-5, 9, 140_001)
    cauchy = derive_model("cauchy", -log(1 + (y - m) ** 2), observed=y, interest=m)
    best = grid[np.argmin(np.log1p((sample - grid[:, None]) ** 2).sum(axis=1))]
    assert run(cauchy, sample, margin=1, approximation="wald").estimate == pytest.approx(best, abs=1e-4)


def test_the_highest_of_several_constrained_maxima_is_found():
    first, second, grid = (
        np.array([-0.9, -0.5]),
        np.array([-1.1, 2, 0.4, 1.2, 1.8, 0.1, 3.3, -2.2]),
        np.linspace(-5, 3, 80_001),
    )
    model = derive_model(
        "behrens-fisher", [normal(y, m + d, a), normal(y, m, b)], observed=y, interest=d, nuisance=[m, a, b]
    )
    deviance = sum(
        len(s) * np.log1p((s.mean() - mean) ** 2 / s.var()) for s, mean in ((first, grid + 3), (second, grid))
    )
    result = run(model, first, second, test="significance", null=3, alternative="less", approximation="likelihood-root")
    assert result.pvalue == close(stats.norm.sf(np.sqrt(deviance.min())), 1e-5)


def test_an_observation_of_probability_zero_is_refused():
    density = log(sympy.binomial(6, k) * a**k * (1 - a) ** (6 - k))
    with pytest.raises(InputError, match="outside the model's support"):
        run(derive_model("six", density, observed=k, interest=a, bounds={a: (0, 1)}), [1, 2, 3, 9], margin=(0.3, 0.9))


@pytest.mark.parametrize(
    ("density", "observed", "rate"),
    [
        (log(log(2) / a) - log(2) * x / a, x, lambda value: np.log(2) / value),
        (log(sympy.Piecewise((a * sympy.exp(-a * y), y > 0), (0, True))), y, lambda value: value),
        (log(a) - a * x**1.0, x, lambda value: value),
    ],
)
def test_other_ways_to_write_an_exponential(density, observed, rate):
    model = derive_model("exponential", density, observed=observed, interest=a)
    assert not model.is_discrete
    result = run(model, aircondit / 100, margin=(0.5, 2))
    assert (result.test, rate(result.estimate)) == ("umpu", close(100 / aircondit.mean(), 1e-9))
    with pytest.raises(InputError, match="needs every"):
        run(model, -aircondit, margin=(0.5, 2))


def test_symbols_without_assumptions_still_fit():
    value, shape, rate = sympy.symbols("value shape rate")
    density = shape * log(rate) + (shape - 1) * log(value) - rate * value - sympy.loggamma(shape)
    model = derive_model("plain", density, observed=value, interest=shape, nuisance=[rate])
    ours, declared = (run(each, aircondit7, margin=(0.6, 1.4)) for each in (model, derived("gamma")))
    assert (ours.test, ours.pvalue) == ("umpu", close(declared.pvalue, 1e-7))
    assert ours.confidence_interval() == close(declared.confidence_interval(), 1e-7)


def test_a_result_does_not_change_with_the_array_it_came_from():
    sample = aircondit.copy()
    result = run(derived("gamma"), sample, margin=(0.5, 2))
    sample[:6] = 50
    assert result == run(derived("gamma"), aircondit, margin=(0.5, 2))


def test_a_tiny_sample_far_below_the_margin():
    assert run(derived("gamma"), [5.9, 2.3, 1.1], margin=(50, 100)).pvalue == pytest.approx(1, abs=1e-9)


def test_a_bessel_function_does_not_overflow():
    density = log(x / b**2) - (x**2 + a**2) / (2 * b**2) + log(sympy.besseli(0, x * a / b**2))
    sample = stats.rice(50).rvs(40, random_state=0)
    result = run(derive_model("rice", density, observed=x, interest=a, nuisance=[b]), sample, margin=(49, 51))
    assert result.estimate == close(sample.mean() - sample.var() / (2 * sample.mean()), 1e-5)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_a_parameter_without_units_among_ones_with_them(scale):
    kernel = -(b + 1) / 2 * log(1 + ((y - m) / a) ** 2 / b) - log(a) - log(b) / 2
    density = kernel + sympy.loggamma((b + 1) / 2) - sympy.loggamma(b / 2)
    model, sample = (
        derive_model("t", density, observed=y, interest=m, nuisance=[a, b]),
        stats.t(3, 3, 2).rvs(60, random_state=3),
    )
    assert eqkit.reduce(model, sample * scale).estimate / scale == close(stats.t.fit(sample)[1], 1e-4)
