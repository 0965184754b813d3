"""Files as people save them give the values of a clean one, or a message that says what to do."""

import datetime
import io
import sys
import unicodedata
import zipfile

import pytest

import eqkit
from eqkit._data.files import _limits

CLEAN = "lot,Stärke\nRéf,1204.5\nRéf,-985.25\nRéf,1300\nnew,1214.5\nnew,994.75\n"
EXPECTED = eqkit.run("normal-difference", [1204.5, -985.25, 1300], [1214.5, 994.75], margin=900).pvalue
GROUPED = "run normal-difference data.csv --column Stärke --group lot --margin 900"
MEAN = "run normal-difference data.csv --column x --margin 1"
SHEET = "run normal-difference data.xlsx --column x --margin 1"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

SAME = {
    **{
        name: CLEAN.encode(name)
        for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
    },
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1204", "1.204").replace("1300", "1.300"),
    "thousands spaces": GERMAN.replace("1204", "1\u202f204"),
    "thousands commas": CLEAN.replace("1204.5", '"1,204.5"').replace("1300", '"1,300"'),
    "typographic": CLEAN.replace("-", "\u2212").replace("1300", "\uff11\uff13\uff10\uff10"),
    "excel hint": "sep=;\n" + GERMAN,
    "titles": "Stärke\n\n# exported, by hand\n" + CLEAN,
    "empty rows": CLEAN.replace("\nnew", "\n\n  \n,\nnew"),
    "stray spaces": CLEAN.replace(",", " ,\xa0"),
    "letter case": CLEAN.replace("lot,Stärke", "LOT,STÄRKE"),
    "trailing delimiters": CLEAN.replace("5\n", "5,\n"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "note of two lines": CLEAN.replace("Stärke", "Stärke,note").replace("1300", '1300,"cracked,\nthen, glued"'),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_ordinary_files_give_the_same_answer(shell, content):
    shell.write(content)
    answer = shell.json(GROUPED)
    assert answer["pvalue"] == EXPECTED
    assert [sample["group"] for sample in answer["samples"]] == ["Réf", "new"]


@pytest.mark.parametrize(
    ("content", "mean"),
    [
        ("x\n1,5\n2,5\n", 2),
        ("x\n1,250\n0,750\n", 1),
        ("x\n1.250\n2.750\n", 2),
        ("y;x\n0,5;1,250\n1;2,750\n", 2),
        ("y,x\na,1.250\nb,100.750\nc,105\n", 69),
        ("x\n1\n2\n3\n6\n", 3),
        ("kind,x\ntotal,1\ndissolved,2\ntotal,4\ndissolved,5\n", 3),
        ("note,x\nbelow average,1\n,3\n", 2),
    ],
)
def test_what_the_file_itself_settles(shell, content, mean):
    shell.write(content)
    assert shell.json(MEAN)["estimate"] == pytest.approx(mean)


@pytest.mark.parametrize(
    ("content", "message", "option", "mean"),
    [
        ("x\n1,250\n2,750\n", "row 2, column 'x': '1,250' could be 1250", "--decimal point", 2000),
        ("x\n1,250\n2,750\n", "or 1.25", "--decimal comma", 2),
        ("y;x\na;1.250\nb;2.750\n", "row 2, column 'x'", "--decimal comma", 2000),
        ("x\n950\n1.050\n", "row 3, column 'x'", "--decimal comma", 1000),
        ("y\tx\n1.5\t950\n2.5\t1.050\n", "row 3, column 'x'", "--decimal comma", 1000),
        ("y\tx\na\t0.5\nb\t1,002\n", "row 3, column 'x'", "--decimal point", 501.25),
        ("x\nmm\n1\n3\n", "row 2, column 'x': 'mm' is not a number", "--skip-rows 2", 2),
        ("y,x\n,-\na,1\nb,3\n", "row 2, column 'x'", "--skip-rows 2", 2),
        ("y,x\na,1\nb,2\nTotal,3\n", "row 4 looks like a total", "--skip-rows 4", 1.5),
        ("y,x\na,1\nb,2\nTotal,3\n", "row 4 looks like a total", "--keep-rows 4", 2),
        ("y,x\na,1\na,3\na total,4\nb,5\nb,7\nMean,6\nSD,1\n", "row 4 looks like a total", "--skip-rows 4 7 8", 4),
        ("x\n1.5\n2\n3\n3.5\n10\n", "the sum or the mean of values above", "--skip-rows 6", 2.5),
        ("y,x\na,1\nb,2,5\nc,3\n", "row 3 has more cells than the header's 2", "--skip-rows 3", 2),
        ("x, kg\n1,5\n3,5\n", "may separate columns or mark decimals", "--delimiter comma", 2),
        ("x y\n1  5\n3 5\n", "has no column 'x'", "--delimiter space", 2),
        ('x\n1\n""\n3\n', "row 3, column 'x': the value is missing", "--omit-missing", 2),
    ],
)
def test_the_message_names_the_option_that_settles_a_doubt(shell, content, message, option, mean):
    shell.write(content)
    refusal = shell.error(MEAN)
    assert message in refusal
    assert option in refusal
    assert shell.json(f"{MEAN} {option}")["estimate"] == pytest.approx(mean)


@pytest.mark.parametrize(
    "cell",
    ["1_000", "inf", "1e999", "<0.05", "12%", "10\xb2", "(5)", "5-", "1 2", "1.2.3", "12,34.5", "2,5", "#DIV/0!"],
)
def test_a_cell_that_is_not_plainly_a_number_is_never_omitted(shell, cell):
    shell.write(f"y\tx\na\t1.5\nb\t{cell}\nc\t2\n")
    assert f"row 3, column 'x': '{cell}'" in shell.error(f"{MEAN} --omit-missing")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\n \n", "is empty"),
        (b"x\n", "no rows of data"),
        (b"y,xx\n1,2\n", "Did you mean 'xx'?"),
        (b'x,note\n1,"\n2,ok\n3,"\n4,ok\n', "row 2: a quotation mark"),
        (b"\xd0\xcf\x11\xe0 and so on", "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        (bytes(range(256)), "neither text in utf-8 nor"),
        (b"\xef\xbb\xbfx\n1\n\xe9\n", "encoding"),
    ],
)
def test_unusable_files(shell, content, message):
    shell.write(content)
    assert message in shell.error(MEAN)


def test_unreadable_paths(shell):
    assert "Cannot read data.csv" in shell.error(MEAN)
    (shell.folder / "data.csv").mkdir()
    assert "Cannot read data.csv" in shell.error(MEAN)


def test_columns_by_position(shell):
    by_position = MEAN.replace("--column x", "--column @2")
    shell.write("x,x\n1,5\n3,7\n")
    assert "@1 or @2" in shell.error(MEAN)
    assert shell.json(by_position)["estimate"] == 6
    shell.write("1.5,5\n3,7\n4,9\n")
    assert "--header-row 0" in shell.error(by_position)
    assert shell.json(f"{by_position} --header-row 0")["estimate"] == 7


def test_a_data_row_does_not_pass_for_a_header(shell):
    shell.write("x\n3\n5\n7\n9\n")
    assert "has no column '5'" in shell.error(MEAN.replace("--column x", "--column 5"))


def test_a_code_page_is_found_or_named(shell):
    shell.write("g,x\n試験,1\n試験,3\n対照,5\n対照,9\n", encoding="cp932")
    assert shell.json(MEAN)["estimate"] == 4.5
    assert shell.json(f"{MEAN} --group g --encoding cp932")["samples"][0]["group"] == "試験"
    assert shell.json(f"{MEAN} --group g --groups 対照 試験")["estimate"] == 5
    assert "--encoding takes a name" in shell.error(f"{MEAN} --encoding rot13")


def test_a_label_in_two_encodings_does_not_lose_rows(shell):
    shell.write("g,x\nRéf,1\nRéf,2\n".encode() + "Réf,3\nRéf,7\n".encode("cp1252"))
    assert "has no group 'Réf'" in shell.error(f"{MEAN} --group g --groups Réf")


def test_labels_that_differ_in_case_need_a_decision(shell):
    shell.write("g,x\nAa,1\nAa,3\naa,5\naa,9\n")
    command = f"{MEAN} --group g --groups Aa"
    assert "row 4, column 'g': 'aa' differs from 'Aa' only in letter case" in shell.error(command)
    assert shell.json(f"{command} --label-case ignore")["estimate"] == 4.5
    assert shell.json(f"{command} --label-case respect")["estimate"] == 2


def test_standard_input(shell, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(GERMAN.encode("utf-16"))))
    assert shell.json(GROUPED.replace("data.csv", "-"))["pvalue"] == EXPECTED


def test_a_workbook_is_searched_for_its_columns(shell):
    table = [["Title"], [], [None, "X"], [None, 1.234], [], [None, " 2,766 "], [None, "0,5"]]
    shell.workbook(Notes=[["About x"]], Data=table)
    ran = shell.run(SHEET)
    assert "Read sheet 'Data'" in ran.err
    assert shell.json(SHEET)["estimate"] == pytest.approx(1.5)


def test_a_choice_of_sheets_is_the_users(shell):
    shell.workbook(May=[["x"], [1], [3]], June=[["x"], [5], [7]])
    assert "'May', 'June'. Choose one with --sheet" in shell.error(SHEET)
    assert shell.json(f"{SHEET} --sheet june")["estimate"] == 6
    assert "no sheet 'July'" in shell.error(f"{SHEET} --sheet July")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#DIV/0!", "is not a number"),
        ("=A2*2", "no saved result"),
        (True, "is not a number"),
        (datetime.date(2024, 1, 5), "is not a number"),
    ],
)
def test_a_workbook_cell_without_a_number_is_not_taken_for_an_empty_one(shell, cell, message):
    shell.workbook(Data=[["x"], [1], [cell], [3]])
    assert "row 3, column 'x'" in (refusal := shell.error(f"{SHEET} --omit-missing"))
    assert message in refusal


def edit_sheet(path, *replacements):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for old, new in replacements:
        assert old in members["xl/worksheets/sheet1.xml"]
        members["xl/worksheets/sheet1.xml"] = members["xl/worksheets/sheet1.xml"].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def test_formulas_give_their_saved_results_and_an_average_is_noticed(shell):
    shell.workbook(Data=[["x"], [1], [222], [6], [333]])
    edit_sheet(
        shell.folder / "data.xlsx",
        (b"<v>222</v>", b"<f>A2*2</f><v>2</v>"),
        (b"<v>333</v>", b"<f>AVERAGE(A2:A4)</f><v>3</v>"),
        (b"A1:A5", b"A1:A2"),
    )
    assert "row 5 looks like a total" in shell.error(SHEET)
    answer = shell.json(f"{SHEET} --skip-rows 5-")
    assert (answer["n"], answer["estimate"]) == (3, 3)


@pytest.mark.parametrize(
    ("limit", "command"),
    [
        ("FILE_BYTES", MEAN),
        ("ROWS", MEAN),
        ("COLUMNS", MEAN),
        ("ROWS", SHEET),
        ("UNPACKED_BYTES", SHEET),
        ("SHEET_CELLS", SHEET),
    ],
)
def test_size_limits(shell, monkeypatch, limit, command):
    shell.write("x,y,z\n1\n2\n4\n")
    shell.workbook(Data=[["x"], [1], [3]])
    monkeypatch.setattr(_limits, limit, 2)
    assert "the limit of" in shell.error(command)


def test_a_total_copied_across_columns_is_noticed(shell):
    shell.workbook(Data=[["y", "x"], [1, 2], [3, 4], [111, 222]])
    edit_sheet(
        shell.folder / "data.xlsx",
        (b"<v>111</v>", b'<f t="shared" ref="A4:B4" si="0">AVERAGE(A2:A3)</f><v>2</v>'),
        (b"<v>222</v>", b'<f t="shared" si="0"/><v>3</v>'),
    )
    assert "row 4 looks like a total" in shell.error(SHEET)


def test_a_last_row_of_formulas_without_results_is_not_lost(shell):
    shell.workbook(Empty=[], Data=[[], [None, "x"], [None, 1], [None, 2], [None, "=B3+B4"]])
    assert "row 5, column 'x': '=B3+B4' is a formula with no saved result" in shell.error(SHEET)


def test_numbers_in_a_workbook_can_name_columns_and_groups(shell):
    shell.workbook(Data=[["lot", 2024], [10, 1.5], [10, 2.5], [20, 4], [20, 6]])
    answer = shell.json("run normal-difference data.xlsx --column 2024 --group lot --groups 20 10 --margin 1")
    assert answer["estimate"] == 3


def test_a_stray_cell_far_away_is_refused_before_memory_is_taken(shell):
    shell.workbook(Data=[["x"], [1], [3]])
    edit_sheet(shell.folder / "data.xlsx", (b'r="A3"', b'r="XFD1048576"'))
    assert "spans 1,048,576 rows and 16,384 columns" in shell.error(SHEET)
