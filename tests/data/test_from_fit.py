import pickle
import warnings

import attrs
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import eqkit
from eqkit import Estimate

rng = np.random.default_rng(5)
DATA = pd.DataFrame({"x": rng.normal(size=42), "site": np.repeat(range(7), 6), "arm": rng.choice(["a", "b"], 42)})
DATA["y"] = 0.4 * DATA.x + rng.normal(size=7)[DATA.site] + rng.normal(size=42)
DATA["cured"] = (DATA.y > 0).astype(int)
DATA["n"] = rng.negative_binomial(2, 0.3, 42)
DATA["twice"] = 2 * DATA.x
DESIGN = sm.add_constant(DATA.x.to_numpy())
CLUSTERS = {"cov_type": "cluster", "cov_kwds": {"groups": DATA.site}}


def mixed(**options):
    return smf.mixedlm("y ~ x", DATA, groups="site").fit(**options)


FITS = {
    "ols": lambda: smf.ols("y ~ x + arm", DATA).fit(),
    "arrays": lambda: sm.OLS(DATA.y.to_numpy(), DESIGN).fit(),
    "wls": lambda: smf.wls("y ~ x", DATA, weights=DATA.site + 1).fit(),
    "hc3": lambda: smf.ols("y ~ x", DATA).fit(cov_type="HC3"),
    "clusters": lambda: smf.ols("y ~ x", DATA).fit(**CLUSTERS),
    "clusters with t": lambda: smf.ols("y ~ x", DATA).fit(**CLUSTERS, use_t=True),
    "robust afterwards": lambda: smf.ols("y ~ x", DATA).fit().get_robustcov_results("cluster", groups=DATA.site),
    "glm": lambda: smf.glm("n ~ x", DATA, family=sm.families.Poisson()).fit(),
    "glm with t": lambda: smf.glm("y ~ x", DATA).fit(use_t=True),
    "glm with clusters": lambda: smf.glm("y ~ x", DATA).fit(**CLUSTERS, use_t=True),
    "logit": lambda: smf.logit("cured ~ x", DATA).fit(disp=0),
    "negative binomial": lambda: smf.negativebinomial("n ~ x", DATA).fit(disp=0),
    "mixed": mixed,
    "mixed arrays": lambda: sm.MixedLM(DATA.y.to_numpy(), DESIGN, DATA.site.to_numpy()).fit(),
    "gee": lambda: smf.gee("y ~ x", "site", DATA).fit(),
    "rlm": lambda: smf.rlm("y ~ x", DATA).fit(),
    "quantile": lambda: smf.quantreg("y ~ x", DATA).fit(),
}


@pytest.mark.parametrize("kind", FITS)
def test_the_interval_is_never_narrower_than_the_fits_own(kind):
    fitted = FITS[kind]()
    name = "x1" if "arrays" in kind else "x"
    place = fitted.model.exog_names.index(name)
    estimate = Estimate.from_fit(fitted, name)
    assert estimate == Estimate.from_fit(fitted, place)
    found = eqkit.run("estimate", estimate, margin=(-1, 2)).confidence_interval()
    own = np.asarray(fitted.conf_int(0.1))[place]
    if kind in ("ols", "arrays", "wls", "glm", "glm with t", "logit", "negative binomial", "quantile"):
        np.testing.assert_allclose(found, own, rtol=1e-9)
    else:
        assert np.mean(found) == pytest.approx(own.mean())
        assert 1 < np.diff(found)[0] / np.diff(own)[0] < 1.5


def test_an_estimated_scale_gets_students_t():
    gamma = smf.glm("np.exp(y) ~ x", DATA, family=sm.families.Gamma(sm.families.links.Log())).fit()
    assert [Estimate.from_fit(fit, "x").df for fit in (FITS["ols"](), gamma, FITS["logit"]())] == [39, 40, None]


@pytest.mark.parametrize(
    "fit",
    [
        lambda rows: smf.gee("y ~ new", "site", rows).fit(),
        lambda rows: smf.ols("y ~ new", rows).fit(cov_type="cluster", cov_kwds={"groups": rows.site}),
        lambda rows: smf.mixedlm("y ~ new", rows, groups="site").fit(),
    ],
)
def test_balanced_clusters_give_the_t_test_of_their_means(fit):
    rows = DATA[DATA.site < 6].assign(new=lambda rows: 1 * (rows.site < 3))
    means = smf.ols("y ~ new", rows.groupby("site")[["y", "new"]].mean()).fit()
    estimate = Estimate.from_fit(fit(rows), "new")
    assert (estimate.se, estimate.df) == pytest.approx((means.bse["new"], 4), rel=1e-3)


def test_many_clusters_keep_the_fits_own_figures():
    rows = pd.concat([DATA.assign(site=DATA.site + 7 * copy) for copy in range(20)])
    fitted = smf.gee("y ~ x", "site", rows).fit()
    assert Estimate.from_fit(fitted, "x") == Estimate(fitted.params["x"], fitted.bse["x"])


@pytest.mark.parametrize(
    ("fit", "term", "message"),
    [
        (FITS["ols"], "intercep", "Did you mean 'Intercept'"),
        (FITS["ols"], "arm", r"Did you mean 'arm\[T.b\]'"),
        (FITS["ols"], 3, "no term at position 3"),
        (FITS["ols"], True, "one name or position"),
        (lambda: smf.ols("y ~ x", DATA), "x", "not been fitted"),
        (lambda: DATA, "x", "not DataFrame"),
        (mixed, -1, "variance parameter"),
        (FITS["mixed arrays"], 2, "variance parameter"),
        (FITS["negative binomial"], "alpha", "variance parameter"),
        (lambda: smf.logit("cured ~ x", DATA).fit(maxiter=1, disp=0), "x", "did not converge"),
        (lambda: smf.glm("n ~ x", DATA, family=sm.families.Poisson()).fit(maxiter=1), "x", "did not converge"),
        (lambda: smf.logit("cured ~ y", DATA).fit(disp=0), "y", "converge"),
        (lambda: smf.glm("cured ~ y", DATA, family=sm.families.Binomial()).fit(), "y", "converge"),
        (lambda: smf.ols("y ~ x + twice", DATA).fit(), "x", "do not determine 'x'"),
        (lambda: smf.ols("y ~ x", DATA).fit_regularized(alpha=0.1), "x", "no usable standard error"),
        (lambda: smf.ols("y ~ x", DATA[:2]).fit(), "x", "no usable standard error"),
        (lambda: smf.mnlogit("site ~ x", DATA).fit(disp=0), "x", "several equations"),
        (lambda: sm.OLS(DATA.y, pd.DataFrame(DESIGN, columns=[1, 2])).fit(), 1, "both a position"),
    ],
)
def test_refusals(fit, term, message):
    with warnings.catch_warnings(action="ignore"):
        fitted = fit()
    with pytest.raises(eqkit.InputError, match=message):
        Estimate.from_fit(fitted, term)


def test_a_term_apart_from_dependent_columns_is_kept():
    with warnings.catch_warnings(action="ignore"):
        fitted = smf.ols("y ~ arm + x + twice", DATA).fit()
    with pytest.warns(eqkit.InputWarning, match="combinations of others"):
        estimate = Estimate.from_fit(fitted, "arm[T.b]")
    expected = Estimate.from_fit(FITS["ols"](), "arm[T.b]")
    assert (estimate.value, estimate.se, estimate.df) == pytest.approx((expected.value, expected.se, expected.df))


NO_EVENTS = DATA.assign(n=DATA.n * (DATA.arm == "a"), cured=DATA.cured * (DATA.arm == "a"), time=np.exp(DATA.y))


@pytest.mark.parametrize(
    "fit",
    [
        lambda: smf.glm("n ~ arm + x", NO_EVENTS, family=sm.families.Poisson()).fit(cov_type="HC0"),
        lambda: smf.logit("cured ~ arm + x", NO_EVENTS).fit(method="bfgs", maxiter=500, cov_type="HC0", disp=0),
        lambda: smf.negativebinomial("n ~ arm + x", NO_EVENTS).fit(maxiter=500, cov_type="HC0", disp=0),
        lambda: smf.phreg("time ~ arm + x", NO_EVENTS, status=NO_EVENTS.cured).fit(groups=np.arange(42)),
    ],
)
def test_a_group_without_events_has_an_infinite_coefficient(fit):
    with warnings.catch_warnings(action="ignore"):
        fitted = fit()
    with pytest.raises(eqkit.InputError, match="infinite"):
        Estimate.from_fit(fitted, "arm[T.b]")


def test_limits_for_a_ratio_need_ratio():
    fitted = smf.logit("cured ~ arm", DATA).fit(disp=0)
    estimate = Estimate.from_fit(fitted, "arm[T.b]")
    with pytest.raises(eqkit.InputError, match="ratio=True"):
        eqkit.run("estimate", estimate, margin=(0, 1.25))
    result = eqkit.run("estimate", estimate, margin=(0, 1.25), ratio=True)
    np.testing.assert_allclose(result.confidence_interval(), np.exp(fitted.conf_int(0.1).loc["arm[T.b]"]), rtol=1e-8)
    assert result.pvalue == eqkit.run("estimate", estimate, margin=(-np.inf, np.log(1.25))).pvalue
    assert not eqkit.run("estimate", Estimate.from_fit(FITS["ols"](), "x"), margin=(0, 1.25)).notes


def test_a_ratio_is_planned_on_the_log_scale():
    ratio = eqkit.Procedure("estimate", ratio=True, margin=(0.8, 1.5)).power(n=30, at=1.1, sd=0.6, df=20)
    logs = eqkit.Procedure("estimate", margin=np.log([0.8, 1.5])).power(n=30, at=np.log(1.1), sd=0.6, df=20)
    assert ratio == pytest.approx(logs)


@pytest.mark.parametrize("kind", ["mixed", "gee", "clusters", "clusters with t"])
def test_no_test_of_few_clusters_is_called_exact(kind):
    fitted = FITS[kind]()
    assert eqkit.run("estimate", Estimate.from_fit(fitted, "x"), margin=2).approximation == "t approximation"
    assert eqkit.run("estimate", Estimate.from_fit(FITS["ols"](), "x"), margin=2).approximation == "exact"
    with pytest.raises(eqkit.InputError, match="Give the fit and the weights"):
        Estimate.from_fit(fitted.t_test(np.array([[0, 1]])))


def test_two_clusters_give_no_standard_error():
    fitted = smf.ols("y ~ arm", DATA).fit(cov_type="cluster", cov_kwds={"groups": 1 * (DATA.arm == "a")})
    with pytest.raises(eqkit.InputError, match=r"no usable standard error|2 cluster"):
        Estimate.from_fit(fitted, "arm[T.b]")


def test_constrained_fits_and_contrasts_are_taken():
    family = sm.families.Poisson()
    constrained = smf.glm("n ~ x + site", DATA, family=family).fit_constrained("site = 0.1")
    expected = Estimate.from_fit(smf.glm("n ~ x", DATA, family=family, offset=0.1 * DATA.site).fit(), "x")
    found = Estimate.from_fit(constrained, "x")
    assert (found.value, found.se) == pytest.approx((expected.value, expected.se))
    fitted = FITS["ols"]()
    tested = fitted.t_test("x - arm[T.b]")
    result = eqkit.run("estimate", Estimate.from_fit(tested), margin=2)
    np.testing.assert_allclose(result.confidence_interval(), tested.conf_int(0.1)[0], rtol=1e-9)
    assert result.approximation == "t approximation"
    weighted = eqkit.run("estimate", Estimate.from_fit(fitted, {"x": 1, "arm[T.b]": -1}), margin=2)
    assert (weighted.pvalue, weighted.approximation) == (pytest.approx(result.pvalue), "exact")
    with pytest.raises(eqkit.InputError, match="2 contrasts"):
        Estimate.from_fit(fitted.t_test("x, arm[T.b]"))


def test_what_a_fit_says_survives_pickling_and_is_no_field():
    estimate = Estimate.from_fit(FITS["logit"](), "x")
    assert pickle.loads(pickle.dumps(estimate)).origin.is_log_ratio
    assert Estimate(**attrs.asdict(estimate)) == estimate
