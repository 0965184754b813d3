import io
import sys
from collections.abc import Mapping, Sequence
from types import SimpleNamespace

import attrs
import pytest

import eqkit


@attrs.frozen
class Total:
    value: float

    def __str__(self):
        return f"Total: {self.value:g}"

    def to_dict(self):
        return {"total": self.value}


def total(*, data, column: str, scale_by: float = 1.0, negate: bool = False):
    """Add up a column.

    Parameters
    ----------
    scale_by
        A factor for the sum.
    """
    if scale_by <= 0:
        raise eqkit.InputError("scale_by must be positive.")
    return Total(data[column].sum() * scale_by * (-1 if negate else 1))


def rows(*, data=None, extra: int = 0):
    return Total(extra + (0 if data is None else len(data["x"])))


def add(registry, name, **commands):
    registry.add_plugin(SimpleNamespace(eqkit_commands=eqkit.hookimpl(lambda: commands)), name)


@pytest.fixture(autouse=True)
def _commands(shell):
    shell.registry = eqkit.Registry(installed=False)
    add(shell.registry, "mine", total=total, rows=rows, seven=lambda: Total(7))


def test_options_become_flags_and_the_answer_text_or_json(shell):
    assert shell.text("total --dataset aircondit --column hours") == "Total: 1297\n"
    assert shell.json("total --dataset aircondit --column hours --scale-by 2 --negate") == {"total": -2594}
    assert shell.json("seven") == {"total": 7}


def test_a_file_is_read_with_the_reading_flags(shell, monkeypatch):
    shell.write("id;x\na;1,5\nb;2,25\nc;100\nd;5\n")
    assert shell.json("total data.csv --column x --decimal comma --skip-rows 4") == {"total": 8.75}
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"x\n1\n2\n")))
    assert shell.json("total - --column x") == {"total": 3}


def test_data_with_a_default_are_optional(shell):
    shell.write("x\n1\n2\n")
    assert (shell.json("rows --extra 3"), shell.json("rows data.csv")) == ({"total": 3}, {"total": 2})


def test_words_stay_words_and_a_mapping_is_a_repeated_flag(shell):
    def echo(
        *,
        names: Sequence[str] = (),
        sizes: Sequence[float] = (),
        keys: Sequence[str] | Sequence[int] = (),
        where: Mapping[str, Sequence[str]] | None = None,
    ):
        return SimpleNamespace(to_dict=lambda: {"got": [names, sizes, keys, where]})

    add(shell.registry, "other", echo=echo)
    got = shell.json("echo --names 007 1e3 true --sizes 007 2.5 --keys 007 0 x --where a 01 2 --where b=c")["got"]
    assert got == [["007", "1e3", "true"], [7, 2.5], ["007", 0, "x"], {"a": ["01", "2"], "b": ["c"]}]
    text = shell.text("echo --help")
    assert all(part in text for part in ("--names VALUE", "--sizes NUMBER", "--keys VALUE", "--where NAME [LABEL"))
    assert "all the labels to keep" in shell.error("echo --where a")


def test_help(shell):
    assert "total        add up a column" in shell.text("--help")
    text = shell.text("total --help")
    assert text.count("Add up a column.") == 1
    assert "A factor for the sum. (default: 1.0)" in text
    assert "--sheet" in text
    assert "[FILE]" not in shell.text("seven --help")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("totl", "Did you mean 'total'"),
        ("total --column x", "Give the data"),
        ("total data.csv", "needs --column"),
        ("total --dataset sleep --column extr", "Did you mean 'extra'"),
        ("total --dataset sleep --column extra --scale-by 0", "--scale-by must be positive"),
        ("total data.csv --dataset sleep --column x", "not both"),
        ("total data.csv --column x", "--skip-rows 5"),
        ("rows --sheet one", "--sheet needs a FILE"),
        ("seven data.csv", "Unexpected argument"),
    ],
)
def test_bad_input(shell, command, cause):
    shell.write("id,x\na,1\nb,2\nc,4\nTotal,7\n")
    assert cause in shell.error(command)


def test_the_core_wins_a_clash_and_two_plugins_are_both_named(shell):
    add(shell.registry, "other", list=rows, total=rows)
    assert "models" in shell.json("list")
    assert "'list' of other is ignored" in shell.run("--help").err
    assert "both mine and other" in shell.error("total")


@pytest.mark.parametrize(
    ("hook", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: {"bad": 3}, "must be a function"),
        (lambda: {"bad": lambda: "text"}, "to_dict()"),
        (lambda: {"bad": lambda: sys.exit(0)}, "sys.exit(0)"),
    ],
)
def test_a_broken_command_harms_only_itself(shell, hook, cause):
    shell.registry.add_plugin(SimpleNamespace(eqkit_commands=eqkit.hookimpl(hook)), "faulty")
    ran = shell.run("bad")
    assert ran.status != 0
    assert cause in ran.err
    assert shell.run("seven") == (0, "Total: 7\n", "")
    assert "add up a column" in shell.text("--help")
