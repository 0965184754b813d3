"""Summary rows are found by structure, and ordinary tables are seldom taken for having any."""

import io
import re
from collections import Counter

import numpy as np
import pytest

import eqkit

NAMES = "Ash Ox Ivy Elm Fig Fir Gum Hop Jay Ax Koi Oak Owl Pea Rye Sod Teak Yew Yak Cod Eel Elk Emu Fox".split()  # noqa: SIM905
ROWS = ["4.1,14.4", "5.2,15.0", "4.8,13.7", "6.5,16.1", "3.9,15.3"]
IDS = {
    "numbers": ["1", "2", "3", "4", "5"],
    "scattered numbers": ["104", "17", "230", "8", "55"],
    "codes": ["S01", "S02", "S03", "S04", "S05"],
    "groups": ["a", "a", "a", "b", "b"],
    "blank": [""] * 5,
}


def verdict(lines, **settings):
    """What becomes of a table, and the rows that the advice would leave out."""
    try:
        eqkit.read_table(io.StringIO("\n".join(lines) + "\n"), **settings)
    except eqkit.InputError as error:
        advice = re.search(r"skip_rows=\[?([\d, ]+)", str(error))[1]
        return "refused", [int(row) for row in advice.split(",")]
    return "read", []


def table(ids, *footer):
    return ["id,x,y", *(f"{label},{row}" for label, row in zip(ids, ROWS, strict=True)), *footer]


@pytest.mark.parametrize("ids", IDS.values(), ids=IDS)
@pytest.mark.parametrize(
    "footer",
    [
        ["Avg.,4.9,14.9"],
        ["Mean =,4.90,14.90"],
        ["x̄,4.9,"],
        ["Σ,24.5,74.5"],
        ["MW,4.9,14.9", "s,1.04,0.91", "KI 95,3.6,13.8"],
        ["Anzahl,5,5", "geom.,4.82,14.88"],
        ["untere Grenze,3.61,13.77", "keskiarvo,4.9,14.9"],
        ["Mean,4.9,14.9", "SD,1.0,0.9", "n,5,5"],
    ],
    ids=lambda footer: footer[0],
)
def test_a_labelled_summary_is_refused_with_all_that_follows(ids, footer):
    assert verdict(table(ids, *footer)) == ("refused", list(range(7, 7 + len(footer))))


@pytest.mark.parametrize(
    ("lines", "rows"),
    [
        (["x,y", *ROWS, "4.9,14.9", "1.04,0.91"], [7, 8]),
        (["x,y", *ROWS, "4.900,14.900"], [7]),
        (["x,y", *ROWS, "", "4.9,14.9"], [8]),
        (["x", "4.1", "5.2", "4.8", "6.6", "", "5.2"], [7]),
        (["x", "4.1", "5.2", "4.8", "6.6", "5.175"], [6]),
        (table(IDS["numbers"], ",4.9,14.9"), [7]),
        (table(NAMES[:5], "MW,4.9,14.9", "s,1.04,0.91", "n,5,5"), [7, 8, 9]),
        (table(NAMES[:5], "Mean,4.9,14.9", "KI,3.6,13.8"), [7, 8]),
        (table(["1", "2", "3", "4", "4b"], "MW,4.9,14.9"), [7]),
        (["id,x", "1,4.1", "2,5.3", "3,4.8", "4,4.7", "MW,4.7", "s,0.49", "n,4"], [6, 7, 8]),
        (["id,g,x", "S1,a,4", "S2,a,2", "S3,b,2", "S4,a,1", "Σ,,9"], [6]),
        (table(IDS["scattered numbers"], ",4.9,14.9"), [7]),
        (["id,x", "A,4.1", "B,5.2", "C,4.8", "D,5.5", "Snitt,4.9"], [6]),
        (["id,x", "Ash,4.1", "Ox,5.2", "Ivy,4.8", "Elm,5.5", "Avg.,4.9"], [6]),
        (["dose,x,y", "0.5,4.1,4.4", "1.5,5.2,5.0", "2.5,4.8,4.7", "MW,4.7,4.7"], [5]),
        (["g,x", "a,4.1", "a,5.3", "MW,4.7", "b,6.4", "b,7.0", "MW,6.7", "c,2.0", "c,3.0", "MW,2.5"], [4, 7, 10]),
        (["g,x", "a,4.1", "a,5.2", "a,4.9", "a,4.733", "b,6.4", "b,7.1", "b,6.7", "b,6.733"], [5, 9]),
        (["id;x", "1;4,1", "2;5,2", "3;4,9", "Ø;4,73"], [5]),
        (["id,x", "1,98.1%", "2,99.4%", "3,100.3%", "MW,99.3%"], [5]),
        (["id,x", "1,12345", "2,23456", "3,19876", "MW,18600"], [5]),
        (["g,x", "a,4.1", "a,5.2", "a,4.8", "MW,4.7", "b,6.4", "b,7.0", "b,6.7", "MW,6.7"], [5, 9]),
        (["g,x", "a,4.1", "a,5.2", "a,4.8", "Ø a,4.7", "b,6.4", "b,7.0", "b,6.7", "Ø b,6.7"], [5, 9]),
        (["g,id,x", "a,1,4.1", "a,2,5.2", "a,MW,4.65", "b,1,6.4", "b,2,7.0", "b,MW,6.7", ",alle,5.68"], [4, 7, 8]),
        (["g,x", "a,4.1", "b,6.4", "a,5.2", "b,7.0", "a,4.8", "b,6.7", "Ø a,4.7", "Ø b,6.7"], [8, 9]),
    ],
)
def test_other_layouts(lines, rows):
    assert verdict(lines) == ("refused", rows)
    assert verdict(lines, skip_rows=rows) == verdict(lines, keep_rows=rows) == ("read", [])


def test_a_mere_label_among_numbered_ids_is_refused():
    lines = table(IDS["numbers"], "pooled,7.7,12.2")
    assert verdict(lines) == ("refused", [7])
    assert verdict(lines, keep_rows=7) == ("read", [])


def test_a_footer_is_found_from_columns_that_are_not_asked_for():
    rows = ["x,y", "4,14.41", "5,15.02", "4,13.75", "6,16.13"]
    assert verdict([*rows, "5,15.21"], columns="x") == ("read", [])
    assert verdict([*rows, "5,14.8275"], columns="x") == ("refused", [6])


def test_the_foot_of_a_table_too_long_to_hold():
    values = np.random.default_rng(1).normal(50, 5, 2500).round(1)
    lines = [f"{index},{value}" for index, value in enumerate(values, 1)]
    assert verdict(["id,x" + ",c" * 100, *lines, f"MW,{values.mean():.2f}"]) == ("refused", [2502])


def ordinary_table(rng):
    n, width = int(rng.choice([3, 4, 5, 6, 8, 12, 24])), int(rng.integers(1, 4))
    shared = rng.normal(size=(n, 1))
    values, decimals = [
        (rng.normal(5, 0.5, (n, width)), 1),
        (rng.normal(100, 2, (n, width)), 0),
        (rng.normal(10, 1, (n, width)), 3),
        (50 + 5 * shared + rng.normal(0, 1, (n, width)), 1),
        (rng.lognormal(4, 0.6, (n, width)), 0),
        (rng.exponential(3, (n, width)), 2),
        (rng.poisson(4, (n, width)), 0),
        (rng.integers(1, 6, (n, width)), 0),
        (rng.integers(0, 2, (n, width)), 0),
        (rng.integers(6, 14, (n, width)) / 2, 1),
    ][rng.integers(10)]
    style = "{:g}" if rng.random() < 0.5 else f"{{:.{decimals}f}}"
    rows = [[style.format(value) for value in row] for row in values.round(decimals)]
    header = ["x", "y", "z"][:width]
    if width > 1 and rng.random() < 0.3:
        place = rng.integers(width)
        for row in rows[-n // 4 :] if rng.random() < 0.5 else [rows[rng.integers(n)]]:
            row[place] = ""
    ids = [None, range(1, n + 1), rng.permutation(900)[:n], [f"S{i:02}" for i in range(n)], rng.permutation(NAMES)[:n]]
    groups = [None, None, ["new"] * (n // 2) + ["old"] * (n - n // 2), ["T", "R"] * n, rng.choice(list("abc"), n)]
    for name, choices in (("group", groups), ("id", ids)):
        if (column := choices[rng.integers(5)]) is not None:
            header, rows = [name, *header], [[str(label), *row] for label, row in zip(column, rows, strict=False)]
    if rng.random() < 0.2:
        header, rows = [*header, "note"], [[*row, "retest" if rng.random() < 0.15 else ""] for row in rows]
    lines = [",".join(row) for row in [header, *rows]]
    if rng.random() < 0.1:
        lines.insert(1 + n // 2, "")
    return lines


def test_false_alarms_are_rare():
    rng = np.random.default_rng(2024)
    counts = Counter(verdict(ordinary_table(rng))[0] for _ in range(600))
    assert counts["refused"] <= 3


@pytest.mark.parametrize("name", eqkit.datasets.names())
def test_bundled_data_raise_no_alarm(name):
    lines = eqkit.datasets.path(name).read_text(encoding="utf-8").splitlines()
    assert verdict(lines) == ("read", [])
