"""The same sheets as xlsx, xls and ods."""

import io
from typing import NamedTuple

import numpy as np
import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

import eqkit
from eqkit._cli import main
from eqkit._data.files import _limits


class Special(NamedTuple):
    kind: str
    value: object = None


def xlsx(rows, file):
    book = openpyxl.Workbook()
    for r, row in enumerate(rows, 1):
        for c, cell in enumerate(row, 1):
            kind, value = cell if isinstance(cell, Special) else ("", cell)
            if cell is not None:
                written = book.active.cell(r, c, {"error": "#DIV/0!", "formula": "=1+1"}.get(kind, value))
            if kind == "percent":
                written.number_format = "0.0%"
            elif kind == "merged":
                book.active.merge_cells(start_row=r, end_row=r + 1, start_column=c, end_column=c)
    book.save(file)


def xls(rows, file):
    book = xlwt.Workbook()
    book.add_sheet("Empty")
    sheet = book.add_sheet("Data")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            kind, value = cell if isinstance(cell, Special) else ("", cell)
            if kind == "error":
                sheet.row(r).set_cell_error(c, "#DIV/0!")
            elif kind == "merged":
                sheet.write_merge(r, r + 1, c, c, value)
            elif kind in ("formula", "total"):
                sheet.write(r, c, xlwt.Formula("1+1" if kind == "formula" else "SUMSQ(A2:A3)"))
            elif cell is not None:
                sheet.write(r, c, value, xlwt.easyxf(num_format_str="0.0%" if kind else "General"))
    book.save(file)


def ods_cell(cell):
    kind, value = cell if isinstance(cell, Special) else ("", cell)
    attributes = {
        "percent": {"valuetype": "percentage"},
        "error": {"valuetype": "float", "value": 0, "formula": "of:=1/0"},
        "formula": {"formula": "of:=1+1"},
        "total": {"formula": "of:=SUMSQ([.A2:.A3])"},
        "merged": {"numberrowsspanned": 2},
        "twice": {"numbercolumnsrepeated": 2},
    }.get(kind, {})
    if value is not None:
        attributes = (
            {"valuetype": "string"} if isinstance(value, str) else {"valuetype": "float", "value": value}
        ) | attributes
    element = table.TableCell(**attributes)
    if value is not None or kind == "error":
        element.addElement(text.P(text="#DIV/0!" if value is None else str(value)))
    return element


def ods(rows, file, repeats=None):
    book = opendocument.OpenDocumentSpreadsheet()
    sheet = table.Table(name="Data")
    for number, row in enumerate(rows, 1):
        element = table.TableRow(numberrowsrepeated=(repeats or {}).get(number, 1))
        for cell in row:
            element.addElement(ods_cell(cell))
        element.addElement(table.TableCell(numbercolumnsrepeated=1000))
        sheet.addElement(element)
    book.spreadsheet.addElement(sheet)
    book.write(file)


def saved(write, rows, **options):
    file = io.BytesIO()
    write(rows, file, **options)
    file.seek(0)
    return file


every_format = pytest.mark.parametrize("write", [xlsx, xls, ods])


@every_format
def test_a_table_away_from_the_corner(write, tmp_path, capsys):
    rows = [[], [], [None, "id", "x"], [None, "007", 1.204], [], [None, "008", 987], [None, "010", Special("error")]]
    found = eqkit.read_table(saved(write, rows), skip_rows=7)
    assert {name: values.tolist() for name, values in found.items()} == {"id": ["007", "008"], "x": [1.204, 987]}
    (tmp_path / "data").write_bytes(saved(write, rows).read())
    assert main(["run", "normal-difference", str(tmp_path / "data"), "--column", "x", "--margin", "0", "1"]) == 2
    assert "row 7, column 'x': '#DIV/0!' is not a number" in capsys.readouterr().err


@every_format
def test_a_formula_without_a_result_is_not_missing(write):
    with pytest.raises(eqkit.InputError, match=r"row 3.*no saved result"):
        eqkit.read_table(saved(write, [["x"], [1], [Special("formula")], [4]]))["x"]


@every_format
def test_percentages(write):
    rows = [["x", "y"], [3, Special("percent", 0.125)], [5, Special("percent", 0.5)]]
    found = eqkit.read_table(saved(write, rows))
    assert found["x"].tolist() == [3, 5]
    assert found["y"].tolist() == [12.5, 50]
    assert eqkit.read_table(saved(write, rows), percent="fraction")["y"].tolist() == [0.125, 0.5]


@every_format
def test_merges(write):
    rows = [["lot", "x", "y"], [Special("merged", "a"), 1, 2], [None, 5, Special("merged", 7)], ["b", 2]]
    found = eqkit.read_table(saved(write, rows))
    assert found["lot"].tolist() == ["a", "a", "b"]
    with pytest.raises(eqkit.InputError, match=r"merged over several rows"):
        found["y"]


def test_a_formula_over_its_own_column():
    rows = [["x"], [3], [4], [Special("total", 25)]]
    with pytest.raises(eqkit.InputError, match="formula over that same column"):
        eqkit.read_table(saved(ods, rows))
    assert eqkit.read_table(saved(ods, rows), keep_rows=4)["x"].tolist() == [3, 4, 25]


def test_repeated_rows_and_cells():
    rows = [["a", "b", "c"], [Special("twice", 1.5), Special("percent", 0.5)], [], [2, 7, Special("percent", 0.25)], []]
    found = eqkit.read_table(saved(ods, rows, repeats={2: 2, 3: 4, 5: 1_000_000}), percent="points")
    np.testing.assert_array_equal(list(found.values()), [[1.5, 1.5, 2], [1.5, 1.5, 7], [50, 50, 25]])
    with pytest.raises(eqkit.InputError, match="limit of"):
        eqkit.read_table(saved(ods, rows, repeats={2: 10**9}))


@every_format
def test_the_limit_on_cells(write, monkeypatch):
    monkeypatch.setattr(_limits, "SHEET_CELLS", 5)
    with pytest.raises(eqkit.InputError, match="limit of 5 cells"):
        eqkit.read_table(saved(write, [["x", "y"], [1, 2], [3, 5]]))


@every_format
def test_a_file_that_is_cut_short(write):
    content = saved(write, [["x"], *([value] for value in range(500))]).read()
    with pytest.raises(eqkit.InputError, match="damaged"):
        eqkit.read_table(io.BytesIO(content[: len(content) // 2]))
