"""A column is read alike from a file, a frame, a sample given by position and the design of a plan."""

import datetime
import io
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from support.checks import close

from eqkit import InputError, Procedure, read_table, run

SAMPLES = Path(__file__).with_name("samples")
LOTS = {"column": "y", "group": "lot", "margin": 2.5}
SITES = pd.read_csv(SAMPLES / "site_codes.csv")
BY_SITE = -smf.ols("y ~ C(site) + lot", SITES).fit().params["lot[T.old]"]


def text(content, **options):
    return read_table(io.StringIO(content), **options)


def test_covariates_that_differ_in_letter_case_are_asked_about_as_groups_are():
    with pytest.raises(InputError, match=r"'Aa' differs from 'AA' only in letter case.*label_case="):
        run("linear", data=read_table(SAMPLES / "covariate_case.csv"), covariates="genotype", **LOTS)
    table = read_table(SAMPLES / "covariate_case.csv", label_case="respect")
    assert round(run("linear", data=table, covariates="genotype", **LOTS).estimate, 3) == 3.882


def test_outcomes_that_differ_only_in_letter_case_are_not_merged():
    content, words = "y\n" + "Aa\naa\naa\naa\n" * 3, {"column": "y", "success": "aa", "margin": (0.1, 0.9)}
    with pytest.raises(InputError, match="only in letter case"):
        run("binomial", data=text(content, header_row=1), **words)
    assert run("binomial", data=text(content, header_row=1, label_case="respect"), **words).estimate == 0.75


@pytest.mark.parametrize(
    "call",
    [
        lambda: run("linear", data=read_table(SAMPLES / "site_codes.csv", text="site"), covariates="site", **LOTS),
        lambda: run("linear", data=read_table(SAMPLES / "site_codes_01.csv"), covariates="site", **LOTS),
        lambda: run("linear", data=SITES, covariates="site", categories="site", **LOTS),
        lambda: run("linear", data=SITES.astype({"site": "category"}), covariates="site", **LOTS),
        lambda: run(
            "linear",
            SITES.y,
            pd.DataFrame({"site": SITES.site.astype("category"), "new": SITES.lot == "new"}),
            margin=2,
        ),
        lambda: run(
            "linear", SITES.y, {"site": SITES.site.map("abcd".__getitem__), "new": SITES.lot == "new"}, margin=2
        ),
        lambda: run(
            "linear",
            data=SITES.astype({"site": "category"}).assign(new=SITES.lot == "new"),
            column=["y", "site", "new"],
            ignore="lot",
            margin=2,
        ),
    ],
)
def test_codes_that_are_said_to_be_labels_are_fitted_as_labels(call):
    result = call()
    assert result.estimate == close(BY_SITE, 1e-10) and round(BY_SITE, 3) == 3.931
    assert result.to_dict()["covariates"]["site"].startswith("as 3 labels against")


def test_categories_must_be_covariates():
    with pytest.raises(InputError, match=r"'site' holds labels, but it is no covariate. Name it in covariates="):
        run("linear", data=SITES, categories="site", **LOTS)


def test_a_plan_reads_its_design_as_the_analysis_does():
    procedure, sites, new = Procedure("linear", margin=1), [1, 1, 1, 2, 2, 2, 3, 3, 3], [1, 0, 0, 1, 1, 1, 1, 0, 0]
    indicators = np.column_stack([np.equal(sites, 2), np.equal(sites, 3), new]) * 1.0
    as_labels, by_hand, as_line = (
        procedure.power(n=36, at=0, sd=1, covariates=design)
        for design in (
            pd.DataFrame({"site": pd.Categorical(sites), "new": new}),
            indicators,
            {"site": sites, "new": new},
        )
    )
    assert as_labels == close(by_hand, 1e-10) and as_line > as_labels + 0.1
    with pytest.raises(InputError, match="not names of columns"):
        procedure.power(n=36, at=0, sd=1, covariates=["age", "sex"])


def test_the_word_none_is_a_label():
    coated = run("linear", data=read_table(SAMPLES / "covariate_none.csv"), covariates="coating", **LOTS)
    assert (coated.n, round(coated.estimate, 2)) == (30, 3.43)
    words = {"column": "reaction", "group": "arm", "success": "Mild", "margin": 0.2}
    reacted = run("proportion-difference", data=read_table(SAMPLES / "outcome_none.csv"), **words)
    assert (reacted.n, reacted.estimate) == ((50, 50), -0.5)


def test_none_beside_two_outcomes_is_still_missing():
    table = text("y\n" + "cured\nill\nill\nNone\n" * 3, header_row=1)
    assert run("binomial", data=table, column="y", success="cured", margin=(0.1, 0.9), nan_policy="omit").n == 9


def test_a_bare_na_among_labels_is_missing():
    table, words = read_table(SAMPLES / "group_na.csv"), {"column": "y", "group": "site", "margin": 0.3}
    with pytest.raises(InputError, match=r"the group is missing.*holds 'NA'"):
        run("one-way", data=table, **words)
    for data in (table, dict(table), text((SAMPLES / "group_na.csv").read_text().replace('"', ""))):
        result = run("one-way", data=data, nan_policy="omit", **words)
        assert (result.groups, round(result.estimate, 3)) == (("A", "B", "C"), 0.019)
    with pytest.raises(InputError, match=r"'NA' was taken as a label.*missing='NA'"):
        run("one-way", data=pl.read_csv(SAMPLES / "group_na.csv"), **words)


@pytest.mark.parametrize(
    ("labels", "words"),
    [(("EU", "NA"), {}), (('"a"', '"NA"'), {}), (("a", "NA"), {"groups": ("a", "NA")}), (("+", "-"), {})],
)
def test_a_mark_is_a_label_where_it_is_like_the_others_or_quoted_or_named(labels, words):
    rows = "".join(f"{label},{y}\n" for y in (1.5, 2.25, 4.5) for label in labels)
    assert run("normal-difference", data=text("lot,y\n" + rows), **LOTS, **words).n == (3, 3)


GRADES = ["poor", "fair", "good"]
FIRST, SECOND = np.array([0, 1, 1, 2, 2, 2, 1, 0, 2, 2]), np.array([0, 0, 1, 1, 2, 0, 1, 2, 0, 1, 1])


@pytest.mark.parametrize(
    "column",
    [
        lambda codes: pd.Series(pd.Categorical.from_codes(codes, GRADES, ordered=True)),
        lambda codes: pl.Series([GRADES[code] for code in codes], dtype=pl.Enum(GRADES)),
        lambda codes: pa.DictionaryArray.from_arrays(codes, GRADES, ordered=True),
    ],
)
def test_ordered_grades_keep_their_order(column):
    procedure, codes = Procedure("relative-effect", margin=(0.25, 0.8)), np.append(FIRST, SECOND)
    table = {"grade": column(codes), "arm": ["a"] * 10 + ["b"] * 11, "y": np.sin(np.arange(21))}
    words = {"data": table, "group": "arm", "groups": ("a", "b")}
    assert procedure(column(FIRST), column(SECOND)) == procedure(FIRST, SECOND) == procedure(column="grade", **words)
    adjusted = run("linear", column="y", covariates="grade", margin=1, **words)
    assert list(adjusted.estimates) == ["arm=a", "intercept", "grade=fair", "grade=good", "sd"]


def test_grades_in_two_orders_are_refused():
    first, second = (pd.Series(pd.Categorical(GRADES, order, ordered=True)) for order in (GRADES, GRADES[::-1]))
    with pytest.raises(InputError, match="order their grades differently"):
        run("relative-effect", first, second, margin=(0.2, 0.9))


def test_a_baseline_that_is_omitted_is_as_if_it_had_never_been():
    table = SITES.drop(columns="lot").assign(site=SITES.site.map("-abc".__getitem__), y=SITES.y.mask(SITES.site == 1))
    expected = run("linear", data=table.dropna(), column="y", covariates="site", margin=20)
    assert expected.parameter.name == "coefficient of site 'c' against 'b'"
    assert run("linear", data=table, column="y", covariates="site", margin=20, nan_policy="omit") == expected
    assert run("linear", data=table, column=["y", "site"], margin=20, nan_policy="omit") == expected
    assert run("linear", table.y, table[["site"]], margin=20, nan_policy="omit") == expected


def test_a_rating_called_average_is_no_footer():
    assert run(
        "normal-difference", data=read_table(SAMPLES / "rating_average.csv"), column="y", group="arm", margin=2
    ).n == (20, 20)
    with pytest.raises(InputError, match="looks like a total"):
        text("lot,y\n" + "a,1.5\na,2.5\na,4\nAverage,2.7\nb,3.5\nb,4.5\nb,1\nAverage,3\n")


def test_further_marks_of_a_missing_value():
    path, omit = SAMPLES / "minitab_missing.csv", {**LOTS, "nan_policy": "omit"}
    expected = run("normal-difference", [4.1, 4.4, 4.0], [4.2, 4.3, 4.6], margin=2.5)
    for table in (read_table(path), pd.read_csv(path)):
        with pytest.raises(InputError, match=r"'\*' is .*not a number.*missing="):
            run("normal-difference", data=table, **omit)
        with pytest.raises(InputError, match="the value is missing"):
            run("normal-difference", data=table, missing="*", **LOTS)
        assert run("normal-difference", data=table, missing="*", **omit) == expected
    assert run("normal-difference", data=read_table(path, missing=["ND", "*"]), **omit) == expected
    coded = path.read_text().replace("*", "-999.0")
    for table in (text(coded), pd.read_csv(io.StringIO(coded))):
        assert run("normal-difference", data=table, missing=-999, **omit) == expected


def test_masked_words_bytes_times_and_data_sets_are_read():
    cured = np.ma.masked_equal(["yes", "no", "?", "yes"], "?")
    assert run("binomial", cured, margin=(0.1, 0.99), nan_policy="omit").estimate == 2 / 3
    expected = run("normal-difference", data=SITES, groups=("old", "new"), **LOTS)
    for data in (dict(SITES) | {"lot": SITES.lot.to_numpy().astype("S")}, pa.dataset.dataset(pa.table(SITES))):
        assert run("normal-difference", data=data, groups=("old", "new"), **LOTS) == expected
    dated = SITES.assign(day=pd.Timestamp("2024-03-09") + pd.to_timedelta(SITES.site, "D"))
    for day in (
        pd.Timestamp("2024-03-10"),
        np.datetime64("2024-03-10T00:00"),
        datetime.date(2024, 3, 10),
        "2024-03-10",
    ):
        assert run("normal-difference", data=dated, where={"day": day}, **LOTS).n == (20, 12)


def test_times_with_a_zone_are_labelled_in_it():
    days = pl.Series([datetime.datetime(2024, 3, 9 + site) for site in SITES.site]).dt.replace_time_zone("Asia/Tokyo")
    each = run("normal-difference", data=dict(SITES) | {"day": days}, by="day", **LOTS)
    assert str(each.labels[0]) == "2024-03-10 00:00:00+09:00"


@given(st.permutations(range(len(SITES))))
def test_the_order_of_rows_changes_no_estimate(order):
    words = {"covariates": "site", "categories": "site", "groups": ("new", "old"), **LOTS}
    assert run("linear", data=SITES.iloc[order], **words).estimates == close(
        run("linear", data=SITES, **words).estimates, 1e-9
    )
