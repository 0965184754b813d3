"""Derived models with an expression as the interest."""

import numpy as np
import pytest
from scipy import optimize, special, stats
from support.models import WEIBULL, a, b, d, derived, k, m, normal, study, t, x, y
from sympy import exp, gamma, log, sqrt

import eqkit
from eqkit import InputError, derive_model, run

HOURS = eqkit.datasets.load("aircondit7")["hours"]


def weibull(interest, **options):
    return derive_model("weibull", WEIBULL, observed=x, parameters=[a, b], interest=interest, **options)


def figures(result):
    return np.array([result.estimate, result.pvalue, *result.confidence_interval()])


def test_a_percentile_and_a_mean_agree_with_an_independent_computation():
    tenth = run(study("percentile"), HOURS, margin=(2, 20))
    assert tenth.approximation == "fraser-reid"
    assert figures(tenth) == pytest.approx([7.2104736289, 0.02364132691, 2.5598043323, 13.2822634276], rel=1e-5)
    mean = run(study("concentrations"), HOURS, margin=(40, 150))
    assert mean.approximation == "r-star"
    assert figures(mean) == pytest.approx([72.752089159, 0.04658941986, 47.711299403, 147.35436987], rel=1e-5)


def test_a_function_that_sympy_cannot_undo_gives_the_same_test():
    def variation(shape):
        return np.sqrt(special.gamma(1 + 2 / shape) / special.gamma(1 + 1 / shape) ** 2 - 1)

    model = weibull(sqrt(gamma(1 + 2 / a) / gamma(1 + 1 / a) ** 2 - 1))
    assert model.derivation.substitution.inverse is None
    ours = run(model, HOURS, margin=(variation(1.5), variation(0.7)))
    shape = run(derived("weibull"), HOURS, margin=(0.7, 1.5), approximation="fraser-reid")
    assert ours.pvalue == pytest.approx(shape.pvalue, rel=1e-6)
    assert ours.confidence_interval() == pytest.approx(variation(np.array(shape.confidence_interval()))[::-1], rel=1e-6)


def test_a_numerical_reparametrisation_gives_the_profile_likelihood():
    model = weibull(a * b + log(b) + sqrt(b))
    shape, _, scale = stats.weibull_min.fit(HOURS, floc=0)

    def loss(scale):
        return stats.weibull_min.nnlf(((50 - np.log(scale) - scale**0.5) / scale, 0, scale), HOURS)

    drop = optimize.minimize_scalar(loss, bounds=(20, 120)).fun - stats.weibull_min.nnlf((shape, 0, scale), HOURS)
    result = run(model, HOURS, margin=(50, np.inf), approximation="likelihood-root")
    assert result.pvalue == pytest.approx(stats.norm.sf((2 * drop) ** 0.5), rel=1e-5)


def test_a_natural_combination_gets_umpu():
    coins = [k * log(p) + (1 - k) * log(1 - p) for p in (a, b)]
    bounds = dict.fromkeys((k, a, b), (0, 1))
    odds = derive_model("odds", coins, observed=k, parameters=[a, b], interest=a / (1 - a) * (1 - b) / b, bounds=bounds)
    first, second = [1] * 12 + [0] * 18, [1] * 11 + [0] * 24
    ours = run(odds, first, second, margin=(0.4, 4))
    built_in = run("logistic", first + second, [1] * 30 + [0] * 35, margin=np.log([0.4, 4]))
    assert (ours.test, ours.pvalue) == ("umpu", pytest.approx(built_in.pvalue, rel=1e-6))


def test_a_ratio_of_coefficients_has_fiellers_kind_of_interval():
    doses = np.arange(12.0)
    response = np.random.default_rng(2).normal(3 - 0.7 * doses, 1)
    low, high = run(
        study("crossing"), response, doses, margin=(3, 6), approximation="likelihood-root"
    ).confidence_interval()
    least = np.polyfit(doses, response, 1, full=True)[1][0]
    for end in (low, high):
        squares = np.linalg.lstsq((doses - end)[:, None], response, rcond=None)[1][0]
        assert 12 * np.log(squares / least) == pytest.approx(stats.chi2.ppf(0.9, 1), rel=1e-6)


@pytest.mark.parametrize(
    ("interest", "bounds", "replaced"),
    [
        (b * gamma(1 + 1 / a), (0, np.inf), b),
        (1 - exp(-((10 / b) ** a)), (0, 1), b),
        (1 + 1 / a, (1, np.inf), a),
        (log(b) - 2 / a, (-np.inf, np.inf), b),
    ],
)
def test_the_range_and_the_replaced_parameter_are_found(interest, bounds, replaced):
    model = weibull(interest)
    assert (model.parameter.bounds, model.specification.quantity.replaced) == (bounds, replaced)


def test_a_start_is_given_in_the_densitys_own_parameters():
    model = weibull(b / a, start={b: 60, a: 1}, neutral=50, bounds={b / a: (0, np.inf)})
    shape, _, scale = stats.weibull_min.fit(HOURS, floc=0)
    assert eqkit.reduce(model, HOURS).estimate == pytest.approx(scale / shape, rel=1e-4)


def test_draws_have_the_assumed_value():
    (drawn,) = study("reliability").sample(np.random.default_rng(0), (200,), 200, 0.8, a=1.3)
    assert (drawn > 10).mean() == pytest.approx(0.8, abs=0.008)
    with pytest.raises(InputError, match=r"No value of a makes a \+ b equal 1"):
        weibull(a + b).sample(np.random.default_rng(0), (5,), 1, 1.0, b=2.0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interest": m * d, "parameters": [m, d]}, "rise or fall steadily"),
        ({"interest": m + d * t, "parameters": [m, d]}, "put a number in place of a covariate"),
        ({"interest": abs(m), "parameters": [m, d]}, "must be smooth"),
        ({"interest": m / d, "nuisance": [d]}, "unless parameters= lists"),
        ({"interest": m, "nuisance": [d], "parameters": [m, d]}, "leave nuisance= out"),
        ({"interest": "m / d", "parameters": [m, d]}, "never evaluated"),
    ],
)
def test_a_faulty_interest_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        derive_model("faulty", normal(y, m + d * t, 1), observed=y, covariates=[t], **options)
