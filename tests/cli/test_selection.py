"""The flags that select from a table."""

import csv
import io

import pandas as pd
import pyreadstat
import pytest
from support.checks import close
from support.data import frame

import eqkit

DOSES = "run normal-difference --dataset tooth_growth --column length --group supplement --groups VC OJ --margin -9 4"


def test_flags_select_what_the_keywords_do(shell):
    settings = {"column": "length", "group": "supplement", "groups": ("VC", "OJ"), "margin": (-9, 4)}
    each = eqkit.run("normal-difference", data=frame("tooth_growth"), by="dose", **settings)
    answer = shell.json(f"{DOSES} --by dose --adjust bh")
    assert (answer["labels"], answer["pvalue"]) == (["0.5", "1", "2"], list(each.adjusted("bh").pvalue))
    assert shell.json(f"{DOSES} --where dose=2")["pvalue"] == close(each.pvalue[2], 1e-10)
    assert shell.json(f"{DOSES} --where dose 1 2")["unused"] == {"where dose is not 1 or 2": 20}
    assert "all the labels to keep" in shell.error(f"{DOSES} --where dose")
    assert "not both" in shell.error(f"{DOSES} --csv --json")
    shell.text(f"{DOSES} --by dose --plot forest.png")
    assert (shell.folder / "forest.png").stat().st_size > 5000


def test_csv_keeps_a_formula_as_text(shell):
    labels = ["=1+1", "@x", "-20", "-a", '"a,b"']
    shell.write("lot,x\n" + "".join(f"{label},{x}\n" for label in labels for x in (-1.5, -2.25, -4)))
    rows = list(
        csv.DictReader(io.StringIO(shell.text("run normal-difference data.csv --column x --by lot --margin 9 --csv")))
    )
    assert [row["lot"] for row in rows] == ["'=1+1", "'@x", "-20", "'-a", "a,b"]
    assert float(rows[0]["estimate"]) == close(-7.75 / 3, 1e-15)


def test_a_reference_that_comes_first_in_the_file_is_put_second(shell):
    shell.write("product,auc\nR,104\nR,131\nR,96\nR,118\nR,125\nT,61\nT,48\nT,70\nT,55\n")
    command = "run lognormal-ratio data.csv --column auc --group product --margin 0.8 inf"
    answer = shell.json(command)
    assert (answer["estimate"], answer["conclusion"]) == (close(0.508083, 1e-6), "different")
    ran = shell.run(f"{command} --groups R T")
    assert "R / T" in ran.out


@pytest.mark.parametrize("names", ["P1 P2", "1 2"])
def test_periods_are_read_by_the_labels_of_the_sequences(shell, names):
    rows = "TR,88,121\nTR,95,140\nTR,70,98\nTR,102,133\nRT,130,99\nRT,118,80\nRT,141,110\n"
    command = f"run lognormal-ratio data.csv --design crossover --column {names} --group Seq --margin 0.8 1.25"
    shell.write(f"Seq,{names.replace(' ', ',')}\n{rows}")
    assert shell.json(command)["estimate"] == close(0.729740, 1e-6)
    shell.write(f"Seq,{names.replace(' ', ',')}\n{rows.replace('TR', 'AB').replace('RT', 'BA')}")
    assert "not periods" in shell.error(command)


@pytest.mark.parametrize(
    ("content", "command", "flag", "estimate"),
    [
        ("arm,y,size\nnew,60,5000\nold,60,10000\n", "poisson-ratio --margin .8 1.25", "--exposure", 2),
        (
            "arm,y,size\na,yes,60\na,No,40\nb,YES,85\nb,no,15\n",
            "proportion-difference --margin .1",
            "--frequency",
            -0.25,
        ),
    ],
)
def test_aggregated_rows_are_warned_of_with_the_flag_that_reads_them(shell, content, command, flag, estimate):
    shell.write(content)
    command = f"run {command} --column y --group arm".replace(" --margin", " data.csv --margin")
    assert f"name it with {flag}." in shell.run(command).err
    assert shell.json(f"{command} {flag} size")["estimate"] == estimate
    assert not shell.run(f"{command} {flag} size").err


def test_a_missing_outcome_is_not_a_failure(shell):
    shell.write("id,y\n1,well\n2,ill\n3,NA\n4,Well\n")
    command = "run binomial data.csv --column y --success well --margin 0.2 0.9"
    assert "row 4, column 'y': the value is missing" in shell.error(command)
    assert shell.json(f"{command} --omit-missing")["estimate"] == 2 / 3


@pytest.mark.parametrize("slip", ["a.", "\uff41"])
def test_rows_lost_to_a_stray_spelling_are_reported_even_beside_csv(shell, slip):
    shell.write(f"g,x\na,1\n{slip},2.5\na,4\nb,3\nb,7\n")
    command = "run normal-difference data.csv --column x --group g --groups a b --margin 9 --csv"
    assert "Column 'g' has both 'a' and" in shell.error(command)
    ran = shell.run(f"{command} --ignore")
    assert "note: Not used: 1 row of" in ran.err


def test_labels_may_start_with_a_dash_and_marks_may_be_named(shell):
    shell.write("lot,x\n" + "".join(f"{lot},{x}\n" for lot in ("-ve", "+ve") for x in (1.5, 2.25, "*", 4.5)))
    command = "run normal-difference data.csv --column x --group lot --groups +ve -ve --margin 3 --omit-missing"
    assert "name it with --missing" in shell.error(command)
    assert shell.json(f"{command} --missing '*'")["groups"] == ["+ve", "-ve"]


def test_categories_and_skipping_have_flags(shell):
    adjusted = "run linear --dataset tooth_growth --column length --group supplement --covariates dose --margin 9"
    assert shell.json(f"{adjusted} --categories dose")["covariates"] == {"dose": "as 3 labels against '0.5'"}
    shell.write("lot,x\na,1.5\na,2.5\na,4.1\nb,3.3\n")
    command = "run normal-difference data.csv --column x --by lot --margin 9"
    assert list(shell.json(f"{command} --on-error skip")["skipped"]) == ["b"]


def test_a_file_of_another_program_is_read(shell):
    pyreadstat.write_sav(pd.DataFrame(frame("tooth_growth")), shell.folder / "teeth.sav")
    words = "--column length --group supplement --by dose --margin 9"
    expected = shell.json(f"run normal-difference --dataset tooth_growth {words}")
    assert shell.json(f"run normal-difference teeth.sav {words}")["pvalue"] == expected["pvalue"]
