"""`eqkit run` gives the library's answers, and words its refusals in flags."""

import pytest

import eqkit

PLANTS = eqkit.datasets.load("plant_growth")
CTRL, TRT1 = (PLANTS["weight"][PLANTS["group"] == name] for name in ("ctrl", "trt1"))
HOURS = "run gamma-shape --dataset aircondit7 --column hours"
WEIGHTS = "run normal-difference --dataset plant_growth --column weight --group group"
TWO = f"{WEIGHTS} --groups trt1 ctrl"
PAIRS = "run normal-difference data.csv --column x --group g --id id --paired --margin 3"


def agrees(answer, result):
    """Apart from the call, which spells out how the data were given."""
    expected = result.to_dict()
    del expected["call"]
    return {key: answer[key] for key in expected} == expected


def test_the_failure_times_are_inconclusive(shell):
    shell.write(eqkit.datasets.path("aircondit7").read_bytes(), "aircondit7.csv")
    report = shell.text("run gamma-shape aircondit7.csv --column hours --margin 0.6 1.4")
    assert "inconclusive (p = 0.0707)" in report
    assert report == shell.text(f"{HOURS} --margin 0.6 1.4")


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ("--margin 1", {"margin": 1}),
        ("--margin=1", {"margin": 1}),
        ("--margin -1e-3 inf", {"margin": (-1e-3, float("inf"))}),
        ("--margin -inf -.1", {"margin": (-float("inf"), -0.1)}),
        ("--margin \u22121 1E0 --alpha 0.1", {"margin": 1, "alpha": 0.1}),
        ("--equal-var false --margin 1", {"margin": 1, "equal_var": False}),
        ("--equal-var=No --margin 1", {"margin": 1, "equal_var": False}),
        (
            "--test significance --null -1e-1 --alternative less",
            {"test": "significance", "null": -0.1, "alternative": "less"},
        ),
    ],
)
def test_flags_mean_what_the_keywords_do(shell, flags, settings):
    assert agrees(shell.json(f"{TWO} {flags}"), eqkit.run("normal-difference", TRT1, CTRL, **settings))


@pytest.mark.parametrize(
    "settings", [{"test": "posterior", "prior": "flat"}, {"approximation": "saddlepoint", "form": "barndorff-nielsen"}]
)
def test_options_reach_the_test_and_the_approximation(shell, settings):
    flags = " ".join(f"--{name} {value}" for name, value in settings.items())
    expected = eqkit.run("gamma-shape", eqkit.datasets.load("aircondit7")["hours"], margin=(0.5, 2), **settings)
    assert agrees(shell.json(f"{HOURS} --margin 0.5 2 {flags}"), expected)


def test_the_order_of_groups_is_stated_and_can_be_chosen(shell):
    report = shell.text(f"{TWO} --margin 1")
    assert "Sample 1: weight where group is trt1 (10 rows)\nSample 2: weight where group is ctrl" in report
    assert "Not used: 10 rows of 'trt2'" in report
    swapped = shell.json(f"{WEIGHTS} --groups CTRL trt1 --margin 1")
    assert [sample["group"] for sample in swapped["samples"]] == ["ctrl", "trt1"]
    assert swapped["estimate"] == pytest.approx(CTRL.mean() - TRT1.mean())


def test_groups_come_as_they_first_appear(shell):
    shell.write("g,x\nz,5\na,1\nz,7\na,2\n")
    assert shell.json("run normal-difference data.csv --column x --group g --margin 1")["estimate"] == 4.5


def test_a_lone_group_is_tested_only_on_request(shell):
    shell.write("g,x\n-20C,5\n-20C,7\n")
    command = "run normal-difference data.csv --column x --group g --margin 1"
    assert "only one group" in shell.error(command)
    assert shell.json(f"{command} --groups -20C")["estimate"] == 6


def test_pairs_are_matched_by_id_not_by_order(shell):
    shell.write("g,id,x\na,1,1\na,2,5\na,3,9\nb,3.0,8\nb,1,0.5\nb,2,3\n")
    assert agrees(shell.json(PAIRS), eqkit.run("normal-difference", [1, 5, 9], [0.5, 3, 8], paired=True, margin=3))


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("b,4,1", "row 6, column 'id': id '4' has no partner in group 'a'"),
        ("a,4,1", "row 6, column 'id': id '4' has no partner in group 'b'"),
        ("b,2,1", "row 6, column 'id': id '2' is in group 'b' twice, here and in row 5"),
        ("b,,1", "row 6, column 'id': the id is missing"),
    ],
)
def test_ids_must_match_one_to_one(shell, last, message):
    shell.write(f"g,id,x\na,1,1\na,2,5\nb,1,8\nb,2,3\n{last}\n")
    assert message in shell.error(PAIRS)
    if "twice" in message:
        assert message in shell.error(f"{PAIRS} --omit-missing")
    else:
        assert sum(shell.json(f"{PAIRS} --omit-missing")["unused"].values()) == 1


def test_a_missing_value_is_refused_or_takes_its_pair_along(shell):
    shell.write("g,id,x\na,1,1\na,2,NA\na,3,9\nb,3,8\nb,1,0.5\nb,2,3\n")
    assert "row 3, column 'x': the value is missing. Use --omit-missing" in shell.error(PAIRS)
    answer = shell.json(f"{PAIRS} --omit-missing")
    assert (answer["n"], answer["estimate"]) == (2, 0.75)
    assert [sample["omitted"] for sample in answer["samples"]] == [1, 1]


def test_rows_without_a_group_are_refused_or_counted(shell):
    shell.write("g,x\na,1\na,2\n,7\nb,3\nb,5\n")
    command = "run normal-difference data.csv --column x --group g --margin 1"
    assert "row 4, column 'g': the group is missing" in shell.error(command)
    assert "Not used: 1 row without a group" in shell.text(f"{command} --omit-missing")


def test_independent_columns_may_differ_in_length_but_pairs_may_not(shell):
    shell.write("a,b\n1,2\n3,5\n8,\n7\n")
    command = "run normal-difference data.csv --column a b --margin 1"
    assert agrees(shell.json(command), eqkit.run("normal-difference", [1, 3, 8, 7], [2, 5], margin=1))
    versus = shell.json("run normal-difference --paired no data.csv --column a --versus b --margin 1")
    assert shell.json(command) | {"call": None} == versus | {"call": None}
    assert "row 4, column 'b'" in shell.error("run normal-difference --paired data.csv --column a b --margin 1")


def test_a_gap_inside_a_column_is_a_missing_value(shell):
    shell.write("a,b\n1,2\n3,\n8,5\n")
    assert "row 3, column 'b'" in shell.error("run normal-difference data.csv --column a b --margin 1")


def test_published_figures_stand_in_for_samples(shell):
    first, second = eqkit.Summary(19, -17.1, 3.8), eqkit.Summary(21, 5, 1)
    answer = shell.json("run normal-difference --summary 19 -17.1 3.8 --summary 21 5 1 --margin 2")
    assert agrees(answer, eqkit.run("normal-difference", first, second, margin=2))
    answer = shell.json(f"{WEIGHTS} --groups ctrl --summary 21 5 1 --margin 2")
    assert agrees(answer, eqkit.run("normal-difference", CTRL, second, margin=2))
    answer = shell.json("run estimate --estimate 0.4 0.2 18 --margin 1")
    assert agrees(answer, eqkit.run("estimate", eqkit.Estimate(0.4, 0.2, 18), margin=1))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "Give a command"),
        ("rnu", "Did you mean 'run'?"),
        ("run", "Give a model"),
        ("run gama-shape", "Did you mean 'gamma-shape'?"),
        (HOURS, "needs --margin LOW HIGH"),
        (f"{HOURS} --margin 1", "Give both ends: --margin LOW HIGH"),
        (f"{HOURS} --margin 2 1", "reversed"),
        (f"{HOURS} --margin 1 2 3", "two ends"),
        (f"{HOURS} --margin 0,5 2", "write decimals with a point"),
        (f"{HOURS} --margin nan 2", "'nan' is not a number"),
        (f"{HOURS} --margin 0.5 2 --margin 0.6 2", "--margin is given twice"),
        (f"{HOURS} --margin 0.5 2 --alpha 5", "--alpha must be above 0 and below 0.5"),
        (f"{HOURS} --margin 0.5 2 --aplha 0.1", "did you mean --alpha?"),
        (f"{HOURS} --margin 0.5 2 --prior flat", "goes with --test posterior"),
        (f"{HOURS} --margin 0.5 2 --test posterior --prior flta", "Did you mean 'flat'?"),
        (f"{HOURS} --margin 0.5 2 --test posterior --approximation exact", "leave --approximation out"),
        (f"{HOURS} --margin 0.5 2 --test significance --null 1", "leave --margin out"),
        (f"{HOURS} --test significance --null __import__", "--null: '__import__' is not a number"),
        (f"{HOURS} --margin 0.5 2 --groups a", "--group"),
        ("run gamma-shape --column hours --margin 0.5 2 x.csv", "put FILE straight after MODEL"),
        ("run gamma-shape aircondit7.csv --column hours --margin 0.5 2", "--dataset aircondit7"),
        ("run gamma-shape x.csv --dataset iris --column hours --margin 0.5 2", "not both"),
        ("run gamma-shape x.csv y.csv --column hours --margin 0.5 2", "Unexpected argument 'y.csv'"),
        ("run gamma-shape --dataset irsi --column x --margin 0.5 2", "Did you mean 'iris'?"),
        ("run gamma-shape --dataset iris --margin 0.5 2", "--column"),
        ("run normal-difference --dataset urine --column ph urea calc --margin 1", "Name a column for each sample"),
        ("run gamma-shape --counts 1 2 --margin 0.5 2", "takes a file, not --counts"),
        ("run estimate --margin 1", "--estimate VALUE SE [DF]"),
        ("run estimate --dataset aircondit --column hours --margin 1", "takes --estimate VALUE SE [DF], not obs"),
        ("run estimate --estimate 1 --margin 1", "got 1 number"),
        ("run estimate --estimate 1 2 --column x --margin 1", "--column needs a FILE"),
        ("run normal-difference --summary 2.5 1 1 --margin 1", "--summary: n must be a whole number"),
        (f"{WEIGHTS} --margin 1", "3 groups ('ctrl', 'trt1', 'trt2')"),
        (f"{WEIGHTS} --groups ctrl trt3 --margin 1", "no group 'trt3'"),
        (f"{WEIGHTS} --groups ctrl CTRL --margin 1", "'ctrl' twice"),
        (f"{TWO} --margin 1 --paired", "need --id"),
        (f"{TWO} --margin 1 --paired=maybe", "neither true nor false"),
        (f"{TWO} --margin 1 --id x", "takes independent samples"),
        ("run normal-difference --dataset urine --column ph PH --margin 1", "asked for twice"),
    ],
)
def test_bad_input_gets_one_clear_message(shell, command, message):
    assert message in shell.error(command)


def test_a_faulty_sample_is_named_by_its_group(shell):
    shell.write("g,x\na,1\na,2\nb,3\n")
    assert "Sample 2 is x where g is b" in shell.error("run normal-mvr data.csv --column x --group g --margin 1")


def test_a_crossover_has_a_table_for_each_sequence(shell):
    shell.write("seq,R,T\nTR,11,10\nRT,13,14\nTR,11.5,12\nRT,8.6,8\nTR,9.4,9\n")
    answer = shell.json("run lognormal-ratio data.csv --design crossover --column T R --group seq --margin 0.8 1.25")
    sequences = [[10, 11], [12, 11.5], [9, 9.4]], [[14, 13], [8, 8.6]]
    assert agrees(answer, eqkit.run("lognormal-ratio", *sequences, design="crossover", margin=(0.8, 1.25)))


def test_a_regression_takes_its_response_first(shell):
    urine = eqkit.datasets.load("urine")
    covariates = {name: urine[name] for name in ("cond", "calc")}
    expected = eqkit.run("logistic", urine["r"], covariates, interest="cond", margin=0.2, nan_policy="omit")
    answer = shell.json("run logistic --dataset urine --column r cond calc --interest cond --margin 0.2 --omit-missing")
    assert agrees(answer, expected)
