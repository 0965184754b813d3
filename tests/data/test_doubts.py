"""A doubt that could change the verdict is settled or refused."""

import numpy as np
import pandas as pd
import pytest
from support.data import frame

import eqkit
from eqkit import InputError, Procedure, run
from eqkit._cli import main

REMISSION = pd.DataFrame(frame("remission"))
CLINICAL = REMISSION.assign(CNSR=1 - REMISSION.relapsed).drop(columns="relapsed")
TIMES = {"column": "weeks", "group": "treatment", "groups": ("6-MP", "control"), "ratio": True, "margin": (0.5, 9)}
ARMS = {"column": "y", "group": "arm", "margin": 1}


def batches(labels):
    return {"y": np.random.default_rng(0).normal(size=12), "arm": ["new"] * 6 + ["old"] * 6, "k": labels}


def test_a_censoring_flag_is_read_only_by_its_own_keyword():
    expected = run("weibull-regression", data=REMISSION, event="relapsed", **TIMES).pvalue
    assert run("weibull-regression", data=CLINICAL, censored="CNSR", **TIMES).pvalue == expected
    reasons = CLINICAL.assign(CNSR=CLINICAL.CNSR * (1 + CLINICAL.index % 3))
    assert run("weibull-regression", data=reasons, censored="CNSR", **TIMES).pvalue == expected
    for data, words, cause in (
        (CLINICAL, {}, r"'CNSR' was not used.*censored=.*ignore='CNSR'"),
        (CLINICAL, {"event": "CNSR"}, "name it with censored="),
        (REMISSION, {"censored": "relapsed"}, "name it with event="),
        (REMISSION, {"censored": "relapsed", "event": "relapsed"}, "Give one of them"),
    ):
        with pytest.raises(InputError, match=cause):
            run("weibull-regression", data=data, **words, **TIMES)
    with pytest.raises(InputError, match="takes no censoring"):
        run("exponential-ratio", data=CLINICAL, column="weeks", group="treatment", margin=(0.5, 2))


def test_three_batches_a_group_are_refused_whatever_their_values():
    table = batches(np.repeat(range(6), 2))
    with pytest.raises(InputError, match=r"'k' was not used.*cluster=.*where=.*by=.*ignore='k'"):
        run("normal-difference", data=table, **ARMS)
    result = run("normal-difference", data=table, **ARMS, ignore=["k"])
    assert result.pvalue == run("normal-difference", table["y"][:6], table["y"][6:], margin=1).pvalue
    assert len(result.waived) == 1 and result.to_dict()["waived"] == list(result.waived)
    assert "You waived this doubt. Column 'k'" in str(result)
    assert not run("normal-difference", data=table, **ARMS, cluster="k").waived
    with pytest.raises(InputError, match="no column 'kk'"):
        run("normal-difference", data=table, **ARMS, ignore="kk")


def test_one_ignored_column_waives_no_other():
    table = batches(np.repeat(range(6), 2)) | {"lot": np.repeat(list("abcd"), 3)}
    with pytest.raises(InputError, match="'lot' was not used"):
        run("normal-difference", data=table, **ARMS, ignore="k")
    with pytest.raises(InputError, match="'lot' was not used"):
        run(
            "normal-difference",
            data=table | {"k": np.arange(12) // 2, "lot": np.arange(12) // 2 % 3 // 2 + 2 * (np.arange(12) > 5)},
            **ARMS,
            cluster="k",
        )


@pytest.mark.parametrize("labels", [[1] * 6 + [2] * 6, range(12), list("FM") * 6, [None] * 10 + ["late"] * 2])
def test_a_second_coding_an_id_a_sex_or_a_remark_is_no_cluster(labels):
    assert not run("normal-difference", data=batches(list(labels)), **ARMS, ignore=True).waived


def test_stacked_parameters_need_where():
    table = pd.DataFrame({"USUBJID": np.repeat(range(20), 3), "PARAMCD": ["ALT", "ALB", "BILI"] * 20})
    table = table.assign(arm=np.where(table.USUBJID < 10, "new", "old"), y=np.random.default_rng(0).normal(size=60))
    with pytest.raises(InputError, match="where="):
        run("normal-difference", data=table, **ARMS)
    assert run("normal-difference", data=table, **ARMS, where={"PARAMCD": "ALT"}).n == (10, 10)
    assert len(run("normal-difference", data=table, **ARMS, by="PARAMCD").labels) == 3


def test_the_advice_for_single_readings_is_not_to_average_them():
    with pytest.raises(InputError, match="Keep one row of each cluster"):
        run("variance-ratio", data=batches(np.repeat(range(6), 2)), **ARMS | {"margin": (0.5, 2)}, cluster="k")


def test_coded_grades_are_no_frequencies():
    rng = np.random.default_rng(0)
    table = {"y": rng.integers(0, 2, 60), "arm": ["a", "b"] * 30}
    table |= {name: rng.integers(1, 4, 60) for name in ("AGEGR1N", "ECOG_N")}
    assert not run("proportion-difference", data=table, **ARMS | {"margin": 0.3}, ignore=True).waived


@pytest.mark.parametrize(
    "words", [{}, {"success": "Y"}, {"nan_policy": "omit"}, {"success": "Y", "nan_policy": "omit"}]
)
@pytest.mark.parametrize("no", [None, "", "N"])
def test_a_flag_that_is_blank_or_n_where_it_is_not_y(words, no):
    table = {"arm": ["new"] * 50 + ["old"] * 50, "y": ["Y"] * 20 + [no] * 30 + ["Y"] * 6 + [no] * 44}
    assert run("proportion-difference", data=table, **ARMS | {"margin": 0.1}, **words).estimate == pytest.approx(0.28)


def test_ones_and_blanks_are_refused_until_success_says():
    table = {"arm": ["a", "b"] * 10, "y": [1.0] * 7 + [np.nan] * 13}
    with pytest.raises(InputError, match="success=1"):
        run("proportion-difference", data=table, **ARMS | {"margin": 0.3}, nan_policy="omit")
    assert run("proportion-difference", data=table, **ARMS | {"margin": 0.3}, success=1).estimate == pytest.approx(0.1)


@pytest.mark.parametrize("blank", ["", None, [None]])
def test_where_selects_blank_cells(blank):
    table = batches(["LOCF", None, "", np.nan] * 3)
    assert sum(run("normal-difference", data=table, **ARMS, where={"k": blank}).n) == 9


def test_labels_that_differ_in_case_need_label_case():
    table = batches(range(12)) | {"arm": ["New"] + ["new"] * 5 + ["old"] * 6}
    words = {"data": table, **ARMS, "groups": ("new", "old")}
    with pytest.raises(InputError, match="label_case="):
        run("normal-difference", **words)
    assert [run("normal-difference", **words, label_case=case).n for case in ("ignore", "respect")] == [(6, 6), (5, 6)]


def test_logged_says_what_the_values_are():
    teeth = frame("tooth_growth")
    x, y = teeth["length"][:30], teeth["length"][30:]
    ratio = Procedure("lognormal-ratio", margin=(0.8, 1.25))
    with pytest.raises(InputError, match=r"logged=True.*logged=False"):
        ratio(np.log(x), np.log(y))
    assert ratio(np.log(x), np.log(y), logged=True).pvalue == pytest.approx(ratio(x, y).pvalue)
    assert ratio(np.log(x), np.log(y), logged=False).estimate == pytest.approx(
        np.exp(np.log(np.log(x) / np.log(y)).mean())
    )
    with pytest.raises(InputError, match="to the base 10"):
        ratio(np.log10(x), np.log10(y), logged=True)
    words = {"column": "length", "group": "supplement", "covariates": "dose", "margin": 0.5}
    logs = run("lognormal-regression", data=teeth | {"length": np.log(teeth["length"])}, **words, logged=True)
    assert logs.pvalue == pytest.approx(run("lognormal-regression", data=teeth, **words).pvalue)


def test_heavy_tails_are_refused_but_not_by_chance_in_a_batch():
    rng, variance = np.random.default_rng(0), Procedure("normal-variance", margin=(0.5, 2))
    batch = rng.normal(size=(50, 5000))
    assert "tails of the data are heavier" in " ".join(variance(batch).notes)
    batch[0, 7] = 40
    with pytest.raises(InputError, match=r"normal=True.*index 7") as caught:
        variance(batch)
    assert caught.value.datasets == (7,)
    assert "tails" in variance(batch[:, 7], ignore=True).waived[0]
    assert not run("normal-variance", batch[:, 7], margin=(0.5, 2), normal=True).waived
    table = {"y": batch[:, :9].T.ravel(), "set": np.arange(9).repeat(50)}
    with pytest.warns(eqkit.InputWarning, match="could not be tested"):
        assert list(variance(data=table, column="y", by="set", on_error="skip").skipped) == [7]


def test_a_composite_hands_ignore_to_its_parts():
    both = eqkit.all_of(a=Procedure("lognormal-ratio", margin=(0, 125)), b=Procedure("normal-difference", margin=9))
    with pytest.raises(InputError, match=r"Part 'a'.*margin=\(0, 1.25\)"):
        both([3, 4, 6], [4, 5, 5])
    assert both([3, 4, 6], [4, 5, 5], ignore=True)["a"].waived


def test_the_command_line_has_a_flag_for_each_keyword(tmp_path, capsys):
    path = tmp_path / "times.csv"
    CLINICAL.assign(ln_weeks=np.log(CLINICAL.weeks)).to_csv(path, index=False)

    def output(*more):
        main(["run", "weibull-regression", str(path), "--group", "treatment", "--margin", "2", *more])
        return " ".join("".join(capsys.readouterr()).split())

    assert "--censored if 1" in output("--column", "weeks") and "--ignore CNSR" in output("--column", "weeks")
    assert "You waived" in output("--column", "weeks", "--ignore", "CNSR")
    assert "--logged false" in output("--column", "ln_weeks", "--censored", "CNSR")
    assert "1.26733" in output("--column", "ln_weeks", "--censored", "CNSR", "--logged", "--shared")
    main(["power", "lognormal-ratio", "--margin", "0.8", "1.25", "--n", "9", "--at", "1", "--cv", "8", "--ignore"])
    assert "You waived" in capsys.readouterr().out
