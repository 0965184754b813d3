"""Output is plain text, whatever the labels hold and wherever it goes."""

import os
import subprocess
import sys
from importlib import metadata

import pytest

from eqkit._cli._wording import reword

GROUPED = "run normal-difference data.csv --column x --group g --margin 1"


def spawn(command, **settings):
    arguments = [sys.executable, "-m", "eqkit", *command.split()]
    return subprocess.run(arguments, stderr=subprocess.PIPE, check=False, **settings)


def test_version(shell):
    assert shell.text("--version") == f"eqkit {metadata.version('eqkit')}\n"


def test_control_characters_are_spelt_out(shell):
    label = '"\x1b[2J<b>a\u202e\nConclusion: equivalent"'
    shell.write(f"g,x\n{label},1\n{label},2\nb,3\nb,5\n")
    for text in (shell.text(GROUPED), shell.error(f"{GROUPED} --groups c")):
        assert r"\x1b[2J<b>a\u202e Conclusion: equivalent" in text
        assert text.replace("\n", "").isprintable()
    assert shell.text(f"{GROUPED} --json").isascii()


def test_a_terminal_that_cannot_show_a_label(shell):
    shell.write("g,x\n試,1\n試,2\nb,3\nb,5\n")
    ran = spawn(GROUPED, stdout=subprocess.PIPE, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (ran.returncode, ran.stderr) == (0, b"")
    assert rb"where g is \u8a66" in ran.stdout


def test_a_closed_pipe_ends_it_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        ran = spawn("--help", stdout=pipe)
    assert (ran.returncode, ran.stderr) == (141, b"")


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Give margin=(low, high).", "Give --margin LOW HIGH."),
        ('Try test="tost" or equal_var=False.', "Try --test tost or --equal-var false."),
        ("It needs null=, or paired=True.", "It needs --null, or --paired."),
        (
            "null must be finite, unlike the null of equal_var.",
            "--null must be finite, unlike the null of --equal-var.",
        ),
        ("At alpha = 0.05, k=2 is no flag.", "At alpha = 0.05, k=2 is no flag."),
    ],
)
def test_keywords_become_flags(message, expected):
    names = ("margin", "test", "equal_var", "null", "paired", "alpha")
    assert reword(message, {name: f"--{name.replace('_', '-')}" for name in names}) == expected
