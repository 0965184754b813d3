import pickle

import mpmath
import numpy as np
import pytest
import sympy
import sympy.stats
from scipy import stats
from sympy import erf, exp, log, loggamma, sqrt

from eqkit import InputError, Procedure, derive_model, exponential_family, run, testing

y, x, a, b, c, m = sympy.symbols("y x a b c m", real=True)
t, s, r = sympy.symbols("t s r", positive=True)
k = sympy.Symbol("k", integer=True, nonnegative=True)
COUNTS = [2, 3, 1, 4, 2, 2, 5, 3, 0, 3, 2, 4, 3, 1, 2, 3, 6, 2]
VALUES = np.random.default_rng(0).normal(0.3, 1, 20)
COM = {"observed": k, "statistics": [k, loggamma(k + 1)], "natural": [log(r), -s], "interest": s, "nuisance": [r]}
QUARTIC = {"observed": y, "statistics": [y, y**4], "natural": [m, -s], "interest": m, "nuisance": [s]}


def normal(mean):
    return -log(s) - (y - mean) ** 2 / (2 * s**2)


def figures(result):
    return result.estimate, result.pvalue, *result.confidence_interval()


def test_an_integrated_constant_gives_the_likelihood_and_the_moments_of_mpmath():
    result = run(exponential_family("quartic", **QUARTIC), VALUES, margin=(-0.5, 1))
    tilt, steep = result.estimates["m"], result.estimates["s"]
    total, *sums = (
        mpmath.quad(lambda v, p=p: v**p * mpmath.exp(tilt * v - steep * v**4), [-9, 0, 9]) for p in (0, 1, 4)
    )
    assert [float(each / total) for each in sums] == pytest.approx([VALUES.mean(), (VALUES**4).mean()], rel=1e-9)
    assert result.log_likelihood == pytest.approx(
        (tilt * VALUES - steep * VALUES**4).sum() - 20 * float(mpmath.log(total))
    )
    assert result.test == "umpu"


@pytest.mark.parametrize(
    ("kernel", "whole", "observed", "data"),
    [
        (m * y - s * y**2, m * y - s * y**2 - m**2 / (4 * s) + log(s) / 2, y, VALUES),
        (
            m * log(t) - s * t**2,
            m * log(t) - s * t**2 - loggamma((m + 1) / 2) + (m + 1) / 2 * log(s),
            t,
            np.exp(VALUES / 3),
        ),
        (
            m * t - s * t**2,
            m * t - s * t**2 - m**2 / (4 * s) + log(s) / 2 - log(1 + erf(m / 2 / sqrt(s))),
            t,
            abs(VALUES + 1),
        ),
        (-log(sympy.cosh((y - m) / s)), -log(sympy.cosh((y - m) / s)) - log(s), y, 1000 + VALUES),
        (
            loggamma(k + s) - loggamma(k + 1) - k * exp(m),
            loggamma(k + s) - loggamma(k + 1) - k * exp(m) - loggamma(s) + s * log(1 - exp(-exp(m))),
            k,
            [0, 7, 2, 19, 4, 1, 11, 3, 30, 5],
        ),
    ],
)
def test_a_constant_that_is_found_gives_the_answers_of_one_that_is_written(kernel, whole, observed, data):
    found, written = (
        run(
            derive_model("m", each, observed=observed, interest=m, nuisance=[s], normalize=normalize),
            data,
            test="significance",
            null=1000 * (data[0] > 99) + 0.1,
        )
        for each, normalize in ((kernel, True), (whole, None))
    )
    assert figures(found) == pytest.approx(figures(written), rel=2e-5)


def test_large_counts_and_a_heavy_tail_are_summed():
    poisson = exponential_family(
        "p", observed=k, statistics=[k], natural=[log(r)], log_base=-log(sympy.factorial(k + 1)), interest=r
    )
    assert run(poisson, [10**7 + 4000, 10**7 - 1000], margin=(1, 2e7)).estimate == pytest.approx(10**7 + 1501, abs=0.5)
    tail = {"observed": k, "interest": s, "bounds": {s: (1, np.inf)}}
    summed = exponential_family("z", statistics=[log(k + 1)], natural=[-s], **tail)
    written = derive_model("z", -s * log(k + 1) - log(sympy.zeta(s)), **tail)
    data, settings = (
        [0, 0, 1, 0, 6, 0, 2, 0, 0, 0],
        {"test": "tost", "approximation": "likelihood-root", "margin": (1.7, 4)},
    )
    assert figures(run(summed, data, **settings)) == pytest.approx(figures(run(written, data, **settings)), rel=1e-5)


def test_a_summed_family_conforms_and_pickles():
    model = exponential_family("com", **COM)
    assert set(testing.check_model(model, margin=(0.4, 2.5), n=30, at=1.2, r=4, replications=150).values()) == {
        "passed"
    }
    assert run(pickle.loads(pickle.dumps(model)), COUNTS, margin=(0.3, 3)) == run(model, COUNTS, margin=(0.3, 3))


def test_two_samples_share_a_parameter():
    rates = exponential_family("r", observed=t, statistics=[t], natural=[[-s / r], [-s]], interest=r, nuisance=[s])
    assert run(rates, [3, 9, 6], [1, 2, 4, 1], test="tost", margin=(0.5, 9)).estimate == pytest.approx(3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"statistics": [y, y**3]}, "integral over y from -inf to inf is infinite"),
        ({"statistics": [y, y**2], "natural": [m, s]}, "is infinite"),
        (COM | {"natural": [log(1 + r), s]}, "sum over k"),
        ({"natural": [m]}, "one for each"),
        ({"natural": [m * y, -s]}, "must not hold"),
        ({"statistics": ["y", y**4]}, "never evaluated"),
        ({"statistics": [y, loggamma(y + 1)]}, "integer=True"),
    ],
)
def test_a_faulty_family_is_refused_by_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        exponential_family("bad", **QUARTIC | changes)


@pytest.mark.parametrize("density", [log(t / s) - t**2 / (2 * s**2), t / s**2 * exp(-(t**2) / (2 * s**2))])
def test_a_slip_in_the_constant_is_refused(density):
    with pytest.raises(InputError, match="does not integrate to a constant"):
        derive_model("rayleigh", density, observed=t, interest=s)
    assert derive_model("rayleigh", density, observed=t, interest=s, normalize=False).name == "rayleigh"


def test_a_stats_variable_brings_its_support_and_parameters():
    pareto = derive_model("pareto", sympy.stats.Pareto("X", 2, s), interest=s)
    assert run(pareto, [3, 4, 8], test="tost", margin=(0.1, 9)).estimate == pytest.approx(3 / np.log(12))
    with pytest.raises(InputError, match="between 2 and inf"):
        run(pareto, [1, 4, 8], margin=(0.1, 9))
    gamma = derive_model("gamma", sympy.stats.Gamma("X", r, s), interest=r)
    assert run(gamma, COUNTS[:8], margin=(1, 99)).estimate == pytest.approx(stats.gamma.fit(COUNTS[:8], floc=0)[0])


@pytest.mark.parametrize(
    ("given", "message"),
    [(stats.gamma, "sympy.stats"), (stats.norm(), "sympy.stats"), (lambda v: v, "Python function")],
)
def test_other_objects_get_advice(given, message):
    with pytest.raises(InputError, match=message):
        derive_model("m", given, interest=s)


def test_two_labels_are_an_indicator_and_three_are_refused():
    line = derive_model("line", normal(a + b * x), observed=y, covariates=[x], interest=b, nuisance=[a, s])
    rows = {"y": [4.0, 1, 5, 2, 9, 3], "arm": ["new", "control"] * 3, "site": list("abcabc")}
    result = run(line, data={key: rows[key] for key in ("y", "arm")}, column="y", covariates=["arm"], margin=9)
    assert result.estimate == pytest.approx(4)
    assert "1 for 'new'" in str(result)
    with pytest.raises(InputError, match="3 label"):
        run(line, data=rows, column="y", covariates=["site"], margin=9)


def test_a_maximum_that_is_as_high_is_named_until_a_start_chooses():
    roles = {"observed": y, "covariates": [x], "interest": b, "nuisance": [a, c, m, s]}
    curve, data = (
        normal(a + (b - a) / (1 + 10 ** ((m - x) * c))),
        ([101, 96, 92, 75, 52, 24, 11, 4, 2], np.arange(-9, -4.9, 0.5)),
    )
    with pytest.raises(InputError, match=r"another maximum.*101\.05"):
        run(derive_model("curve", curve, **roles), *data, margin=(90, 110))
    assert run(derive_model("curve", curve, **roles, start={b: 100}), *data, margin=(90, 110)).reject


def test_simulated_fits_start_from_the_truth():
    roles = {"observed": y, "covariates": [t], "interest": r, "nuisance": [a, b, c, s]}
    decays = derive_model("decays", normal(a * 2 ** (-t / r) + b * 2 ** (-t / c)), **roles)
    truth = {"at": 3, "a": 0.6, "b": 2.8, "c": 0.4, "s": 0.01, "covariates": np.geomspace(0.25, 8, 11)}
    assert (
        Procedure(decays, margin=(2, 4.5), approximation="likelihood-root").power(n=11, replications=40, **truth) > 0.9
    )


@pytest.mark.parametrize(
    "interest",
    [lambda gap: 1 / (3 * sqrt(s**2 + gap**2)), lambda gap: (erf((0.5 - gap) / s) + erf((0.5 + gap) / s)) / 2],
)
def test_an_expression_does_not_depend_on_where_the_data_lie(interest):
    near, far = (
        run(
            derive_model(
                "m", normal(m), observed=y, parameters=[m, s], interest=interest(m - target), interest_name="index"
            ),
            target + VALUES / 5,
            margin=(0.8, np.inf),
        )
        for target in (0, 100)
    )
    assert (figures(far), far.parameter.name) == (pytest.approx(figures(near), rel=1e-6), "index")


def test_years_as_a_covariate_are_fitted():
    decay = derive_model("decay", normal(exp(a - r * x)), observed=y, covariates=[x], interest=r, nuisance=[a, s])
    years = np.arange(12.0)
    near, far = (
        run(decay, 50 * np.exp(-0.2 * years) + VALUES[:12], years + start, margin=(0.15, 0.26)) for start in (0, 1995)
    )
    assert figures(far) == pytest.approx(figures(near), rel=1e-5)


def test_a_direction_is_an_exponential_family():
    density = r * sympy.cos(y - m) - log(sympy.besseli(0, r))
    assert (
        Procedure(
            derive_model("mises", density, observed=y, interest=r, nuisance=[m]), margin=(1, 4)
        ).approximation.name
        == "r-star"
    )
