import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.checks import close
from support.crossover import MARGIN, WORDS, cv_alone, fit, interval, study

import eqkit
from eqkit import InputError

FULL = ("TRTR", "RTRT")
DESIGNS = [
    (("TR", "RT"), (9, 6)),
    (FULL, (8, 5)),
    (("TRR", "RTR", "RRT"), (4, 6, 5)),
    (("TRT", "RTR"), (7, 9)),
    (("TRR", "RTR"), (7, 6)),
    (("TR", "RT", "TT", "RR"), (6, 7, 5, 8)),
    (("TRRT", "RTTR", "TTRR", "RRTT"), (3, 4, 5, 3)),
]


def tost(frame, **settings):
    return eqkit.run("crossover", data=frame, **{**WORDS, "margin": MARGIN, **settings})


def rows_of(table):
    return list(zip(*table.values(), strict=True))


@pytest.mark.parametrize("lost", [0, 0.15])
@pytest.mark.parametrize(("sequences", "sizes"), DESIGNS)
def test_agrees_with_least_squares(sequences, sizes, lost):
    frame = study(sequences, sizes, lost=lost)
    result, full = tost(frame, sequence="sequence", subjects="fixed"), fit(frame)
    assert result.confidence_interval() == close(interval(frame), 1e-10)
    assert result.n == (frame.groupby("subject").size() > 1).sum()
    cvs = {name: cv for name, cv, *_ in rows_of(result.tables["variability"])}
    assert cvs.pop("pooled") == close(np.sqrt(np.expm1(full.scale)), 1e-10)
    repeated = [name for name in ("test", "reference") if any(each.count(name[0].upper()) > 1 for each in sequences)]
    assert cvs == {name: close(cv_alone(frame, name[0].upper()), 1e-10) for name in repeated}

    nested = fit(frame, "sequence + C(period) + treatment")
    pairs = {
        "sequence": (fit(frame, "C(period) + treatment"), nested),
        "subject within sequence": (nested, full),
        "period": (fit(frame, "subject + treatment"), full),
        "treatment": (fit(frame, "subject + C(period)"), full),
    }
    anova = {source: rest for source, *rest in rows_of(result.tables["anova"])}
    assert anova["residual"] == [full.df_resid, close(full.ssr, 1e-10), close(full.scale, 1e-10), None, None]
    for source, (without, within) in pairs.items():
        assert anova[source][:2] == [without.df_resid - within.df_resid, close(without.ssr - within.ssr, 1e-8)]
    assert anova["treatment"][4] == close(full.pvalues["treatment[T.T]"], 1e-8)
    assert anova["sequence"][3] == close(anova["sequence"][2] / anova["subject within sequence"][2], 1e-12)


def test_the_bundled_study_agrees_with_least_squares():
    frame = pd.DataFrame(eqkit.datasets.load("replicate_crossover"))
    frame["subject"] = frame["subject"].astype(str)
    both = tost(eqkit.read_table(eqkit.datasets.path("replicate_crossover")), column=["AUC", "Cmax"])
    for ends, column in zip(np.transpose(both.confidence_interval()), both.labels, strict=True):
        assert ends == close(interval(frame.assign(value=frame[column])), 1e-10)
    assert "made up" in eqkit.datasets.credit("replicate_crossover").lower()


def test_two_treatments_out_of_several():
    frame = study(("TRX", "RXT", "XTR", "TXR", "XRT", "RTX"), (3, 4, 3, 2, 4, 3), lost=0.08)
    result = tost(frame, groups=("T", "R"))
    assert result.confidence_interval() == close(interval(frame[frame["treatment"] != "X"]), 1e-10)
    assert result.unused == {"of 'X'": (frame["treatment"] == "X").sum()}
    assert tost(frame, groups=("T", "R"), sequences="TR. R.T .TR T.R .RT RT.").pvalue == result.pvalue
    with pytest.raises(InputError, match="do not tell which one is the test"):
        tost(frame)
    with pytest.raises(InputError, match="two treatments at a time, not 3"):
        tost(frame, groups=("T", "R", "X"))


def test_groups_dosed_in_periods_of_their_own():
    first, second = study(FULL, (4, 5)), study(FULL, (3, 4), seed=1)
    frame = pd.concat([first, second.assign(subject=second["subject"] + "b", period=second["period"] + 4)])
    assert tost(frame).confidence_interval() == close(interval(frame), 1e-10)


@pytest.mark.parametrize("labels", [("A", "B"), (1, 2), ("new", "old"), ("T1", "T2")])
def test_the_test_is_never_guessed(labels):
    frame = study(FULL, (4, 5))
    renamed = frame.assign(treatment=frame["treatment"].map(dict(zip("TR", labels, strict=True))))
    with pytest.raises(InputError, match="Name the two with groups=, the test first"):
        tost(renamed)
    named = tost(renamed, groups=labels)
    assert named.estimate == tost(frame).estimate
    assert f"where T is {labels[0]} and R is {labels[1]}" in str(named)


def test_labels_tell_the_roles_and_a_reversed_order_is_followed():
    frame = study(FULL, (4, 5)).sort_values("treatment")
    spelt = frame.assign(treatment=frame["treatment"].map({"T": "Test", "R": "Reference"}))
    assert tost(spelt).groups == ("Test", "Reference")
    assert tost(frame, groups=("R", "T")).estimate == close(1 / tost(spelt).estimate, 1e-12)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(0.5, 2))
def test_rows_subjects_and_periods_do_not_matter(seed, ratio):
    frame = study(FULL, (6, 5), lost=0.1)
    rng = np.random.default_rng(seed)
    factor = ratio ** (frame["treatment"] == "T")
    for name in ("subject", "period"):
        factor = factor * frame[name].map({label: rng.lognormal(0, 5) for label in frame[name].unique()})
    changed = frame.assign(value=frame["value"] * factor, period="day " + (20 - 5 * frame["period"]).astype(str))
    found = tost(changed.sample(frac=1, random_state=seed)).confidence_interval()
    assert found == close(ratio * np.array(tost(frame).confidence_interval()), 1e-10)


def test_data_sets_with_different_gaps_are_tested_together():
    frame = study(FULL, (7, 6)).sort_values(["subject", "period"], ignore_index=True)
    rng = np.random.default_rng(1)
    wide = frame.assign(**{name: frame["value"] * rng.lognormal(0, 0.2, len(frame)) for name in "abc"})
    # Columns a and b have as many rows but not as many subjects, and c has fewer rows.
    wide.loc[[0, 1, 2], "a"] = wide.loc[[4, 9, 14], "b"] = wide.loc[[8, 9, 10, 11], "c"] = np.nan
    long = wide.drop(columns="value").melt(list(frame.columns[:4]), var_name="quantity")
    for test in ({}, {"test": "expanding-limits", "margin": None}, {"test": "reference-scaled", "margin": None}):
        together = tost(wide, column=list("abc"), nan_policy="omit", **test)
        stacked = tost(long, by="quantity", nan_policy="omit", **test)
        for place, name in enumerate("abc"):
            alone = tost(wide, column=name, nan_policy="omit", **test)
            for batch in (together, stacked):
                assert np.transpose(batch.confidence_interval())[place] == close(alone.confidence_interval(), 1e-12)
                assert (batch.n[place], batch.reject[place]) == (alone.n, alone.reject)
                own = [row[1:] for row in rows_of(batch.tables["left_out"]) if row[0] == name]
                assert own == rows_of(alone.tables["left_out"])
        assert "b: Analysis of variance" in str(together)
        assert pickle.loads(pickle.dumps(together)) == together
    with pytest.raises(InputError, match="missing"):
        tost(wide, column="a")


@pytest.mark.parametrize("lost", [[], ["s0"], ["s0", "other s9"]])
def test_a_study_in_a_batch_lists_only_its_own_subjects_as_left_out(lost):
    first = study(("TR", "RT"), (6, 6)).assign(site="A")
    frame = pd.concat([first, first.assign(site="B", subject="other " + first["subject"])], ignore_index=True)
    frame.loc[frame["subject"].isin(lost), "value"] = np.nan
    left_out = tost(frame, by="site", nan_policy="omit").tables["left_out"]
    assert (left_out["subject"], left_out["site"]) == (lost, ["A", "B"][: len(lost)])


def test_the_report_says_who_was_left_out():
    frame = study(("TRR", "RTR", "RRT"), (4, 4, 4)).sort_values(["subject", "period"])
    gone = {"s0": [2, 3], "s4": [2, 3], "s5": [1], "s9": [1, 2, 3]}
    frame.loc[[period in gone.get(name, []) for name, period in frame[["subject", "period"]].values], "value"] = np.nan
    result = tost(frame, nan_policy="omit", subjects="fixed")
    assert rows_of(result.tables["sequences"]) == [("TRR", 4, 3, 1), ("RTR", 4, 2, 1), ("RRT", 3, 3, 0)]
    assert rows_of(tost(frame.dropna(), subjects="fixed").tables["sequences"])[-1] == ("not known", 1, 0, 1)
    assert rows_of(result.tables["left_out"]) == [
        ("s0", "TRR", "T--", "only one period"),
        ("s4", "RTR", "R--", "only one period"),
        ("s9", None, None, "no value in this data set"),
    ]
    assert tost(frame, nan_policy="omit", subjects="fixed", sequence="sequence").tables["sequences"]["subjects"] == [
        4,
        4,
        3,
    ]
    low, high = result.confidence_interval()
    assert f"{result.estimate:.2%} {low:.2%} {high:.2%}" in " ".join(str(result).split())
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["tables"] == result.tables


def test_a_table_for_each_sequence_gives_the_same():
    frame = study(FULL, (5, 7))
    tables = [
        frame[frame["sequence"] == each].pivot(index="subject", columns="period", values="value") for each in FULL
    ]
    procedure = eqkit.Procedure("crossover", sequences=FULL, margin=MARGIN)
    assert procedure(*tables).confidence_interval() == close(interval(frame), 1e-10)
    assert procedure(data=frame, **WORDS).pvalue == close(
        procedure(*(each.to_numpy() for each in tables)).pvalue, 1e-10
    )
    for spoilt, cause in (
        (tables[1].iloc[:, ::-1], "periods in order"),
        (tables[1].set_axis(["T1", "T2", "R1", "R2"], axis=1), "must be its periods"),
        (tables[1].iloc[:, :3], "4 columns"),
    ):
        with pytest.raises(InputError, match=cause):
            procedure(tables[0], spoilt)


def test_the_wide_two_by_two_gives_the_same():
    frame = study(("TR", "RT"), (5, 7))
    tables = [rows.pivot(index="subject", columns="treatment", values="value") for _, rows in frame.groupby("sequence")]
    wide = eqkit.run("lognormal-ratio", *tables, design="crossover", margin=MARGIN)
    assert wide.pvalue == close(tost(frame).pvalue, 1e-12)
    constant = [np.outer([1.1, 2.3, 0.7], ratios) for ratios in ([1.1, 1], [0.9, 1])]
    for tables in (constant, [each.astype(np.float32) for each in constant]):
        with pytest.raises(InputError, match="constant"):
            eqkit.run("lognormal-ratio", *tables, design="crossover", margin=MARGIN)


def changed(frame, subject, period, **values):
    frame = frame.copy()
    frame.loc[(frame["subject"] == subject) & (frame["period"] == period), list(values)] = list(values.values())
    return frame


SOUND = study(FULL, (4, 5))


@pytest.mark.parametrize(
    ("frame", "options", "cause"),
    [
        (
            changed(SOUND, "s3", 2, value=1.0).pipe(lambda f: pd.concat([f, f[f["value"] == 1]])),
            {},
            "'s3' has more .* '2'",
        ),
        (changed(SOUND, "s3", 2, value=0.0), {}, "'s3' has the value 0 in period '2'"),
        (changed(SOUND, "s6", 4, value=-2.5), {}, "'s6' has the value -2.5 in period '4'"),
        (SOUND[SOUND["sequence"] == "TRTR"], {}, "confounded with period.* only as TRTR"),
        (SOUND[SOUND["period"] == 1], {}, "No subject received both"),
        (SOUND[SOUND["treatment"] == "T"], {"groups": "T"}, "two treatments at a time, not 1"),
        (study(("TR", "RT"), (1, 1)), {}, "too few subjects"),
        (SOUND.assign(value=SOUND["period"] * 1.1), {}, "constant"),
        (SOUND, {"period": None}, "needs period="),
        (study(FULL, (20, 20)).assign(period=range(160)), {}, "160 different labels"),
        (SOUND, {"sequences": ["TRRT", "RTTR"]}, "received (TRTR|RTRT), .* none of the sequences"),
        (SOUND, {"sequences": ["TR", "RT"]}, "2 periods, but the data have 4"),
        (changed(SOUND, "s1", 3, sequence="RTRT"), {"sequence": "sequence"}, "'s1' is in two sequences"),
        (changed(SOUND, "s1", 3, treatment="R"), {"sequence": "sequence"}, "'s1' received TRRR"),
        (SOUND, {"sequences": ["AB", "BA"]}, "T for the test"),
        (SOUND, {"sequences": "TRTR"}, "at least two sequences"),
        (SOUND, {"sequences": ["TR", "RTR"]}, "same number of periods"),
        (SOUND, {"sequences": ["TR", "RT", "TR"]}, "TR twice"),
        (SOUND, {"sequences": ["TT", "RR"]}, "No subject received both"),
        (SOUND, {"sequences": {"TR", "RT"}}, "must be a list"),
    ],
)
def test_bad_input(frame, options, cause):
    with pytest.raises(InputError, match=cause):
        tost(frame, **options)


def test_an_error_names_the_data_set():
    frame = SOUND.assign(Cmax=changed(SOUND, "s3", 2, value=0.0)["value"])
    with pytest.raises(InputError, match=r"'s3' has the value 0 .* label 'Cmax'"):
        tost(frame, column=["value", "Cmax"])


def test_subjects_and_periods_that_changed_places_are_refused():
    with pytest.raises(InputError, match="more periods than subjects"):
        tost(SOUND, id="period", period="subject")
