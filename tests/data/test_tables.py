"""`data=` selects what slicing by hand would, from any table library, and says what it took."""

import datetime
import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.checks import close
from support.data import ctrl, frame, sleep1, sleep2, trt1
from support.rough import Rough

import eqkit
from eqkit import Counts, InputError, Procedure, all_of, run
from eqkit.interfaces import Column, Layout

PLANTS, SLEEP, TEETH, SHIPS = map(frame, ("plant_growth", "sleep", "tooth_growth", "ships"))
MEAN = Procedure("normal-difference", margin=(-1, 0.6))
PAIRED = Procedure("normal-difference", margin=(-2.5, 0.5), paired=True)
TWO = {"column": "weight", "group": "group", "groups": ("trt1", "ctrl")}
PAIRS = {"column": "extra", "group": "group", "groups": (1, 2), "id": "ID"}
ODDS = Procedure("odds-ratio", test="tost", margin=(0.5, 4))
RATES = Procedure("poisson-ratio", dispersion="fixed", test="tost", margin=(0.3, 3))

LIBRARIES = [
    dict,
    pd.DataFrame,
    lambda table: pd.DataFrame(table).convert_dtypes(),
    lambda table: pd.DataFrame(table).convert_dtypes(dtype_backend="pyarrow"),
    lambda table: pd.DataFrame(table).astype({"arm": "category", "site": "category", "id": "category"}),
    pl.DataFrame,
    lambda table: pl.DataFrame(table).with_columns(pl.col("arm").cast(pl.Categorical)),
    pa.table,
    lambda table: pa.table(table | {"arm": pa.array(table["arm"]).dictionary_encode()}),
]


def study(seed):
    rng = np.random.default_rng(seed)
    rows = [(site, arm, id) for site in (3, 1) for arm in ("old", "new", "other") for id in range(6 + site)]
    table = dict(zip(("site", "arm", "id"), map(list, zip(*rows, strict=True)), strict=True))
    table |= {"x": rng.normal(size=len(rows)).tolist(), "cured": (rng.random(len(rows)) < 0.5).tolist()}
    for column in ("x", "cured", "id", "arm"):
        table[column][rng.integers(len(rows))] = None
    return table


@given(st.integers(0, 1000), st.sampled_from(LIBRARIES), st.permutations(range(48)))
def test_row_order_and_table_library_change_nothing(seed, library, order):
    table = study(seed)
    shuffled = library({name: [cells[row] for row in order] for name, cells in table.items()})
    shared = {"group": "arm", "groups": ("new", "old"), "by": "site", "nan_policy": "omit"}
    for procedure, own in ((MEAN, {"column": "x"}), (PAIRED, {"column": "x", "id": "id"}), (ODDS, {"column": "cured"})):
        first, second = (procedure(data=data, **shared, **own) for data in (table, shuffled))
        assert dict(zip(second.labels, second.pvalue, strict=True)) == close(
            dict(zip(first.labels, first.pvalue, strict=True)), 1e-9
        )
        assert first.unused == second.unused


def test_a_table_gives_what_its_slices_do():
    result = MEAN(data=PLANTS, **TWO)
    assert result == MEAN(trt1, ctrl) == pickle.loads(pickle.dumps(result))
    assert (result.groups, result.unused) == (("trt1", "ctrl"), {"of 'trt2'": 10})
    assert "trt1 - ctrl" in str(result)
    assert json.loads(json.dumps(result.to_dict()))["groups"] == ["trt1", "ctrl"]
    assert MEAN(data=PLANTS, column="weight", where={"group": "ctrl"}) == MEAN(ctrl)
    assert MEAN(data={"a": trt1, "b": ctrl}, column=["a", "b"]) == MEAN(trt1, ctrl)
    assert MEAN(data=pd.DataFrame(PLANTS).to_records(), **TWO) == result


def test_subjects_without_a_partner_are_refused_or_counted():
    table = {name: values[1:].copy() for name, values in SLEEP.items()}
    with pytest.raises(InputError, match="position 9: id '1' has no partner in group '1'"):
        PAIRED(data=table, **PAIRS)
    table["extra"][0] = np.nan
    result = PAIRED(data=table, **PAIRS, nan_policy="omit")
    assert result == PAIRED(sleep1[2:], sleep2[2:])
    assert result.unused == {"without a partner": 1, "with a missing value": 1, "whose partner has a missing value": 1}


def test_the_test_comes_first_only_where_both_labels_say_so():
    def table(first, second):
        return {"product": [first] * 5 + [second] * 4, "auc": [104, 131, 96, 118, 125, 61, 48, 70, 55]}

    settings = {"column": "auc", "group": "product", "margin": (0.8, np.inf)}
    result = run("lognormal-ratio", data=table("R", "T"), **settings)
    assert (result.estimate, result.conclusion, result.groups) == (close(0.508083, 1e-6), "different", ("T", "R"))
    assert run("lognormal-ratio", data=table("control", "test"), **settings).groups == ("test", "control")
    with pytest.raises(InputError, match="groups="):
        run("lognormal-ratio", data=table("control", "drug"), **settings)
    for labels, groups in ((("R", "T"), ("R", "T")), (("drug", "control"), None)):
        assert run("lognormal-ratio", data=table(*labels), groups=groups, **settings).groups == labels


def test_a_label_that_differs_only_in_spelling_is_refused():
    groups = PLANTS["group"].astype(object)
    groups[0] = "Ctrl "
    with pytest.raises(InputError, match="'Ctrl ' and 'ctrl'"):
        MEAN(data=PLANTS | {"group": groups}, **TWO)


@pytest.mark.parametrize(
    ("yes", "no", "success"),
    [("Yes", "NO ", None), ("TRUE", "false", None), (True, False, None), ("cured", "ill", "Cured"), (2, 1, 2)],
)
def test_outcomes_may_be_words(yes, no, success):
    table = {"arm": ["a"] * 9 + ["b"] * 7, "y": [yes] * 6 + [no] * 8 + [yes] * 2}
    assert ODDS(data=table, column="y", group="arm", groups=("a", "b"), success=success) == ODDS(
        Counts(6, 9), Counts(2, 7)
    )
    if success is None:
        assert ODDS(table["y"][:9], table["y"][9:]) == ODDS(Counts(6, 9), Counts(2, 7))


ARMS = {"group": "arm", "groups": ("new", "old")}
FREQUENCIES = {"arm": ["new", "new", "old", "old"], "cured": [1, 0, 1, 0], "patients": [60, 40, 85, 15]}
YEARS = {"arm": ["new", "old"], "events": [60, 60], "years": [5000, 10000]}


def test_frequencies_totals_and_exposures():
    difference = Procedure("proportion-difference", margin=(-0.2, 0.1), dispersion="fixed")
    expected = difference(Counts(60, 100), Counts(85, 100))
    assert difference(data=FREQUENCIES, column="cured", **ARMS, frequency="patients") == expected
    totals = {"arm": ["new", "old", "new"], "cured": [25, 85, 35], "n": [30, 100, 70]}
    assert difference(data=totals, column="cured", **ARMS, total="n") == expected
    assert expected.estimate == -0.25
    assert RATES(data=YEARS, column="events", **ARMS, exposure="years") == RATES(Counts(60, 5000), Counts(60, 1e4))
    wide = {"a": [3, 4], "b": [5, 9], "ta": [1.5, 2], "tb": [4, 4]}
    assert RATES(data=wide, column=["a", "b"], exposure=["ta", "tb"]) == RATES(Counts(7, 3.5), Counts(14, 8))
    repeated = MEAN(data={"x": [1, 2, 9, 4], "f": [3, 1, 0, 2]}, column="x", frequency="f")
    assert (repeated, repeated.unused) == (MEAN([1, 1, 1, 2, 4, 4]), {"with a frequency of 0": 1})


@pytest.mark.parametrize(
    ("procedure", "data", "words", "advice"),
    [
        (RATES, YEARS, {"column": "events", **ARMS}, "'years'.*exposure="),
        (RATES, SHIPS, {"column": "incidents", "group": "type", "groups": ("C", "D")}, "'months'.*exposure="),
        (ODDS, FREQUENCIES, {"column": "cured", **ARMS}, "'patients'.*frequency="),
    ],
)
def test_aggregated_rows_are_refused(procedure, data, words, advice):
    with pytest.raises(InputError, match=advice):
        procedure(data=data, **words)


def test_each_label_is_tested_as_it_would_be_alone():
    rng = np.random.default_rng(0)
    table = {"lot": rng.integers(0, 7, 300), "arm": rng.choice(["a", "b"], 300), "n": rng.integers(5, 9, 300)}
    table |= {"k": rng.binomial(table["n"], 0.4), "t": rng.uniform(1, 2, 300), "x": rng.normal(size=300)}
    shared = {"group": "arm", "groups": ("b", "a")}
    for procedure, own in (
        (MEAN, {"column": "x"}),
        (ODDS, {"column": "k", "total": "n"}),
        (RATES, {"column": "k", "exposure": "t"}),
    ):
        each = procedure(data=table, by="lot", **shared, **own)
        assert each.labels == tuple(dict.fromkeys(table["lot"].tolist()))
        alone = [procedure(data=table, where={"lot": label}, **shared, **own) for label in each.labels]
        assert each.pvalue == close([result.pvalue for result in alone], 1e-9)
        assert each.confidence_interval().high == close([result.confidence_interval().high for result in alone], 1e-8)
        assert np.transpose(each.n) == close(np.array([result.n for result in alone]), 1e-12)


def test_several_columns_make_a_batch():
    table = TEETH | {"log": np.log(TEETH["length"])}
    each = MEAN(data=table, column=["length", "log"], group="supplement", groups=("VC", "OJ"), by="dose")
    assert each.labels[:3] == ((0.5, "length"), (0.5, "log"), (1.0, "length"))
    alone = MEAN(data=table, column="log", group="supplement", groups=("VC", "OJ"), where={"dose": 2})
    assert each.pvalue[-1] == close(alone.pvalue, 1e-10)
    assert list(each.to_table())[:3] == ["dose", "column", "n_1"]
    pairs = PAIRED(data={"a1": sleep1, "b1": trt1, "a2": sleep2, "b2": ctrl}, column=["a1", "b1"], versus=["a2", "b2"])
    assert pairs.labels == ("a1 vs a2", "b1 vs b2")
    assert pairs.pvalue == close([PAIRED(sleep1, sleep2).pvalue, PAIRED(trt1, ctrl).pvalue], 1e-10)


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame, pa.table])
def test_dates_can_be_labels(library):
    days = [datetime.date(2024, 1, day) for day in (2, 1)]
    each = MEAN(data=library({"day": days * 5, "x": ctrl}), column="x", by="day")
    assert each.labels == tuple(days)
    assert json.loads(json.dumps(each.to_dict()))["labels"] == ["2024-01-02", "2024-01-01"]


def test_an_error_names_the_label_at_fault():
    table = {"lot": list("aaabbbcc"), "x": [1, 2, 4, 5, 5, 5, 1, 2]}
    with pytest.raises(InputError, match=r"constant.*label 'b'") as caught:
        MEAN(data=table, column="x", by="lot")
    assert caught.value.datasets == (1,)
    with pytest.raises(InputError, match=r"Sample 2 is too short.*label '2'.*supplement is OJ"):
        MEAN(data={name: values[:50] for name, values in TEETH.items()}, column="length", group="supplement", by="dose")
    with pytest.raises(InputError, match="label 'b'"):
        MEAN(pd.DataFrame({"a": ctrl, "b": 1.0}))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (TWO | {"column": "wieght"}, "no column 'wieght'. Did you mean 'weight'?"),
        (TWO | {"groups": ("trt1", "ctlr")}, "no group 'ctlr'. Did you mean 'ctrl'?"),
        (TWO | {"groups": {"trt1", "ctrl"}}, "a set has no order"),
        (TWO | {"groups": None}, "3 groups"),
        (TWO | {"where": {"group": ["trt3"]}}, "no label 'trt3'"),
        (TWO | {"where": "group == 1"}, "where must map"),
        (TWO | {"colum": "x"}, "Did you mean 'column'"),
        (TWO | {"exposure": "weight"}, "Unknown word"),
        (TWO | {"id": "weight"}, "takes independent samples"),
        (TWO | {"by": "group"}, "asked for twice"),
        (TWO | {"axis": 1}, "leave axis out"),
        ({"column": "group"}, "position 0: 'ctrl' is text"),
        ({"column": "group", "success": "ctrl"}, "must hold two outcomes"),
        ({"column": ctrl[:, None]}, "takes names from the table, not a column's values"),
        ({"column": "short", "group": "group"}, "equally long"),
        ({"column": "weight", "frequency": "share"}, "cannot be 0.5"),
        ({"column": "weight", "frequency": "huge"}, "the limit is"),
        ({}, "column="),
    ],
)
def test_bad_requests(words, cause):
    with pytest.raises(InputError, match=cause):
        MEAN(data=PLANTS | {"short": [1, 2], "share": [0.5] * 30, "huge": [1e9] * 30}, **words)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: MEAN(ctrl, data=PLANTS), "not both"),
        (lambda: run("normal-difference", ctrl, data=PLANTS, margin=1), "not both"),
        (lambda: all_of(a=MEAN)(ctrl, data=PLANTS), "not both"),
        (lambda: run("normal-difference", column="weight", margin=1), "pass that table as data="),
        (lambda: MEAN(ctrl, by="x"), "pass that table as data="),
        (lambda: MEAN(data="plants.csv", column="x"), "read_table"),
        (lambda: MEAN(data=pl.DataFrame(PLANTS).lazy(), column="x"), "collect"),
        (lambda: ODDS(data={"a": ["ill", "well"], "b": [1, 0]}, column=["a", "b"]), "success="),
        (lambda: ODDS(data={"a": ["ill", "well"]}, column="a", group="a2", success="wel"), "no column 'a2'"),
        (lambda: run("binomial", data={"a": ["ill", "well"]}, column="a", success="wel", margin=(0, 0.5)), "'well'"),
        (lambda: run("binomial", data={"k": [0.6], "n": [50]}, column="k", total="n", margin=(0, 0.5)), "not shares"),
        (
            lambda: run("binomial", data={"k": [60], "n": [50]}, column="k", total="n", margin=(0, 0.5)),
            "more successes",
        ),
        (lambda: RATES(data=YEARS | {"years": [-1.2, 3]}, column="events", **ARMS, exposure="years"), "logs"),
        (lambda: RATES(data=YEARS, column=["events", "years"], group="arm"), "exposure="),
    ],
)
def test_other_mistakes(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_model_may_read_the_groups_and_labels_itself():
    seen = {}

    class Whole(Rough):
        layout = Layout(
            samples=(2,),
            paired=True,
            tables=(1,),
            columns=(
                Column("covariates", "the covariates", kind="any", several=True, place=1),
                Column("group", "the groups", kind="label"),
                Column("event", "whether it ended", kind="flag"),
            ),
        )

        def reduce(self, y, covariates, **further):
            seen.update(further, covariates=covariates)
            return super().reduce(y)

    table = pd.DataFrame(PLANTS | {"site": pd.Categorical([7, 8, 9] * 10), "x": range(30), "e": ["no", "Yes"] * 15})
    assert run(Whole(), data=table, covariates=["x", "site"], event="e", margin=(4, 6), **TWO).n == 20
    assert (seen["covariates"].columns, seen["covariates"].levels) == (("x", "site"), (None, ("7", "8", "9")))
    assert (seen["group"][0].levels, seen["group"][0].values.ravel().tolist()) == (
        (("trt1", "ctrl"),),
        [1] * 10 + [0] * 10,
    )
    assert seen["event"][0].tolist() == [[0, 1] * 10]
    run(Whole(), data=table, margin=(4, 6), **TWO)
    assert seen["covariates"].values.shape == (1, 20, 0)


def test_composites_share_a_table_and_each_part_takes_its_own_words():
    spread = Procedure("variance-ratio", margin=(0.1, 6))
    both = all_of(mean=PAIRED, spread=spread)
    assert both(data=SLEEP, **PAIRS) == both(sleep1, sleep2)
    nested = all_of(inner=both, again=MEAN)
    result = nested(data=SLEEP | {"twice": 2 * SLEEP["extra"]}, inner={"spread": {"column": "twice"}}, **PAIRS)
    assert result["inner"]["spread"].to_dict()["samples"][0]["columns"] == ["twice"]
    with pytest.raises(InputError, match="Did you mean 'mean'"):
        both(data=SLEEP, maen={}, **PAIRS)
    with pytest.raises(InputError, match="different data sets"):
        all_of(a=MEAN, b=MEAN)(
            data=TEETH, column="length", by="dose", a={"where": {"dose": [0.5, 1]}}, b={"where": {"dose": [1, 2]}}
        )


def test_a_file_read_in_python_is_selected_as_on_the_command_line(tmp_path):
    path = tmp_path / "lots.csv"
    path.write_text("dose;new;old\n1;4,1;4,4\n1;5,2;5\n2;4,8;4,7\n2;5,5;\n")
    table = eqkit.read_table(path)
    result = MEAN(data=table, column=["new", "old"])
    assert result.pvalue == close(MEAN([4.1, 5.2, 4.8, 5.5], [4.4, 5, 4.7]).pvalue, 1e-12)
    assert "shorter sample" in result.notes[0]
    assert MEAN(data=table, column="new", by="dose").labels == (1, 2)
    with pytest.raises(InputError, match=r"row 5, column 'old'.*nan_policy.*skip_rows=5"):
        PAIRED(data=table, column=["new", "old"])


def test_an_exact_interval_from_words_agrees_with_scipy():
    table = {"smoker": ["no"] * 23 + ["yes"] * 15, "low": ["yes"] * 6 + ["no"] * 25 + ["yes"] * 7}
    expected = stats.contingency.odds_ratio([[7, 8], [6, 17]]).confidence_interval(0.9)
    assert ODDS(data=table, column="low", group="smoker", groups=("yes", "no")).confidence_interval() == close(
        expected, 1e-6
    )


def test_a_plugin_can_reduce_a_table():
    assert eqkit.reduce("normal-difference", data=PLANTS, **TWO).estimate == close([trt1.mean() - ctrl.mean()], 1e-12)


def test_long_ids_and_unusual_labels_survive():
    table = pd.DataFrame(SLEEP)
    table["ID"] = pd.array([None, *(2**60 + int(id) for id in SLEEP["ID"][1:])], dtype="Int64")
    assert PAIRED(data=table, **PAIRS, nan_policy="omit") == PAIRED(sleep1[1:], sleep2[1:])
    each = MEAN(data=table.assign(band=pd.cut(SLEEP["ID"], [0, 5, 10])), column="extra", by="band", ignore="ID")
    assert json.loads(json.dumps(each.to_dict()))["labels"] == ["(0, 5]", "(5, 10]"]


def test_a_model_with_covariates_says_what_it_lacks():
    with pytest.raises(InputError, match=r"needs covariates=.*or group= with two groups"):
        run("linear", data=TEETH, column="length", margin=1)

    class Dosed(Rough):
        layout = Layout(samples=(2,), paired=True, tables=(1,), columns=(Column("doses", "the doses", place=1),))

    with pytest.raises(InputError, match="cannot compare groups"):
        run(Dosed(), data=TEETH, column="length", group="supplement", doses="dose", margin=1)
