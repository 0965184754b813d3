"""The decisions of `lrt`, and what its results offer."""

import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats
from support.checks import assert_rate, close
from support.data import PANEL, ctrl, panel_cov, panels, trt1, versicolor, virginica

import eqkit
from eqkit.interfaces import Problem

MODEL = "multivariate-normal"
COV = np.array([[4.0, 1.2, -0.01], [1.2, 1.0, 0.02], [-0.01, 0.02, 0.01]])
OPTIONS = {
    "known": {},
    "student": {"scale": "unknown"},
    "bounded": {"scale": "unknown", "min_scale": 0.8},
    "standardized": {"scale": "unknown", "standardized": True},
    "estimated": {"cov": None},
}
every_form = pytest.mark.parametrize("form", OPTIONS)


def procedure(form, margin, cov=COV, alpha=0.05):
    return eqkit.Procedure(eqkit.model(MODEL, **({"cov": cov} | OPTIONS[form])), margin=margin, alpha=alpha)


def problem(test):
    return Problem(test.model, test.alpha, None, test.margin)


def draw(n=(9, 5), distance=1.5, scale=1.0, batch=(), seed=1):
    rng, root = np.random.default_rng(seed), np.linalg.cholesky(COV)
    first, second = (rng.normal(0, math.sqrt(scale), (*batch, rows, 3)) for rows in n)
    first += distance * np.array([1, -2, 2]) / 3
    return [np.moveaxis(sample @ root.T + 10, (-2, -1), (0, 1)) for sample in (first, second)]


def pooled(x, y):
    return ((len(x) - 1) * np.cov(x.T) + (len(y) - 1) * np.cov(y.T)) / (len(x) + len(y) - 2)


def test_each_form_against_its_textbook_formula():
    x, y = draw()
    k, d, within = 45 / 14, x.mean(axis=0) - y.mean(axis=0), pooled(x, y)
    square, scale = d @ np.linalg.solve(COV, d), np.trace(np.linalg.solve(COV, within)) / 3
    hotelling, t = k * d @ np.linalg.solve(within, d), (3 - square**0.5) * (k / scale) ** 0.5
    w = stats.chi2(36)
    clarkson = (3 - square**0.5) ** 2 / (36 * scale)
    eps = 3 / 0.8**0.5
    weights = np.polynomial.legendre.leggauss(200)
    grid = 75 * (weights[0] + 1)
    passes = stats.ncx2.cdf(k * np.maximum(eps - np.sqrt(clarkson * grid), 0) ** 2, 3, k * eps**2)
    expected = {
        "known": (k * square, stats.ncx2.cdf(k * square, 3, 9 * k)),
        "student": (t, stats.t.sf(t, 36)),
        "bounded": (clarkson, 75 * weights[1] @ (passes * w.pdf(grid))),
        "standardized": (k * square / scale, stats.ncf.cdf(k * square / scale / 3, 3, 36, 9 * k)),
        "estimated": (hotelling, stats.ncf.cdf(hotelling * 10 / 36, 3, 10, 9 * k)),
    }
    for form, figures in expected.items():
        result = procedure(form, 3)(x, y)
        assert (result.statistic, result.pvalue) == close(figures, 1e-9)
        assert result.estimated_scale == (None if form == "estimated" else close(scale, 1e-12))


def test_the_nearest_and_farthest_panels():
    statistics = [procedure("known", 2, panel_cov)(panels["A0"], panels[f"A{i}"]).statistic for i in range(1, 10)]
    assert (np.argmin(statistics), np.argmax(statistics)) == (4, 0)
    assert (min(statistics), max(statistics)) == pytest.approx((2.4790, 18.5016), abs=5e-5)


@pytest.mark.parametrize(("eps", "expected"), [(0.3, 0.0), (2, 0.004332), (3, 0.014094), (5, 0.027283)])
def test_case_2_critical_values(eps, expected):
    test = eqkit.Procedure(MODEL, cov=np.eye(6), scale="unknown", min_scale=1, margin=eps)
    assert test.test.critical_region(problem(test), (6, 2)) == pytest.approx((expected, math.inf), abs=5e-7)


def test_with_one_property_an_unknown_scale_gives_tost():
    result = eqkit.run(MODEL, trt1, ctrl[:7], cov=4.0, scale="unknown", margin=0.6)
    tost = eqkit.run("normal-difference", trt1, ctrl[:7], test="tost", equal_var=True, margin=1.2)
    assert result.pvalue == close(tost.pvalue, 1e-12)
    assert 2 * result.smallest_margin == close(max(map(abs, tost.confidence_interval())), 1e-8)


def test_with_one_property_the_estimated_and_standardized_forms_agree():
    estimated = eqkit.run(MODEL, trt1, ctrl[:7], margin=1.5)
    standardized = eqkit.run(MODEL, trt1, ctrl[:7], cov=7, scale="unknown", standardized=True, margin=1.5)
    t, law = abs(stats.ttest_ind(trt1, ctrl[:7]).statistic), stats.nct(15, 1.5 * math.sqrt(70 / 17))
    assert [estimated.pvalue, standardized.pvalue] == close([law.cdf(t) - law.cdf(-t)] * 2, 1e-9)


@pytest.mark.parametrize(
    ("form", "scale", "at"),
    [("known", 1, 2), ("student", 1e-8, 2), ("bounded", 0.8, 2), ("standardized", 9, 6), ("estimated", 9, 6)],
)
def test_the_level_on_the_boundary_is_alpha(form, scale, at):
    test, size = procedure(form, 2), 20_000
    samples = draw((5, 3), at, scale, (size,))
    tables = [eqkit.interfaces.Table(np.moveaxis(sample, 2, 0)) for sample in samples]
    passes = test.test.decide(problem(test), test.model.reduce(*tables))
    assert_rate(passes.mean(), 0.05, size)
    assert test(*(sample[..., :500] for sample in samples)).reject.tolist() == passes[:500].tolist()
    assert test.test.exact_power(problem(test), (5, 3), 2, {"p": 3, "scale": scale}) == close(0.05, 1e-3)


@pytest.mark.parametrize("form", ["student", "bounded"])
def test_the_level_falls_as_the_scale_grows(form):
    test = procedure(form, 2)
    levels = [test.test.exact_power(problem(test), (5, 3), 2, {"scale": scale}) for scale in (0.81, 2, 30, 1e4)]
    assert 0.05 > levels[0] > levels[1] > levels[2] > levels[3] > 0


@every_form
def test_exact_power_agrees_with_the_sampler(form):
    test, nuisance, size = procedure(form, 2.2), {"p": 3, "scale": 1.3}, 10_000
    data = test.model.reduce(*test.model.sample(np.random.default_rng(2), (8, 5), size, 0.7, **nuisance))
    power = test.test.exact_power(problem(test), (8, 5), 0.7, nuisance)
    assert 0.2 < power < 0.9
    assert_rate(test.test.decide(problem(test), data).mean(), power, size)


@every_form
@pytest.mark.parametrize(("distance", "alpha"), [(1.5, 0.05), (6, 1e-8), (1e7, 0.2)])
def test_the_smallest_margin_is_where_the_decision_turns(form, distance, alpha):
    samples = draw(distance=distance)
    smallest = procedure(form, 1, alpha=alpha)(*samples).smallest_margin
    result = procedure(form, smallest, alpha=alpha)(*samples)
    assert result.pvalue == close(alpha, 1e-7)
    critical = result.critical_region.low if form in ("student", "bounded") else result.critical_region.high
    assert (critical, result.acceptance_radius) == close((result.statistic, result.estimate), 1e-7)
    assert procedure(form, 1)(*samples).confidence_interval(1 - 2 * alpha).high == close(smallest, 1e-8)


@every_form
def test_different_means_that_the_interval_lies_beyond_the_margin(form):
    samples = draw(distance=5)
    low = procedure(form, 1)(*samples).confidence_interval().low
    assert procedure(form, low * (1 - 1e-7))(*samples).conclusion == "different"
    assert procedure(form, low * (1 + 1e-7))(*samples).conclusion == "inconclusive"


@pytest.mark.parametrize(("form", "scale"), [("known", 1), ("estimated", 1), ("student", 1e8)])
def test_different_is_wrong_at_rate_alpha(form, scale):
    result = procedure(form, 2)(*draw((5, 3), 2, scale, (5000,)))
    assert_rate((result.conclusion == "different").mean(), 0.05, 5000)


@every_form
@pytest.mark.parametrize("at", [0, 0.8])
def test_the_margin_for_a_risk_gives_that_risk(form, at):
    result = procedure(form, 1)(*draw())
    nuisance = {"p": 3, "scale": 1 if form == "known" else result.estimated_scale}
    margin = procedure(form, 1).model.margin_for_risk(0.1, n=(9, 5), at=at, **nuisance)
    assert result.margin_for_risk(0.1, at=at) == close(margin, 1e-9)
    test = procedure(form, margin)
    assert test.test.exact_power(problem(test), (9, 5), at, nuisance) == close(0.9, 1e-9)
    assert 1 - test(*draw()).producer_risk == close(test.test.exact_power(problem(test), (9, 5), 0, nuisance), 1e-9)


@every_form
@pytest.mark.parametrize(("margin", "conclusion"), [(1e-200, "different"), (1e200, "equivalent")])
def test_extreme_margins(form, margin, conclusion):
    report = procedure(form, margin)(*draw(distance=5)).to_dict()
    assert report["conclusion"] == conclusion
    assert report["producer_risk"] == pytest.approx({"equivalent": 0, "different": 0.975}[conclusion], abs=0.0251)
    json.dumps(report, allow_nan=False)


def test_many_properties_and_rows():
    rng = np.random.default_rng(4)
    x, y = rng.normal(0.05, 1, (1500, 120)), rng.normal(0, 1, (700, 120))
    d, k = x.mean(axis=0) - y.mean(axis=0), 1500 * 700 / 2200
    f = k * d @ np.linalg.solve(pooled(x, y), d) * 2079 / (2198 * 120)
    assert eqkit.run(MODEL, x, y, margin=0.9).pvalue == close(stats.ncf.cdf(f, 120, 2079, 0.81 * k), 1e-9)


@every_form
@given(seed=st.integers(0, 99), exponents=st.tuples(*[st.integers(-100, 100)] * 3))
def test_order_origin_and_linear_maps_change_nothing(form, seed, exponents):
    x, y = draw(seed=seed)
    mixing = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0] * 10.0 ** np.array(exponents)
    moved = procedure(form, 3, mixing.T @ COV @ mixing)((y[::-1] - 7) @ mixing, (x - 7) @ mixing)
    assert moved.pvalue == close(procedure(form, 3)(x, y).pvalue, 1e-9)


def test_columns_beyond_the_range_of_squares_and_far_from_zero():
    x, y = (np.round(sample * 1024) for sample in draw())
    expected = eqkit.run(MODEL, x, y, margin=3).pvalue
    units = np.array([1e-250, 1, 1e250])
    assert eqkit.run(MODEL, x * units, y * units, margin=3).pvalue == close(expected, 1e-10)
    assert eqkit.run(MODEL, x + 2.0**45, y + 2.0**45, margin=3).pvalue == close(expected, 1e-12)


def figures(result):
    return [
        result.pvalue,
        result.statistic,
        *result.confidence_interval(),
        result.critical_region.low,
        result.producer_risk,
        result.contributions[1],
        *result.basis_values()[2],
        *result.box_m(),
        result.ellipse(0, 2)[..., 17, 1],
    ]


@every_form
def test_a_batch_with_missing_rows_equals_a_loop(form):
    x, y = draw(batch=(2, 2))
    x[3, 1, 0, 1] = np.nan
    test = procedure(form, 2.5)
    batch = test(x, y, nan_policy="omit")
    together = np.array(figures(batch))
    for i, j in np.ndindex(2, 2):
        rows = x[..., i, j]
        single = test(rows[~np.isnan(rows).any(axis=1)], y[..., i, j])
        assert together[:, i, j] == close(np.array(figures(single)), 1e-9)
        assert (batch.conclusion[i, j], batch.n[0][i, j]) == (single.conclusion, single.n[0])


@every_form
def test_procedures_and_results_pickle_and_compare(form):
    test = procedure(form, 2)
    result = test(*draw())
    assert pickle.loads(pickle.dumps(test)) == test == procedure(form, 2, COV.tolist())
    assert hash(test.model) == hash(procedure(form, 2, COV.copy()).model)
    assert pickle.loads(pickle.dumps(result)) == result
    assert (test == procedure(form, 2, 2 * COV)) == (form == "estimated")


@pytest.mark.parametrize("form", ["known", "standardized", "estimated"])
def test_the_geometry_uses_the_margins_own_covariance(form):
    x, y = draw()
    result = procedure(form, 3)(x, y)
    cov = pooled(x, y) if form == "estimated" else COV * (result.estimated_scale if form == "standardized" else 1)
    sd, d = np.sqrt(np.diag(cov)), x.mean(axis=0) - y.mean(axis=0)
    assert list(result.difference.values()) == close(d, 1e-10)
    assert list(result.worst_means.values()) == close(x.mean(axis=0) - 3 * sd, 1e-12)
    parts = np.linalg.solve(linalg.sqrtm(cov / np.outer(sd, sd)), d / sd) ** 2
    assert list(result.contributions.values()) == close(parts, 1e-9)
    assert parts.sum() == close(result.estimate**2, 1e-10)
    for region, radius in (("margin", 3), ("acceptance", result.acceptance_radius)):
        outline = result.ellipse(2, 1, region=region, points=50)
        squares = (outline * np.linalg.solve(cov[np.ix_([2, 1], [2, 1])], outline.T).T).sum(axis=1)
        assert squares == close([radius**2] * 50, 1e-10)
        assert outline[0].tolist() == outline[-1].tolist()


def test_basis_values_start_from_the_worst_means():
    model, x = eqkit.model(MODEL, cov=panel_cov), panels["A0"]
    result = eqkit.run(model, x, panels["A5"], margin=2)
    assert model.worst_means(x.mean(axis=0), margin=2) == close(result.worst_means, 1e-12)
    # The tabulated one-sided tolerance factors for 6 and 19 observations.
    sd = x.std(axis=0, ddof=1)
    for values, factors in (
        (result.basis_values(), (5.062, 3.006)),
        (result.basis_values(sd=sd, n=19), (3.331, 1.949)),
    ):
        assert (result.worst_means[4] - np.array(values[4])) / sd[4] == pytest.approx(factors, abs=5e-4)
    from_model = model.basis_values(x.mean(axis=0), sd=dict(enumerate(sd)), n=6, margin=2)
    assert from_model[4] == close(result.basis_values()[4], 1e-12)


def test_boxs_m():
    x, y = versicolor, virginica[:30]
    logs = [np.linalg.slogdet(matrix)[1] for matrix in (pooled(x, y), np.cov(x.T), np.cov(y.T))]
    assert eqkit.run(MODEL, x, y, margin=4).box_m().statistic == close(np.dot([78, -49, -29], logs), 1e-10)
    assert eqkit.run(MODEL, x, x + 1, margin=4).box_m().pvalue == 1


def test_boxs_m_holds_its_level_with_the_fewest_rows():
    pvalues = eqkit.run(MODEL, *draw((4, 5), batch=(600,)), margin=2).box_m().pvalue
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def noted(result, words):
    return any(words in note for note in result.notes)


def test_cautions():
    x, y = draw((30, 20), 0.3)
    assert procedure("known", 2)(x, y).notes == ()
    assert noted(procedure("known", 0.3)(x, y), "little power")
    assert noted(procedure("known", 2, COV / 4)(x, y), "more than cov says")
    assert noted(procedure("known", 2, COV * 4)(x, y), "less than cov says")
    assert noted(procedure("bounded", 2, COV * 4)(x, y), "less than min_scale allows")
    assert not noted(procedure("student", 2, COV * 4)(x, y), "vary")
    assert noted(procedure("estimated", 2)(x, 4 * y), "Box's M")
    same = procedure("known", 0.01)(x, x + 0.001)
    assert same.confidence_interval() == (0, 0)
    assert noted(same, "any margin would pass")
    assert noted(same, "lies outside the margin")


def test_a_margin_that_passes_below_one_that_fails_is_flagged():
    x, y = draw((6, 2), scale=100)
    y += x.mean(axis=0) - y.mean(axis=0)
    small, large = (procedure("bounded", margin)(x, y) for margin in (0.2, 4))
    assert (small.reject, large.reject) == (True, False)
    assert small.smallest_margin > 4
    assert noted(small, "some larger ones would not")


def test_a_singular_sample_does_not_silence_boxs_m_for_the_batch():
    x, y = draw((30, 20), batch=(3,))
    y[:, :, 0] *= 5
    y[:, 1, 1] = 10
    assert noted(procedure("estimated", 2)(x, y), "In 1 of 3 data sets: The samples do not seem to share")


def test_a_known_covariance_needs_only_one_row_each():
    result = eqkit.run(MODEL, panels["A0"][:1], panels["A5"][:1], cov=panel_cov, margin=5)
    assert result.pvalue == close(stats.ncx2.cdf(result.statistic, len(PANEL.split()), 12.5), 1e-10)
    assert result.to_dict()["estimated_scale"] is None
