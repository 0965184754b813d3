"""Data that a regression cannot use, or that are probably not what was meant."""

import numpy as np
import pandas as pd
import pytest
from support.checks import close
from support.regression import ARMS, MODELS, figures, run, study

import eqkit
from eqkit import InputError

LIFETIMES = ["weibull-regression", "lognormal-regression"]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        (lambda table: 3, "Covariate extra is constant"),
        (lambda table: (table["dose"] + 1e10) / 3, "collinear: dose, extra determine"),
        (lambda table: table["new"], "collinear: arm=new, extra determine"),
        (lambda table: table["site"].str.upper(), "collinear: .*site=.*extra="),
        (lambda table: [f"s{row}" for row in table.index], "too short: 60 observations for 64 coefficients"),
        (lambda table: table["months"].astype(str).mask(table.index == 7, "lost"), "'extra' holds numbers.*'lost'"),
    ],
)
def test_faulty_covariates_are_named(model, extra, cause):
    with pytest.raises(InputError, match=cause):
        run(model, study().assign(extra=extra), **ARMS, covariates=["dose", "site", "extra"])


@pytest.mark.parametrize(
    ("model", "column", "nothing"),
    [("logistic", "cured", "no"), ("poisson-regression", "count", 0), *((each, "failed", False) for each in LIFETIMES)],
)
def test_rows_without_events_are_traced_to_their_column(model, column, nothing):
    for marker, label in (("arm", "old"), ("arm", "new")):
        table = study()
        table.loc[table[marker] == label, column] = nothing
        with pytest.raises(InputError, match=f"separation.* by {marker}={label},"):
            run(model, table, **ARMS, covariates=["dose", "site"])
    with pytest.raises(InputError, match=r"no events|constant"):
        run(model, study().assign(**{column: nothing}), **ARMS)


@pytest.mark.parametrize("model", LIFETIMES)
def test_events_that_are_fitted_exactly_are_refused(model):
    times = eqkit.Censored([5, 3, 2, 9, 4, 1], right=[0, 1, 1, 0, 1, 1])
    with pytest.raises(InputError, match="too few events"):
        eqkit.run(model, times, [0, 0, 0, 1, 1, 1], margin=1, shared=True)
    with pytest.raises(InputError, match=r"cannot show their own scale\..*shared=True"):
        eqkit.run(model, times, [0, 0, 0, 1, 1, 1], margin=1)


@pytest.mark.parametrize(
    ("model", "change", "words", "cause"),
    [
        ("linear", {"level": lambda table: 1e8 + table["dose"] / 3}, {}, "fit it exactly"),
        ("linear", {}, {"group": "site", "groups": None}, "3 groups.*Choose them with groups="),
        ("linear", {}, {"covariates": "site", "interest": "site"}, "against 'a'.*'site=b', 'site=c'"),
        ("linear", {}, {"interest": "Dose"}, "Did you mean 'dose'"),
        ("linear", {"level": lambda table: table["level"] * 1e4}, {"ratio": True, "margin": (0.8, 1.25)}, "logarithm"),
        ("poisson-regression", {"count": lambda table: table["count"] / 7}, {}, "must hold counts"),
        ("poisson-regression", {"months": lambda table: table["months"] - 2}, {}, "exposure must be positive"),
        ("logistic", {"cured": 0.4, "trials": 5}, {"total": "trials"}, "not a proportion"),
        ("weibull-regression", {"hours": lambda table: np.log(table["hours"])}, {}, "must be positive"),
    ],
)
def test_other_faults(model, change, words, cause):
    with pytest.raises(InputError, match=cause):
        run(model, study().assign(**change), **ARMS | {"covariates": "dose"} | words)


@pytest.mark.parametrize(
    ("labels", "doubt"),
    [
        (["1", "2", "1", "2", "lost"], "mostly numbers.*'lost'"),
        (["0.5", "1", "2", "1", "2"], "numbers stored as text"),
        (["a", "b", "A ", "b", "a"], "both 'a' and 'A '"),
    ],
)
def test_doubtful_labels_are_refused(labels, doubt):
    with pytest.raises(InputError, match=doubt):
        run("linear", study().assign(extra=labels * 12), **ARMS, covariates="extra")


def test_a_forgotten_event_column_is_refused():
    with pytest.raises(InputError, match="several equal the longest"):
        run("weibull-regression", study().drop(columns="failed"), **ARMS, event=None)


@pytest.mark.parametrize("label", ["a", "b"])
@pytest.mark.parametrize(
    ("model", "column", "nothing"),
    [("logistic", "cured", "no"), ("poisson-regression", "count", 0), *((each, "failed", False) for each in LIFETIMES)],
)
def test_a_nuisance_label_without_events_drops_out(model, column, nothing, label):
    table, words = study(n=90), {**ARMS, "covariates": ["dose", "site"]}
    table.loc[table["site"] == label, column] = nothing
    result, rest = run(model, table, **words), run(model, table[table["site"] != label], **words)
    assert (result.n, figures(result)) == (rest.n, close(figures(rest), 1e-9))
    assert any(f"rows with site={label} all have one outcome" in note for note in result.notes)
    with pytest.raises(InputError, match=f"separation.* by site={label},"):
        run(model, table, covariates=["dose", "site"], interest="site=b")
    flagged = run(model, table.assign(site=1.0 * (table["site"] == label)), **words)
    assert figures(flagged) == close(
        figures(run(model, table[table["site"] != label], **ARMS, covariates="dose")), 1e-9
    )
    both = pd.concat([table.assign(lab=1), study(1, 90).assign(lab=2)])
    alone = [result.pvalue, run(model, study(1, 90), **words).pvalue]
    assert run(model, both, **words, by="lab").pvalue == close(alone, 1e-7)


def test_a_row_without_exposure_or_trials_says_nothing():
    table = study()
    table.loc[[3, 17], ["count", "months"]] = 0
    result = run("poisson-regression", table, **ARMS)
    assert (result.n, figures(result)) == (
        58,
        close(figures(run("poisson-regression", table.drop([3, 17]), **ARMS)), 1e-9),
    )
    counts = {"arm": ["new", "old"] * 3, "k": [3, 5, 0, 4, 6, 2], "n": [9, 9, 0, 9, 9, 9]}
    assert eqkit.run("logistic", data=counts, column="k", total="n", **ARMS, margin=2).n == 5
    table.loc[17, "count"] = 2
    with pytest.raises(InputError, match=r"where there are events.*position 17"):
        run("poisson-regression", table, **ARMS)


def test_a_time_of_zero_is_traced_to_its_row():
    table = study()
    table.loc[8, "hours"], table.loc[2, "dose"] = 0, np.nan
    with pytest.raises(InputError, match=r"one is 0.*left-censored.*position 8") as caught:
        run("weibull-regression", table, **ARMS, covariates="dose", nan_policy="omit")
    assert "unlogged" not in str(caught.value)
    with pytest.raises(InputError, match="position 8"):
        eqkit.run("weibull-regression", table["hours"], table["dose"], margin=0.1, nan_policy="omit")


def test_an_id_among_the_covariates_is_refused_before_it_fills_the_memory():
    rows = np.arange(30_000)
    table = {"id": [f"s{row // 2}" for row in rows], "arm": np.where(rows % 2, "new", "old"), "level": np.sin(rows)}
    with pytest.raises(InputError, match="'id' has 15,000 labels in 30,000 rows"):
        run("linear", table, **ARMS, covariates="id")


@pytest.mark.parametrize("model", MODELS)
def test_a_level_may_be_absent_from_some_data_sets(model):
    tables = [study(seed).assign(lab=seed) for seed in range(4)]
    for table, (old, new) in zip(tables[1:], ["ab", "ca", "ad"], strict=True):
        table["site"] = table["site"].replace(old, new)
    words = {**ARMS, "covariates": ["site", "dose"]}
    each = run(
        model, {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}, **words, by="lab"
    )
    assert each.pvalue == close([run(model, table, **words).pvalue for table in tables], 1e-7)


def test_a_data_set_without_the_tested_label_or_its_baseline_is_named():
    table = study().assign(lab=lambda table: np.where(table["site"] == "a", "x", ["x", "x", "x", "y", "y"] * 12))
    with pytest.raises(InputError, match=r"No row has 'a' in column 'site'.*label 'y'"):
        run("linear", table, covariates="site", interest="site=c", by="lab")
    with pytest.raises(InputError, match="No row has 'old' in column 'arm'"):
        run("linear", study(), **ARMS, by="new", ignore=True)


@pytest.mark.parametrize("model", MODELS)
def test_a_margin_of_ratios_needs_ratio(model):
    with pytest.raises(InputError, match="ratio=True"):
        run(model, study(), **ARMS, margin=(0.8, 1.25))
    run(model, study(), **ARMS, margin=(0.8, 1.25), ratio=True)


def test_a_slope_near_one_is_no_ratio():
    assert not run("linear", study(), covariates="dose", margin=(0.9, 1.1)).notes


@pytest.mark.parametrize(
    ("words", "name"),
    [
        (ARMS, "coefficient of arm 'new' against 'old'"),
        ({"covariates": ["site", "dose"]}, "coefficient of 'dose'"),
        ({"covariates": "arm", "ratio": True, "margin": (0.5, 3)}, "time ratio for arm 'old' against 'new'"),
    ],
)
def test_the_report_says_which_coefficient_was_tested(words, name):
    result = run("weibull-regression", study(), **words)
    assert result.parameter.name == result.to_dict()["parameter"] == name
    assert f"the {name} lies" in " ".join(str(result).split())
