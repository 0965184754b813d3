import json
import pickle

import attrs
import numpy as np
import pytest
from support.checks import close
from support.data import aircondit, aircondit7, ctrl, trt1

import eqkit
from eqkit import Procedure, run
from eqkit._results._report import pvalue_text


def test_one_data_set_gives_python_scalars():
    result = run("normal-mvr", trt1[:8], ctrl, margin=2)
    values = [result.pvalue, result.statistic, result.estimate, *result.critical_region, *result.confidence_interval()]
    assert {type(value) for value in values} == {float}
    assert type(result.reject) is bool
    assert result.n == (8, 10)
    assert result.conclusion is eqkit.Conclusion.EQUIVALENT
    assert (result.test, result.approximation, result.margin) == ("umpu", "exact", (-2, 2))


@pytest.mark.parametrize("test", ["umpu", "tost", "posterior"])
def test_procedures_and_results_are_frozen_and_pickle(test):
    procedure = Procedure("gamma-shape", margin=(0.5, 2), test=test)
    result = procedure(aircondit)
    assert pickle.loads(pickle.dumps(result)) == result
    copy = pickle.loads(pickle.dumps(procedure))
    assert copy == procedure
    assert hash(copy) == hash(procedure)
    assert copy(aircondit) == result
    for frozen in (procedure, result):
        with pytest.raises(attrs.exceptions.FrozenInstanceError):
            frozen.alpha = 0.1


def test_to_dict_is_strict_json():
    content = run("gamma-shape", aircondit, margin=(0.5, np.inf)).to_dict()
    assert json.loads(json.dumps(content, allow_nan=False)) == content
    assert content["margin"] == [0.5, "Infinity"]
    assert type(content["conclusion"]) is str


def test_the_report_is_in_words():
    text = str(run("gamma-shape", aircondit7, margin=(0.6, 1.4)))
    assert "inconclusive (p = 0.0707). The data do not show that the shape lies between 0.6 and 1.4" in text
    assert "90% confidence interval  0.633153 to 1.49699" in text


def test_a_rounded_pvalue_never_contradicts_the_decision():
    assert pvalue_text(0.049999, 0.05) == "p = 0.049999"
    assert pvalue_text(0.0, 0.05) == "p < 1e-300"


def test_a_batch_is_reported_by_counts():
    x = np.random.default_rng(0).gamma([1, 1, 50], size=(200, 3))
    result = run("gamma-shape", x, margin=(0.5, 2))
    assert list(result.conclusion) == ["equivalent", "equivalent", "different"]
    assert "2 (66.7%)" in str(result)
    assert "shape=(3,)" in repr(result)


def test_misuse_of_a_result_is_explained():
    result = run("gamma-shape", aircondit, margin=(0.5, 2), test="tost")
    with pytest.raises(AttributeError, match="'tost' has no attribute 'critical_region'"):
        _ = result.critical_region
    with pytest.raises(TypeError, match="conclusion"):
        bool(result)


def test_the_pvalue_function_crosses_alpha_at_the_interval():
    result = run("gamma-shape", aircondit, margin=(0.5, 2))
    assert [result.pvalue_function(end) for end in result.confidence_interval(0.8)] == close([0.9, 0.1], 1e-9)


def test_every_data_set_has_its_credit():
    for name in eqkit.datasets.names():
        assert any(sign in eqkit.datasets.credit(name) for sign in ("(19", "(20", "Made up"))
        assert len(next(iter(eqkit.datasets.load(name).values()))) >= 12


def test_a_report_does_not_round_a_margin_into_a_false_claim():
    text = str(run("normal-difference", eqkit.Summary(20, 100000.02, 0.05), margin=(99999.9, 100000.1)))
    assert "between 99999.9 and 100000.1" in " ".join(text.split())
    assert "100000.001 to 100000.039" in text


def test_a_result_records_the_options_of_every_piece():
    result = run(
        "exponential-ratio", aircondit, aircondit7, test="significance", approximation="diciccio-martin", initial=np.log
    )
    assert result.to_dict()["options"] == {"initial": "given", "alternative": "two-sided", "form": "barndorff-nielsen"}
    assert "initial = given" in str(result)


def test_percentages_are_not_taken_for_ratios_without_a_word():
    for margin in ((80, 125), (0, 125), (80, np.inf)):
        with pytest.raises(eqkit.InputError, match="percentages"):
            run("lognormal-ratio", trt1, ctrl, margin=margin)
    with pytest.raises(eqkit.InputError, match=r"write 25% as 0\.25"):
        Procedure("lognormal-ratio", margin=(0.8, 1.25)).power(n=12, at=1, cv=25)


@pytest.mark.parametrize(
    ("margin", "conclusion", "headline"),
    [
        ((0.2, np.inf), "superior", "show that the true value is above 0.2"),
        ((-np.inf, 1.9), "non-inferior", "show that the true value is below 1.9"),
        ((1.9, np.inf), "different", "against the claim that the true value is above 1.9"),
        ((-np.inf, 0.2), "different", "against the claim that the true value is below 0.2"),
        ((0.9, np.inf), "inconclusive", "inconclusive"),
        ((0.2, 1.9), "equivalent", "equivalent"),
    ],
)
def test_a_one_sided_claim_reads_as_one(margin, conclusion, headline):
    result = eqkit.run("estimate", eqkit.Estimate(1.0, 0.2), margin=margin)
    assert result.conclusion == conclusion
    assert f"Conclusion: {conclusion} (p" in str(result) and headline in str(result)
