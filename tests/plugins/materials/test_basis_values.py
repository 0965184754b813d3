import json
import math
import pickle

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import eqkit
from eqkit import InputError, InputWarning, Summary
from eqkit_materials import basis_values
from eqkit_materials._diagnostics import _anderson_darling_sd, check_fit, compare_batches
from eqkit_materials._specimens import Specimens

PANELS = eqkit.datasets.load("glass_panels")
STRENGTH = PANELS["strength_rtd"]


def k(n, df, content):
    return stats.nct.ppf(0.95, df, stats.norm.ppf(content) * math.sqrt(n)) / math.sqrt(n)


def shaped(distribution, n):
    """A sample that follows a distribution closely. Batches dealt from it in turn are alike."""
    return distribution.ppf((np.arange(n) + 0.5) / n)


def dealt(n, batches=3):
    return [f"B{place % batches}" for place in range(n)]


def table(**conditions):
    return {
        "x": np.concatenate(list(conditions.values())),
        "env": [name for name, values in conditions.items() for _ in values],
        "lot": [label for values in conditions.values() for label in dealt(len(values))],
    }


def by_condition(data, **options):
    return basis_values(data=data, column="x", batch="lot", condition="env", **options)


def test_normal_and_lognormal():
    logs = np.log(STRENGTH)
    assert basis_values(STRENGTH, method="normal").a == pytest.approx(
        STRENGTH.mean() - k(24, 23, 0.99) * STRENGTH.std(ddof=1)
    )
    assert basis_values(STRENGTH, method="lognormal").b == pytest.approx(
        math.exp(logs.mean() - k(24, 23, 0.9) * logs.std(ddof=1))
    )


def test_a_summary_gives_clarksons_table_9():
    cold = Summary(n=19, mean=90.06, sd=3.31)
    assert basis_values(cold).b == pytest.approx(83.61, abs=0.01)
    assert basis_values(cold).a == pytest.approx(79.03, abs=0.01)
    # The table has 79.52, from a mean that it prints rounded.
    assert basis_values(cold, modified_cv=True).b == pytest.approx(90.06 * (1 - 0.06 * k(19, 18, 0.9)))


def test_anova_uses_the_plain_factor_where_batches_vary_less_than_specimens():
    batches = np.array([[98.0, 103, 100, 99], [104, 97, 101, 99], [96, 102, 103, 100]])
    sd = math.sqrt(batches.mean(axis=1).var(ddof=1) + 3 / 4 * batches.var(axis=1, ddof=1).mean())
    values = basis_values(batches.T.ravel(), batch=dealt(12), method="anova")
    assert values.b == pytest.approx(batches.mean() - k(12, 11, 0.9) * sd)


@pytest.mark.parametrize("n", [3, 9])
def test_weibull_has_the_right_conditional_confidence(n):
    """Given the residuals, the confidence is the posterior probability under the prior that is flat in log scale."""
    y = np.log(STRENGTH[:n])
    values = basis_values(STRENGTH[:n], method="weibull")
    scale = y.std() * np.exp(np.linspace(-3, 9, 120))
    shift = np.linspace(-9, 4, 1501)[:, None]
    location = scale * np.log(np.exp((y[:, None] - y.mean()) / scale).mean(axis=0)) + y.mean() - scale * shift
    density = np.exp(np.sum((w := (y[:, None, None] - location) / scale) - np.exp(w), axis=0)) * scale ** (1 - n)
    mass = integrate.cumulative_simpson(density, x=shift[:, 0], axis=0, initial=0)
    for bound, content in ((values.a, 0.99), (values.b, 0.9)):
        edge = (location[0] + scale * math.log(-math.log(content)) - math.log(bound)) / scale + shift[0]
        above = sum(np.interp(end, shift[:, 0], column) for end, column in zip(edge, mass.T, strict=True))
        assert above / mass[-1].sum() == pytest.approx(0.95, abs=1e-4)


@pytest.mark.parametrize(
    ("n", "j", "z"), [(2, 2, 35.177), (5, 4, 4.101), (17, 8, 1.434), (20, 10, 1.253), (24, 11, 1.114), (28, 12, 1.010)]
)
def test_a_small_nonparametric_b_basis_uses_the_handbooks_table(n, j, z):
    x = 100.0 + np.arange(n)
    b = basis_values(x[::-1], method="nonparametric").b
    assert math.log(b / x[j - 1]) / math.log(x[0] / x[j - 1]) == pytest.approx(z, abs=6e-4)


@pytest.mark.parametrize("n", [2, 18, 298])
def test_a_small_nonparametric_a_basis_holds_its_confidence_for_uniform_data(n):
    def missing(z):
        joint = integrate.quad(lambda u: n * (u - u * (0.01 / u) ** (1 / z)) ** (n - 1), 0.01, 1, epsabs=1e-12)
        return joint[0] - 0.05

    x = np.linspace(50, 80, n)
    assert basis_values(x, method="nonparametric").a == pytest.approx(
        80 * (50 / 80) ** optimize.brentq(missing, 0.9, 99)
    )


@pytest.mark.parametrize(
    ("n", "letter", "rank"), [(29, "b", 1), (45, "b", 1), (46, "b", 2), (299, "a", 1), (473, "a", 2)]
)
def test_a_large_nonparametric_basis_is_an_order_statistic(n, letter, rank):
    assert getattr(basis_values(np.arange(n, 0, -1), method="nonparametric"), letter) == rank


@pytest.mark.parametrize("method", ["pooled-sd", "pooled-cv"])
@pytest.mark.parametrize("modified_cv", [False, True])
def test_pooling(method, modified_cv):
    groups = {"cold": PANELS["strength_ctd"][:7], "room": STRENGTH, "wet": PANELS["strength_etw"][:5]}
    n, mean, sd = np.transpose([(len(x), x.mean(), x.std(ddof=1)) for x in groups.values()])
    if modified_cv:
        sd = mean * [0.06 if cv < 0.04 else cv / 2 + 0.04 if cv < 0.08 else cv for cv in sd / mean]
    unit = mean if method == "pooled-cv" else np.ones(3)
    pooled = math.sqrt(np.sum((n - 1) * (sd / unit) ** 2) / 33)
    values = by_condition(table(**groups), method=method, modified_cv=modified_cv)
    assert values.to_table()["b"] == pytest.approx([mean[i] - k(n[i], 33, 0.9) * pooled * unit[i] for i in range(3)])


@pytest.mark.parametrize(
    ("values", "method", "last"),
    [
        (shaped(stats.norm(100, 4), 30), "normal", "normal"),
        (shaped(stats.lognorm(0.7, scale=100), 60), "lognormal", "lognormal"),
        (shaped(stats.weibull_min(40, scale=100), 120), "weibull", "lognormal"),
        (np.r_[shaped(stats.norm(80, 1), 15), shaped(stats.norm(100, 1), 15)], "nonparametric", "lognormal"),
        (shaped(stats.norm(100, 2), 30) + np.arange(30) % 3 * 6, "anova", "batch-variances"),
    ],
)
def test_the_diagnostics_choose_the_method(values, method, last):
    chosen = basis_values(values, batch=dealt(len(values)))
    checks = [finding.check for finding in chosen.findings]
    assert (chosen.method, checks[:2], checks[-1]) == (method, ["outliers", "batches"], last)
    assert chosen.b == basis_values(values, batch=dealt(len(values)), method=method).b
    assert (chosen.b_is_estimate, chosen.a_is_estimate) == (method == "anova", True)


@pytest.mark.parametrize(
    ("second", "methods"),
    [
        (shaped(stats.norm(80, 4), 24), ["pooled-sd"] * 2),
        (shaped(stats.norm(25, 1), 24), ["pooled-cv"] * 2),
        (shaped(stats.norm(100, 12), 24), ["normal"] * 2),
        (shaped(stats.norm(80, 2), 24) + np.arange(24) % 3 * 6, ["normal", "anova"]),
    ],
)
def test_conditions_are_pooled_only_if_the_diagnostics_allow(second, methods):
    values = by_condition(table(dry=shaped(stats.norm(100, 4), 21), wet=second))
    assert [each.method for each in values.values()] == methods
    assert ("not pooled" in values["dry"].reason) == (methods[0] == "normal")


@pytest.mark.parametrize(
    ("odd", "batches", "why"),
    [
        (shaped(stats.norm(95, 4), 14), 3, "15 specimens"),
        (shaped(stats.norm(95, 4), 18), 2, "3 batches"),
        (shaped(stats.norm(80, 2), 24) + np.arange(24) % 3 * 6, 3, "its batches differ"),
        (shaped(stats.expon(80, 5), 30), 3, "does not fit a normal"),
    ],
)
def test_a_condition_that_does_not_qualify_stands_alone_and_the_rest_are_pooled(odd, batches, why):
    good = table(dry=shaped(stats.norm(100, 4), 21), cold=shaped(stats.norm(110, 4), 15))
    extra = table(odd=odd) | {"lot": (np.arange(len(odd)) % batches).astype(str)}
    whole = {name: np.concatenate([good[name], extra[name]]) for name in good}
    values = by_condition(whole)
    assert why in values["odd"].reason
    assert values["odd"].b == by_condition(extra)["odd"].b
    assert [values[name].b for name in ("dry", "cold")] == by_condition(good, method="pooled-sd").to_table()["b"]
    assert by_condition(whole, method="pooled-sd")["dry"].b_is_estimate or "normal" in why


def test_the_modified_cv_forgives_small_differences_between_batches_only():
    base, steps = shaped(stats.norm(100, 1), 18), np.arange(18) % 3
    assert basis_values(base + 2 * steps, batch=dealt(18)).method == "anova"
    forgiven = basis_values(base + 2 * steps, batch=dealt(18), modified_cv=True)
    assert (forgiven.method, forgiven.b_is_estimate) == ("normal", False)
    assert forgiven.b == pytest.approx(102 * (1 - 0.06 * k(18, 17, 0.9)))
    with pytest.warns(InputWarning, match="modified CV is not applied"):
        kept = basis_values(base + 20 * steps, batch=dealt(18), modified_cv=True)
    assert (kept.method, kept.modified_cv) == ("anova", False)


def test_spreading_out_keeps_the_batch_means_and_reaches_the_modified_cv():
    specimens = Specimens(shaped(stats.norm(100, 1), 17) + np.arange(17) % 3, tuple(dealt(17)))
    spread = specimens.spread_out()
    assert [x.mean() for x in spread.by_batch] == pytest.approx([x.mean() for x in specimens.by_batch])
    assert stats.variation(spread.values, ddof=1) == pytest.approx(0.06)


@pytest.mark.parametrize(("family", "law"), [("normal", stats.norm), ("weibull", stats.weibull_min)])
def test_the_fit_has_scipys_statistic_and_its_level(family, law):
    known = {"loc": 0} if family == "weibull" else None
    peer = stats.goodness_of_fit(law, STRENGTH, known_params=known, n_mc_samples=1, rng=0)
    assert check_fit(STRENGTH, family).statistic == pytest.approx(peer.statistic, rel=1e-4)
    rng = np.random.default_rng(5)
    samples = rng.weibull(20, (400, 18)) if family == "weibull" else rng.normal(size=(400, 18))
    assert np.mean([check_fit(x, family).failed for x in samples]) == pytest.approx(0.05, abs=0.03)


def test_batches_are_compared_at_two_and_a_half_percent():
    rng = np.random.default_rng(2)
    findings = (compare_batches(Specimens(x, tuple(dealt(18)))) for x in rng.normal(100, 3, (600, 18)))
    assert np.mean([each.failed for each in findings]) == pytest.approx(0.025, abs=0.018)


def test_outliers_are_named_and_kept():
    x = shaped(stats.norm(100, 2), 18)
    x[4] = 70
    values = basis_values(x, batch=dealt(18), id=[f"S{i}" for i in range(18)], method="normal")
    assert [(o.value, o.batch, o.id, o.within) for o in values.outliers] == [(70, "B1", "S4", ("batch", "sample"))]
    assert (values.n, values.mean) == (18, pytest.approx(x.mean()))
    assert "specimen 'S4'" in str(values)
    assert values.b_is_estimate and "fail a diagnostic" in " ".join(values.notes)


@pytest.mark.parametrize(("residual", "count"), [(2.28, 0), (2.30, 1)])
def test_the_outlier_limit_for_ten_values_is_2_29(residual, count):
    rest = shaped(stats.norm(100, 1), 9)
    last = optimize.brentq(lambda x: stats.zscore(np.r_[rest, x], ddof=1)[-1] - residual, 100, 200)
    assert len(basis_values(np.r_[rest, last], method="normal").outliers) == count


@pytest.mark.parametrize(
    ("n", "batches", "estimates"),
    [
        (17, 3, (True, True)),
        (18, 2, (True, True)),
        (18, 3, (False, True)),
        (54, 5, (False, True)),
        (55, 5, (False,) * 2),
    ],
)
def test_too_few_batches_or_specimens_make_an_estimate(n, batches, estimates):
    values = basis_values(shaped(stats.norm(100, 4), n), batch=dealt(n, batches))
    assert (values.b_is_estimate, values.a_is_estimate) == estimates
    assert ("B-estimate" in str(values)) == estimates[0]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.sampled_from([None, "normal", "lognormal", "weibull", "nonparametric", "anova"]),
    st.floats(1e-9, 1e9),
    st.permutations(range(24)),
)
def test_units_and_the_order_of_rows_do_not_matter(method, unit, order):
    plain = basis_values(STRENGTH, batch=PANELS["company"], method=method)
    other = basis_values(unit * STRENGTH[order], batch=PANELS["company"][order], method=method)
    assert (other.a / unit, other.b / unit) == pytest.approx((plain.a, plain.b), rel=1e-9)


def test_a_frame_with_numbered_conditions_and_gaps():
    frame = pandas.DataFrame({"x": STRENGTH, "degrees": [70, -65] * 12, "test": ["FT"] * 20 + ["FC"] * 4})
    frame.loc[0, "x"] = np.nan
    words = {"data": frame, "column": "x", "condition": "degrees", "where": {"test": "FT"}}
    with pytest.raises(InputError, match="omit"):
        basis_values(**words)
    values = basis_values(**words, nan_policy="omit")
    assert (values[70].n, values["-65"].n, 3 in values) == (9, 10, False)
    assert json.loads(json.dumps(values.to_dict())) == pickle.loads(pickle.dumps(values)).to_dict()


@pytest.mark.parametrize(
    ("sample", "options", "cause"),
    [
        (None, {}, "Give a sample"),
        (STRENGTH, {"method": "weibul"}, "Did you mean 'weibull'"),
        (STRENGTH, {"method": "anova"}, "give batch="),
        (STRENGTH, {"method": "anova", "batch": ["A"] * 24}, "at least 2 batches"),
        (STRENGTH, {"method": "pooled-sd"}, "at least 2 conditions"),
        (STRENGTH, {"method": "weibull", "modified_cv": True}, "not to 'weibull'"),
        (STRENGTH, {"batch": "lot"}, "pass its table as data="),
        (STRENGTH, {"batch": ["A", "B"]}, "24"),
        (STRENGTH, {"data": PANELS}, "not both"),
        (STRENGTH, {"condition": ["hot"] + ["cold"] * 23}, "condition 'hot' has 1"),
        (STRENGTH.reshape(12, 2), {}, "one data set at a time"),
        ([5, 5, 5], {}, "is constant"),
        ([-1, 2, 3], {"method": "lognormal"}, "positive values"),
        ([1, 1, 1, 1, 2], {"method": "nonparametric"}, "they are all 1"),
        (Summary(n=9, mean=5.0, sd=1.0), {"method": "weibull"}, "only method 'normal'"),
    ],
)
def test_bad_input(sample, options, cause):
    with pytest.raises(InputError, match=cause):
        basis_values(sample, **options)


def test_likely_slips_are_refused():
    with pytest.raises(InputError, match="without the sign"):
        basis_values(-STRENGTH, method="normal")
    with pytest.raises(InputError, match="'rtd' differs from 'RTD' only in letter case"):
        basis_values(STRENGTH, condition=["RTD", "rtd"] * 12)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_batches_are_compared_as_scipy_does_without_touching_the_warning_filters(monkeypatch):
    batches = [np.random.default_rng(size).normal(100 + size / 4, 3, size).round() for size in (5, 8, 11)]
    peer = stats.anderson_ksamp(batches)
    monkeypatch.setattr("warnings.catch_warnings", None)
    found = compare_batches(Specimens(np.concatenate(batches), tuple("a" * 5 + "b" * 8 + "c" * 11)))
    monkeypatch.undo()
    # scipy standardises the statistic, and the handbook divides it by its mean.
    assert (found.statistic - 1) * 2 / _anderson_darling_sd([5, 8, 11]) == pytest.approx(peer.statistic, rel=1e-12)
    assert found.passed == (peer.pvalue > 0.025)
