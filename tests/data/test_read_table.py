import copy
import io
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

import eqkit

ROWS = "new,4.1\nnew,5.3\nold,4.4\nold,6.9\n"
PLAIN = {"lot": ["new", "new", "old", "old"], "x": [4.1, 5.3, 4.4, 6.9]}


def read(content, **options):
    return eqkit.read_table(io.BytesIO(content if isinstance(content, bytes) else content.encode()), **options)


def lists(table):
    return {name: values.tolist() for name, values in table.items()}


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "lot,x\n" + ROWS,
        "Tensile tests\nlot,x\n" + ROWS,
        "Tests; May, 2024\n\nlot,x\n" + ROWS,
        "Instrument,Balance\n\nlot,x\n" + ROWS,
        "# lot and x\nlot,x\n" + ROWS,
        "Title,\n,\nlot,x\n" + ROWS,
        "lot,x,\n" + ROWS.replace("\n", ",\n"),
        "lot;x\n" + ROWS.replace(",", ";").replace(".", ","),
        "sep=;\nlot;x\n" + ROWS.replace(",", ";"),
        ("lot\tx\r\n" + ROWS.replace(",", "\t")).encode("utf-16"),
    ],
)
def test_the_layout_is_found_without_names(content):
    assert lists(read(content)) == PLAIN


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x\n1,5\n2,25\n", {"x": [1.5, 2.25]}),
        ("arm,cured\na,yes\nb,no\n", {"arm": ["a", "b"], "cured": ["yes", "no"]}),
        ("x,note\n1,a; b\n3,c; d\n", {"x": [1, 3], "note": ["a; b", "c; d"]}),
        (",x\n0,1.5\n1,2.5\n", {"@1": [0, 1], "x": [1.5, 2.5]}),
        ('"x"\n"1" 1.5\n"2" 2.5\n', {"@1": [1, 2], "x": [1.5, 2.5]}),
        ("x,x\n1,2\n5,3\n", {"@1": [1, 5], "@2": [2, 3]}),
        ("Lot,123\nid,a,b\n1,5,7\n2,6,3\n", {"id": [1, 2], "a": [5, 6], "b": [7, 3]}),
        ("lot,Na\na,1\nb,3\n", {"lot": ["a", "b"], "Na": [1, 3]}),
        ("id,x\n007,1\n7,3\n", {"id": ["007", "7"], "x": [1, 3]}),
        ("id\n9007199254740993\n9007199254740992\n", {"id": ["9007199254740993", "9007199254740992"]}),
        ("region,x\nNA,1\nEU,3\n", {"region": ["NA", "EU"], "x": [1, 3]}),
    ],
)
def test_other_tables(content, expected):
    assert lists(read(content)) == expected


@pytest.mark.parametrize(
    ("content", "advice", "options"),
    [
        ("lot,x\nname,MPa\n" + ROWS, "skip_rows=2", {"skip_rows": 2}),
        ("Lot,12\nlot,x\n" + ROWS, "header_row=2", {"header_row": 2}),
        ("Lot,12\nlot,x\n" + ROWS, "header_row=2", {"columns": ["lot", "x"]}),
        ("lot,x\n" + ROWS + "Total,20.7\nMean,5.175\n", r"skip_rows=\[6, 7\]", {"skip_rows": "6-"}),
        ("lot,x\n" + ROWS + "\nlot,y\na,1\n", "above the words in row 7", {"skip_rows": [range(7, 9)]}),
    ],
)
def test_a_doubt_is_refused_with_the_keyword_that_settles_it(content, advice, options):
    with pytest.raises(eqkit.InputError, match=advice):
        dict(read(content))
    assert lists(read(content, **options)) == PLAIN


@pytest.mark.parametrize(
    "content", [ROWS, "Title\n" + ROWS, "1\n2\n4\n", "a;1,5\nb;2,5\n", "a,yes\na,no\n", "a,n.d.\na,1\n"]
)
def test_a_row_of_data_is_not_taken_for_names(content):
    with pytest.raises(eqkit.InputError, match="header_row=0"):
        read(content)


def test_no_header():
    assert lists(read(ROWS, header_row=0)) == {"@1": PLAIN["lot"], "@2": PLAIN["x"]}


@pytest.mark.parametrize(("cell", "advice"), [("<0.05", "is a limit"), ("1.204", 'decimal="comma"')])
def test_a_fault_stops_only_its_own_column(cell, advice):
    content = f"x;y\n1;987\n5;{cell}\n3;995\n"
    table = read(content)
    assert table["x"].tolist() == [1, 5, 3]
    assert advice in table.notes[0]
    for use in (
        lambda: table["y"],
        lambda: table.get("y"),
        lambda: dict(table),
        lambda: pd.DataFrame(table),
        table.copy,
    ):
        with pytest.raises(eqkit.InputError, match=advice):
            use()
    assert list(pd.DataFrame(read(content, columns="x"))) == ["x"]
    assert read(content, text="y")["y"].tolist() == ["987", cell, "995"]


def test_it_drops_into_other_tables(tmp_path):
    path = tmp_path / "lots.csv"
    path.write_text("lot,x\n" + ROWS)
    table = eqkit.read_table(path)
    assert pd.DataFrame(table).to_dict("list") == pl.DataFrame(table).to_dict(as_series=False) == PLAIN
    with path.open() as file:
        assert lists(eqkit.read_table(file)) == lists({**table}) == lists(copy.deepcopy(table)) == PLAIN
    with pytest.raises(TypeError, match=r"dict\(table\)"):
        table["y"] = table["x"]
    with pytest.raises(eqkit.InputError, match="Did you mean 'lot'"):
        table["lots"]
    assert table.get("y") is None


def test_sheets():
    rows = [["lot", "x"], *zip(*PLAIN.values(), strict=True)]
    assert lists(read(workbook(About=[["Tensile tests"]], Data=rows))) == PLAIN
    both = workbook(**{"2023": [["y"], [1]], "2024": rows})
    with pytest.raises(eqkit.InputError, match="sheet="):
        read(both)
    assert lists(read(both, sheet=2024)) == PLAIN


def test_labels():
    content = "lot,x\nA,1\n,5\nb,2\n,7\na,3\n,9\n"
    assert read(content, blank_labels="above", label_case="ignore")["lot"].tolist() == list("AAbbAA")
    with pytest.raises(eqkit.InputError, match='blank_labels="above"'):
        read(content)["lot"]
    assert read(content, blank_labels="missing")["lot"].tolist() == ["A", "", "b", "", "a", ""]


def test_a_code_page_can_be_named():
    name = "\u043c\u0430\u0441\u0441\u0430"
    content = f"{name},x\n1,5\n2,3\n".encode("cp1251")
    assert lists(read(content, columns=name, encoding="cp1251")) == {name: [1, 2]}
    with pytest.raises(eqkit.InputError, match="encoding="):
        read(content, columns=name, encoding="cp1252")


@pytest.mark.parametrize(
    "option",
    [{"skip_rows": 0}, {"skip_rows": True}, {"keep_rows": [1.5]}, {"decimal": ";"}, {"delimiter": "ab"},
     {"header_row": -1}, {"percent": "point"}, {"row_names": "no"}, {"encoding": "utf-9"}, {"sheet": "A"}],
)  # fmt: skip
def test_a_bad_option_is_named(option):
    with pytest.raises(eqkit.InputError, match=next(iter(option))):
        read("lot,x\n" + ROWS, **option)


def test_the_reader_is_loaded_late():
    program = "import sys, eqkit; assert 'eqkit._data.files' not in sys.modules; assert 'read_table' in dir(eqkit)"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_no_row_is_lost_above_a_late_row_of_words():
    late_numbers = "id,x\n" + "".join(f"s{n},NA\n" for n in range(12)) + "t,trace\nu,1.5\nv,2.5\n"
    with pytest.raises(eqkit.InputError, match="header_row=1"):
        read(late_numbers)
    with pytest.raises(eqkit.InputError, match="row 3 has more cells"):
        read("arm,cured\na,yes\nb,no,late\nc,maybe\n")


def test_a_row_of_units_that_looks_missing_is_no_number():
    assert np.isnan(read("lot,x\n,-\n" + ROWS)["x"][0])
