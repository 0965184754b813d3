import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure
from statsmodels.stats.multitest import multipletests
from support.checks import close
from support.data import ctrl, frame

from eqkit import InputError, Procedure, all_of, plots, run

MEAN = Procedure("normal-difference", margin=(-4, 9))
DOSES = {"data": frame("tooth_growth"), "column": "length", "group": "supplement", "groups": ("OJ", "VC"), "by": "dose"}


@pytest.mark.parametrize(
    ("method", "theirs"), [("holm", "holm"), ("bonferroni", "bonferroni"), ("bh", "fdr_bh"), ("by", "fdr_by")]
)
def test_adjustments_agree_with_statsmodels(method, theirs):
    x = np.random.default_rng(0).normal(np.linspace(-1, 1, 24), size=(30, 24)).reshape(30, 4, 6)
    each = run("normal-difference", x, margin=(-0.7, 0.9))
    rejected, expected, *_ = multipletests(each.pvalue.ravel(), method=theirs)
    adjusted = each.adjusted(method)
    assert adjusted.pvalue.ravel() == close(expected, 1e-12)
    assert adjusted.reject.ravel().tolist() == (adjusted.conclusion == "equivalent").ravel().tolist() == list(rejected)
    assert 0 < adjusted.reject.sum() < each.reject.sum()
    assert adjusted.to_dict()["adjustment"] == method


def test_adjustments_that_make_no_sense_are_refused():
    each = MEAN(**DOSES)
    with pytest.raises(InputError, match="adjusted already"):
        each.adjusted().adjusted()
    with pytest.raises(InputError, match="Did you mean 'holm'"):
        each.adjusted("Holm")
    with pytest.raises(InputError, match="no p-values"):
        run("gamma-shape", np.c_[ctrl, ctrl + 1], test="posterior", margin=(1, 2)).adjusted()


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame])
def test_a_result_drops_into_a_frame(library):
    each = MEAN(**DOSES)
    table = library(each.to_table())
    assert list(table.columns) == [
        "dose",
        "n_1",
        "n_2",
        "estimate",
        "low",
        "high",
        "statistic",
        "pvalue",
        "reject",
        "conclusion",
        "notes",
    ]
    assert (list(table["dose"]), list(table["high"])) == ([0.5, 1, 2], list(each.confidence_interval().high))
    assert library(MEAN(ctrl).to_table()).shape == (1, 9)


def test_each_label_has_its_row_and_its_own_notes():
    table = {"n": ["<b>"] * 6 + ["plain"] * 80, "y": [1, 1, 0, 1, 1, 1] + [1, 1, 0, 0] * 20, "arm": ["a", "b"] * 43}
    each = run("proportion-difference", data=table, column="y", group="arm", by="n", margin=0.3, approximation="score")
    assert each.notes[0].startswith("In 1 of 2 data sets ('<b>'): There are few")
    assert [bool(note) for note in each.to_table()["notes"]] == [True, False]
    assert any(line.split()[:3] == ["plain", "40,", "40"] for line in str(each).splitlines() if line)
    assert "<b>" not in each._repr_html_()


def test_a_composite_has_labels_a_table_and_an_adjustment():
    each = all_of(mean=MEAN, spread=Procedure("variance-ratio", margin=(0.01, 100)))(**DOSES)
    assert each.labels == (0.5, 1, 2)
    assert each.to_table()["mean_pvalue"] == list(each["mean"].pvalue)
    adjusted = each.adjusted("holm")
    assert adjusted.pvalue == close(multipletests(each.pvalue, method="holm")[1], 1e-12)
    assert each.reject.all()
    assert not (adjusted.reject.any() or adjusted["mean"].reject.any())
    assert "dose  part" in str(adjusted)


def test_a_forest_plot_shows_each_interval_against_the_margin():
    each = MEAN(**DOSES)
    ax = plots.plot(each, ax=Figure().add_subplot())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["0.5", "1", "2"]
    assert close(np.array(each.confidence_interval()), 1e-12) == np.array(ax.collections[0].get_segments())[:, :, 0].T
    with pytest.raises(InputError, match="batch with labels"):
        plots.forest(MEAN(ctrl))
