"""A plugin's pieces get flags, samples and a place in `eqkit list` from the registry and their layout alone."""

from importlib import metadata
from typing import Any, Literal

import numpy as np
import pytest

import eqkit
from eqkit.interfaces import Layout

MEANS = eqkit.model("normal-difference")
ROWS = "g,id,y,a,b\nT,1,0,1,10\nT,2,1,2,20\nR,2,1,3,30\nR,1,0,4,40\n"


@pytest.fixture
def probe(shell):
    """Registers a model with a given layout, and returns a record of what that model is handed."""
    seen = {}

    def register(**layout):
        class Probe:
            """Records 100% of its input.

            Parameters
            ----------
            steps : int
                How many, in % of all.
            """

            name, parameter = "probe", MEANS.parameter

            def __init__(
                self,
                *,
                steps: int = 1,
                weights: tuple[float, ...] = (),
                interest: "int | str | None" = None,
                design: Literal["x", "y"] = "x",
                tag: str = "",
                cov: Any = None,
                sheet: float = 0,
            ):
                self.layout = Layout(**layout)
                seen.update(steps=steps, weights=weights, interest=interest, design=design, tag=tag)
                seen.update(cov=cov, sheet=sheet)

            def reduce(self, *samples):
                seen["samples"] = samples
                return MEANS.reduce(np.array([[1.0, 2.0]]))

            def exact_pivot(self, data):
                return data

        shell.registry = eqkit.Registry()
        shell.registry.register(Probe)
        shell.write(ROWS)
        return seen

    return register


def tables(seen):
    return [(s.columns, s.values[0].tolist()) if hasattr(s, "columns") else s[0].tolist() for s in seen["samples"]]


def test_option_values_follow_the_annotations(shell, probe):
    seen = probe()
    flags = "--steps 3 --weights -1e-2 --interest b --design y --tag 007 --cov 2 --model-sheet 4"
    shell.text(f"run probe data.csv --column a --ignore --margin 1 {flags}")
    del seen["samples"]
    assert repr(seen) == repr(
        {"steps": 3, "weights": (-0.01,), "interest": "b", "design": "y", "tag": "007", "cov": 2, "sheet": 4.0}
    )
    shell.text("run probe data.csv --column a --ignore --margin 1 --interest -1")
    assert repr(seen["interest"]) == "-1"
    assert "'2.5' is not a whole number" in shell.error("run probe data.csv --column a --ignore --margin 1 --steps 2.5")


def test_help_shows_the_options_of_the_chosen_pieces(shell, probe):
    probe()
    text = shell.text("run probe --test significance --help")
    for part in ("Records 100% of", "How many, in % of all. (default: 1)", "--design x|y", "--null", "examples:"):
        assert part in text
    assert "--prior" not in text


@pytest.mark.parametrize(
    "content",
    ["a,b\n4,1\n2,9\n", ",A,B\nB,2,9\nA,4,1\n", '"a";"b"\n"a";4,0;1\n"b";2;9\n', "name\ta\tb\t\n\na\t4\t1\nb\t2\t9\n"],
)
def test_a_matrix_comes_from_a_file_with_its_labels(shell, probe, content):
    seen = probe(tables=(0,))
    shell.write(content, "cov.csv")
    shell.text("run probe data.csv --column a b --ignore --margin 1 --cov cov.csv")
    assert {name: column.tolist() for name, column in seen["cov"].items()} == {"a": [4, 2], "b": [1, 9]}


def test_a_matrix_without_labels(shell, probe):
    seen = probe()
    shell.workbook("cov.xlsx", Only=[[4, 1], [2, 9]])
    shell.text("run probe data.csv --column a --ignore --margin 1 --cov cov.xlsx")
    assert seen["cov"].tolist() == [[4, 1], [2, 9]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n4\n1,9\n", "row 3 has 2 cells"),
        ("a,b\n4,NA\n1,9\n", "row 2: a value is missing"),
        (",a,b\na,4,1\nc,1,9\n", "labels its rows 'a', 'c'"),
        ("a,a\n4,1\n1,9\n", "same name"),
        ("a,b\n", "no numbers"),
    ],
)
def test_a_faulty_matrix(shell, probe, content, message):
    probe()
    shell.write(content, "cov.csv")
    assert message in shell.error("run probe data.csv --column a --margin 1 --cov cov.csv")


def test_a_table_for_each_group(shell, probe):
    seen = probe(samples=(2,), tables=(0, 1))
    shell.text("run probe data.csv --column b a --group g --groups R T --margin 1")
    assert tables(seen) == [(("b", "a"), [[30, 3], [40, 4]]), (("b", "a"), [[10, 1], [20, 2]])]
    assert "--versus" in shell.error("run probe data.csv --column b a --margin 1")


def test_tables_side_by_side_share_their_names(shell, probe):
    seen = probe(samples=(2,), tables=(0, 1))
    shell.text("run probe data.csv --column y a --versus id b --group g --groups T --margin 1")
    assert tables(seen) == [(("y", "a"), [[0, 1], [1, 2]]), (("y", "a"), [[1, 10], [2, 20]])]
    assert "they must match" in shell.error("run probe data.csv --column y a --versus b --margin 1")


def test_a_response_and_its_covariates(shell, probe):
    seen = probe(samples=(2,), paired=True, tables=(1,))
    shell.write(ROWS.replace("3,30", "3,"))
    shell.text("run probe data.csv --column y a b --ignore --margin 1 --omit-missing")
    assert tables(seen) == [[0, 1, 0], (("a", "b"), [[1, 10], [2, 20], [4, 40]])]


def test_counts(shell, probe):
    seen = probe(samples=(2,), summaries=(eqkit.Counts,))
    shell.text("run probe --counts 12 30 --counts 0 7.5 --margin 1")
    assert seen["samples"] == (eqkit.Counts(12, 30), eqkit.Counts(0, 7.5))


def test_a_fault_in_a_plugin_is_not_blamed_on_the_input(shell, probe, monkeypatch):
    probe(minimum="two")
    ran = shell.run("run probe data.csv --column a --margin 1")
    assert (ran.status, ran.err.count("\n")) == (1, 1)
    monkeypatch.setenv("EQKIT_TRACEBACK", "1")
    with pytest.raises(TypeError):
        shell.run("run probe data.csv --column a --margin 1")


def test_list_shows_plugins_and_working_combinations(shell, probe):
    probe()
    models = {model["name"]: model for model in shell.json("list")["models"]}
    assert models["gamma-shape"]["plugin"] == "eqkit_gamma_shape"
    assert {"exact", "saddlepoint"} <= set(models["gamma-shape"]["combinations"]["umpu"])
    assert models["probe"]["combinations"]["tost"] == ["exact"]
    assert "umpu" not in models["probe"]["combinations"]
    assert "probe  [eqkit.register]  Records 100% of its input." in shell.text("list")


def test_list_is_short_and_gives_details_on_request(shell):
    lines = shell.text("list").splitlines()
    assert len(lines) < 85
    assert max(map(len, lines)) <= 100
    assert "paired (default: False)" in shell.text("list normal-difference")
    assert "gamma-shape" in shell.text("list umpu")
    assert "normal-difference" not in shell.text("list saddlepoint")
    assert "Proschan" in shell.text("list aircondit")
    assert [model["name"] for model in shell.json("list binomial")["models"]] == ["binomial"]
    assert "Did you mean 'umpu'" in shell.error("list umup")


def test_a_plugin_that_fails_to_load_is_named_and_stops_nothing(shell, monkeypatch):
    points = [*metadata.entry_points(group="eqkit"), metadata.EntryPoint("absent", "eqkit_absent", "eqkit")]
    monkeypatch.setattr(metadata, "entry_points", lambda group: points)
    shell.registry = eqkit.Registry()
    assert "Plugins that failed to load\n  eqkit_absent: ModuleNotFoundError" in shell.text("list")
    assert list(shell.json("list")["failed_plugins"]) == ["eqkit_absent"]
    shell.registry = eqkit.Registry()
    ran = shell.run("run estimate --estimate 0 1 --margin 3")
    assert ran.status == 0
    assert ran.err.startswith("eqkit: note: Plugin 'eqkit_absent' failed to load")


def test_every_installed_model_has_help(shell):
    for entry in eqkit.Registry().entries("model"):
        for command in ("run", "power", "sample-size"):
            text = shell.text(f"{command} {entry.name} --help")
            assert all(f"{name.replace('_', '-')} " in text for name in entry.options)
            assert f"model {entry.name}:" in text


def test_the_report_has_the_options_of_a_piece_that_is_no_attrs_class(shell, probe):
    probe(samples=(1,))
    shell.write(ROWS)
    assert shell.json("run probe data.csv --column a --ignore --margin 9 --steps 3")["options"] == {"steps": 3}
