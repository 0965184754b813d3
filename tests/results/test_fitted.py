"""What a result says about its fit, and about what it left out."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
import sympy
from scipy import stats
from support.checks import close
from support.data import aircondit7, frame
from support.regression import ARMS, study
from support.regression import run as regress

import eqkit
from eqkit import Counts, InputError, InputWarning, Procedure, run

TABLE = study(n=90).assign(y=lambda table: 1 * (table.cured == "yes"))
TERMS = {"arm=new": "new", "intercept": "Intercept", "dose": "dose", "site=b": "site[T.b]", "site=c": "site[T.c]"}
PEERS = {
    "linear": lambda: smf.ols("level ~ new + dose + site", TABLE).fit(),
    "logistic": lambda: smf.logit("y ~ new + dose + site", TABLE).fit(disp=0),
    "poisson-regression": lambda: smf.glm(
        "count ~ new + dose + site", TABLE, family=sm.families.Poisson(), exposure=TABLE.months
    ).fit(),
}


@pytest.mark.parametrize("model", PEERS)
def test_estimates_and_log_likelihood_agree_with_statsmodels(model):
    result, peer = regress(model, TABLE, **ARMS, covariates=["dose", "site"]), PEERS[model]()
    expected = {name: peer.params[term] for name, term in TERMS.items()}
    assert result.estimates == close(expected | ({"sd": peer.scale**0.5} if model == "linear" else {}), 1e-6)
    assert result.log_likelihood == close(peer.llf, 1e-10)
    assert json.loads(json.dumps(result.to_dict()))["estimates"] == result.estimates


@pytest.mark.parametrize("model", ["weibull-regression", "lognormal-regression"])
def test_the_log_likelihood_of_lifetimes_is_on_their_own_scale(model):
    result = regress(model, TABLE, shared=True, **ARMS)
    found = result.estimates
    scale = np.exp(found["intercept"] + found["arm=new"] * TABLE.new)
    law = (
        stats.weibull_min(found["shape"], scale=scale) if "shape" in found else stats.lognorm(found["sd"], scale=scale)
    )
    assert result.log_likelihood == close(
        np.where(TABLE.failed, law.logpdf(TABLE.hours), law.logsf(TABLE.hours)).sum(), 1e-10
    )


def test_a_derived_model_gives_every_parameter_and_the_density_as_written():
    x, a, b = sympy.symbols("x a b", positive=True)
    density = a * sympy.log(b * x) - sympy.log(x) - b * x - sympy.loggamma(a)
    model = eqkit.derive_model("gamma", density, observed=x, parameters=[a, b], interest=a / b)
    result = run(model, aircondit7, margin=(30, 120))
    shape, _, scale = stats.gamma.fit(aircondit7, floc=0)
    assert result.estimates == close({"a/b": shape * scale, "a": shape, "b": 1 / scale}, 1e-6)
    assert result.log_likelihood == close(stats.gamma.logpdf(aircondit7, shape, scale=scale).sum(), 1e-9)


def test_a_model_without_a_fit_gives_its_one_estimate():
    result = run("binomial", Counts(3, 12), margin=(0.1, 0.6))
    assert (result.estimates, result.log_likelihood) == ({"proportion": 0.25}, None)


def test_a_batch_has_nan_for_a_label_that_a_data_set_lacks():
    both = pd.concat([TABLE.assign(lab=1), TABLE[TABLE.site != "b"].assign(lab=2)])
    found = regress("linear", both, **ARMS, covariates="site", by="lab").estimates
    assert np.isnan(found["site=b"]).tolist() == [False, True] and np.isfinite(found["site=c"]).all()


def test_the_report_says_what_was_fitted_and_what_was_not():
    result = regress("linear", TABLE[["arm", "site", "dose", "level", "months"]], **ARMS, covariates=["dose", "site"])
    report = str(result)
    assert "dose as a line; site as 3 labels against 'a'" in report
    assert f"intercept {result.estimates['intercept']:.4g}, dose" in report
    assert report.endswith("Columns not used: 'months'") and result.unused_columns == ("months",)
    assert "interest" not in report and result.to_dict()["options"]["interest"] == -1


def test_the_report_prints_no_names_from_the_code_and_no_figure_for_an_open_end():
    assert "at_low" not in str(run("binomial", Counts(33, 50), margin=(0.5, 0.8)))
    result = run("normal-difference", aircondit7, margin=(20, np.inf))
    assert "at the low end" in str(result) and "at the high end" not in str(result)
    assert result.to_dict()["pvalue_high"] == 0


def test_a_note_never_raises():
    words = {"column": "incidents", "covariates": "months", "ratio": True, "test": "umpu", "margin": (0.8, 1.25)}
    result = run("poisson-regression", data=frame("ships"), **words, ignore=True)
    assert any("could not be computed" in note for note in result.notes)
    assert result.to_dict()["critical_region"] is None and result.to_table()["pvalue"] == [result.pvalue]


def test_a_note_on_a_claim_goes_with_the_claim():
    each = Procedure("gamma-shape", margin=(0.6, 1.4))(np.random.default_rng(0).exponential(size=(24, 40)))
    adjusted = each.adjusted("bonferroni")
    for result in (each, adjusted):
        noted = np.array(["concludes equivalence although" in notes for notes in result.to_table()["notes"]])
        assert not (noted & ~result.reject).any()
    assert "concludes equivalence although" in str(each.notes) and adjusted.reject.sum() < each.reject.sum()


def test_labels_that_cannot_be_tested_may_be_skipped():
    rng, labels = np.random.default_rng(0), ["good"] * 6 + ["flat"] * 6 + ["short"] + ["fine"] * 6
    table = {"lot": labels, "y": np.where(np.equal(labels, "flat"), 1.0, rng.normal(size=19))}
    procedure, words = Procedure("normal-difference", margin=(-2, 3)), {"data": table, "column": "y", "by": "lot"}
    with pytest.raises(InputError, match="label 'short'"):
        procedure(**words)
    with pytest.warns(InputWarning, match=r"2 of 4 data sets could not be tested.*'flat', 'short'") as caught:
        each = procedure(on_error="skip", **words)
    assert len(caught) == 1 and each.labels == ("good", "fine")
    assert each.pvalue == close(procedure(where={"lot": ["good", "fine"]}, **words).pvalue, 1e-12)
    assert "constant" in each.skipped["flat"] and "too short" in each.to_dict()["skipped"]["short"]
    for lots in (["flat"], ["short"]):
        with pytest.raises(InputError, match="None of the data sets"):
            procedure(on_error="skip", where={"lot": lots}, **words)
    with pytest.raises(InputError, match="Did you mean 'skip'"):
        procedure(on_error="skipp", **words)
