"""Derived models with a log_survival."""

import mpmath
import numpy as np
import pytest
from scipy import optimize, stats
from support.models import DEFINITIONS, STUDIES, WEIBULL, a, b, d, e, k, m, study, t, u, x, y
from sympy import erfc, exp, gamma, log, lowergamma, sqrt, uppergamma

import eqkit
from eqkit import Censored, InputError, derive_model, run
from eqkit._derive.algebra import _derivation, _gamma_tails
from eqkit._derive.fitting import _likelihood

HOURS = np.asarray(eqkit.datasets.load("aircondit7")["hours"], float)
BOTH_SIDES = Censored(np.clip(HOURS, 10, 150), left=HOURS < 10, right=HOURS > 150)
FOR_SCIPY = stats.CensoredData(
    HOURS[BOTH_SIDES.event == 1], left=[10] * (HOURS < 10).sum(), right=[150] * (HOURS > 150).sum()
)
GAMMA = DEFINITIONS["gamma"][0]


def figures(result):
    return np.array([result.estimate, result.pvalue, *result.confidence_interval()])


def test_both_sides_agree_with_an_independent_computation():
    options = {"approximation": "likelihood-root", "test": "tost"}
    words = {"where": {"treatment": "6-MP"}, "column": "weeks", "event": "relapsed"}
    right = run(study("lifetimes"), data=eqkit.datasets.load("remission"), **words, margin=(0.7, 2.2), **options)
    assert figures(right) == pytest.approx([1.3537345238, 0.02544020472, 0.8103075226, 2.0516908761], rel=1e-5)
    both = run(study("lifetimes"), BOTH_SIDES, margin=(0.6, 1.6), **options)
    assert figures(both) == pytest.approx([0.9565323117, 0.01461360599, 0.6794011107, 1.2839069444], rel=1e-5)


@pytest.mark.parametrize(
    ("density", "log_survival", "peer"),
    [
        (log(a / b) + (a - 1) * log(x / b) - 2 * log(1 + (x / b) ** a), -log(1 + (x / b) ** a), stats.fisk),
        (GAMMA, log(uppergamma(a, b * x) / gamma(a)), stats.gamma),
        (GAMMA, log(1 - lowergamma(a, b * x) / gamma(a)), stats.gamma),
        (-log(a * x) - log(x / b) ** 2 / (2 * a**2), log(erfc(log(x / b) / (a * sqrt(2))) / 2), stats.lognorm),
    ],
)
def test_estimates_agree_with_scipy(density, log_survival, peer):
    model = derive_model("lives", density, observed=x, interest=a, nuisance=[b], log_survival=log_survival)
    assert eqkit.reduce(model, BOTH_SIDES).estimate == pytest.approx(peer.fit(FOR_SCIPY, floc=0)[0], rel=2e-4)


@pytest.mark.parametrize(("shape", "z"), [(0.05, 1e-3), (0.3, 0.4), (2.5, 1e-4), (2.5, 900), (400, 390)])
@pytest.mark.parametrize("side", [1, -1])
def test_the_gamma_tails_have_the_right_derivatives(side, shape, z):
    def tail(shape):
        return mpmath.gammainc(shape, *((z, mpmath.inf) if side > 0 else (0, z)))

    with mpmath.workdps(40):
        value, *slopes = mpmath.diffs(tail, shape, 3)
        expected = [float(mpmath.log(value / mpmath.gamma(shape))), *(float(slope / value) for slope in slopes)]
    moments = [_gamma_tails.tail_moment(power, side, np.array(shape), z) for power in (1, 2, 3)]
    assert [_gamma_tails.log_tail(side, shape, z), *moments] == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_the_default_follows_the_data():
    model = derive_model("rate", log(a) - a * x, observed=x, interest=a, log_survival=-a * x)
    plain, censored = (run(model, sample, margin=(0.01, 0.03)) for sample in (HOURS, BOTH_SIDES))
    assert (plain.test, censored.test, censored.approximation) == ("umpu", "tost", "skovgaard")
    for approximation in ("r-star", "saddlepoint", "fraser-reid", "studentized"):
        with pytest.raises(InputError, match="does not hold where values are censored"):
            run(model, BOTH_SIDES, test="tost", approximation=approximation, margin=(0.01, 0.03))


def test_censoring_combines_with_covariates_samples_and_an_expression():
    rng, load = np.random.default_rng(3), np.tile([0.0, 1, 2], 11)
    is_new = np.arange(33) < 18
    lives = rng.weibull(1.6, 33) * np.exp(2 + 0.3 * is_new - 0.5 * load)
    table = {"life": np.minimum(lives, 7), "failed": lives < 7, "load": load, "make": np.where(is_new, "new", "old")}
    scales = [exp(m + e + d * t), exp(m + d * t)]
    model = derive_model(
        "makes",
        [WEIBULL.subs(b, scale) for scale in scales],
        observed=x,
        covariates=[t],
        parameters=[e, m, d, a],
        interest=exp(e),
        log_survival=[-((x / scale) ** a) for scale in scales],
    )

    def loss(theta):
        law = stats.weibull_min(np.exp(theta[3]), scale=np.exp(theta[0] * is_new + theta[1] + theta[2] * load))
        return -np.where(table["failed"], law.logpdf(table["life"]), law.logsf(table["life"])).sum()

    procedure = eqkit.Procedure(model, margin=(0.7, 2.5))
    result = procedure(data=table, column="life", covariates="load", event="failed", group="make")
    assert (result.approximation, result.n) == ("skovgaard", (18, 15))
    assert result.estimate == pytest.approx(np.exp(optimize.minimize(loss, [0, 2, 0, 0]).x[0]), rel=1e-4)
    rows, marks = np.c_[table["life"], load], np.c_[lives >= 7, np.zeros(33)]
    new, old = (Censored(rows[kept], right=marks[kept]) for kept in (is_new, ~is_new))
    assert procedure(new, old).pvalue == pytest.approx(result.pvalue, rel=1e-8)
    with pytest.raises(InputError, match="Only the column of x can be censored"):
        procedure(new, Censored(old.values, right=old.right[:, ::-1]))
    plan = {"at": 1.3, "m": 2, "d": -0.5, "a": 1.6, "covariates": (0, 1, 2), "follow_up": 7, "replications": 30}
    assert procedure.power(n=(180, 150), **plan) == 1


def test_the_first_of_several_observed_columns_may_be_censored():
    given_u = (y - m - e * a * (u - d) / b) / (a * sqrt(2 * (1 - e**2)))
    model = derive_model("pairs", **STUDIES["correlation"], log_survival=log(erfc(given_u) / 2))
    first, second = np.random.default_rng(4).multivariate_normal([0, 1], [[1, 1.2], [1.2, 4]], 25).T
    seen, first = first < 0.6, np.minimum(first, 0.6)

    def loss(theta):
        rho, spreads = np.tanh(theta[0]), np.exp(theta[3:])
        law = stats.norm(theta[1] + rho * spreads[0] / spreads[1] * (second - theta[2]), spreads[0] / np.cosh(theta[0]))
        own = np.where(seen, law.logpdf(first), law.logsf(first))
        return -(own + stats.norm.logpdf(second, theta[2], spreads[1])).sum()

    fit = eqkit.reduce(model, data={"y": first, "u": second, "seen": seen}, column=["y", "u"], event="seen")
    assert fit.estimate == pytest.approx(np.tanh(optimize.minimize(loss, np.zeros(5)).x[0]), rel=1e-4)


def test_each_data_set_of_a_batch_has_its_own_censoring():
    values = np.c_[HOURS, BOTH_SIDES.values]
    none = np.zeros(len(HOURS), bool)
    batch = Censored(values, right=np.c_[none, BOTH_SIDES.right], left=np.c_[none, BOTH_SIDES.left])
    options = {"margin": (2, 20), "approximation": "severini"}
    alone = [run(study("percentile"), sample, **options).pvalue for sample in (HOURS, BOTH_SIDES)]
    assert run(study("percentile"), batch, **options).pvalue == pytest.approx(alone, rel=1e-6)


def test_planned_and_redrawn_data_are_censored_alike():
    model, rng = study("lifetimes"), np.random.default_rng(0)
    (drawn,) = model.sample(rng, (100,), 200, 1.5, b=10.0, follow_up=12, detection_limit=2)
    law = stats.weibull_min(1.5, scale=10)
    assert (drawn.right.mean(), drawn.left.mean()) == pytest.approx((law.sf(12), law.cdf(2)), abs=0.01)
    fit = eqkit.reduce(model, drawn[0])
    (again,) = model.resample(fit, np.log([[1.5, 10.0]]), rng, 200).samples
    assert (again.x.min(), again.x.max()) == (2, 12)
    assert (again.event == 0).mean() == pytest.approx(law.sf(12), abs=0.01)


@pytest.mark.parametrize(
    ("log_survival", "message"),
    [
        (log(1 - exp(-((x / b) ** a))), "it rises with x"),
        (exp(-((x / b) ** a)), "above 1"),
        (-((x * b) ** a), "is not the density"),
        (-2 * (x / b) ** a, "is not the density"),
        (-((x / b) ** a) - log(2), "must be 1 at the lowest"),
        ([-x / b, -x / b], "one expression for each"),
        (-a / b, "does not hold the observation"),
    ],
)
def test_a_survival_of_another_density_is_refused(log_survival, message):
    with pytest.raises(InputError, match=message):
        derive_model("faulty", WEIBULL, observed=x, interest=a, nuisance=[b], log_survival=log_survival)


def test_a_survival_that_is_wrong_only_on_the_scale_of_the_data_is_refused():
    model = derive_model("far", -log(b) - x / (b * 1e15), observed=x, interest=b, log_survival=-x / (b * 2e15))
    with pytest.raises(InputError, match="is not the density"):
        eqkit.reduce(model, Censored(HOURS * 1e15, right=HOURS > 100))


def test_a_wrong_simplification_of_the_survival_is_caught(monkeypatch):
    model = derive_model("slip", log(a) - 3 * a * x, observed=x, interest=a, log_survival=-3 * a * x)
    monkeypatch.setattr(model.derivation.formulas(_derivation.RIGHT), "values", model.derivation.values)
    with pytest.raises(InputError, match="differs from the log_survival as written"):
        eqkit.reduce(model, BOTH_SIDES)


def test_what_cannot_be_censored_is_refused():
    with pytest.raises(InputError, match="no events"):
        eqkit.reduce(study("lifetimes"), Censored(HOURS, right=HOURS > 0))
    with pytest.raises(InputError, match="not the covariates"):
        eqkit.reduce(study("accelerated"), HOURS, BOTH_SIDES)
    with pytest.raises(InputError, match="takes no censoring"):
        eqkit.reduce("negative-binomial", Censored([3, 5, 0, 9, 2], right=[0, 0, 0, 1, 0]))
    with pytest.raises(InputError, match="for a continuous observation"):
        derive_model("counts", k * log(a) - a, observed=k, interest=a, log_survival=-a * k)


@pytest.mark.parametrize("unit", [1.0, 1e-120])
def test_a_batch_of_several_blocks_agrees_with_its_data_sets_alone(monkeypatch, unit):
    monkeypatch.setattr(_likelihood, "_MOST_TERMS", 12 * 20)
    lifetimes = np.random.default_rng(3).weibull(1.8, (12, 45))
    sets = Censored(np.clip(lifetimes, 0.2, 1.5) * unit, left=lifetimes < 0.2, right=lifetimes > 1.5)
    procedure = eqkit.Procedure(study("lifetimes"), margin=(0.9, 4.2))
    together = figures(procedure(sets))
    for column in (0, 19, 20, 44):
        assert together[:, column] == pytest.approx(figures(procedure(sets[:, column])), rel=1e-7)
