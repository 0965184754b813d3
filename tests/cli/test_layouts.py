"""Footers, row names, merged cells and percentages: only observations are read, and none is lost."""

import re

import openpyxl
import pytest

RUN = "run normal-difference data.csv --margin 1"
SHEET = "run normal-difference data.xlsx --margin 1"
NEW, OLD = [4.1, 5.2, 4.8, 5.5, 4.9], [4.4, 5, 4.7, 5.1, 5.3]
PERCENT = "lot,x\nnew,98.1%\nnew,99.4%\nnew,100.3%\nold,99.0%\nold,98.6%\nold,100.1%\n"
BY_LOT = "--column x --group lot"


def advice(message):
    return re.search(r"--skip-rows[ \d]+", message)[0]


def sizes(answer):
    return [sample["rows"] for sample in answer["samples"]]


def workbook(shell, rows, *merges, formats=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for merge in merges:
        book.active.merge_cells(merge)
    for cell, code in (formats or {}).items():
        book.active[cell].number_format = code
    book.save(shell.folder / "data.xlsx")


def test_a_count_and_a_geometric_mean_are_not_subjects(shell):
    shell.write("Subject,Test,Ref\n1,75,102\n2,131,115\n3,77,95\n4,150,133\n5,105,110\nN,5,5\nGeoMean,103.6,110.3\n")
    command = "run lognormal-ratio data.csv --design paired --column Test Ref --margin .8 1.25"
    refusal = shell.error(command)
    assert "--skip-rows 7 8 " in refusal
    answer = shell.json(f"{command} {advice(refusal)}")
    assert (sizes(answer), answer["pvalue"]) == ([5, 5], pytest.approx(0.0701, abs=5e-5))


def test_the_advice_leaves_no_footer_in(shell):
    shell.write("id,new,old\n1,4.1,4.4\n2,5.2,5.0\n3,4.8,4.7\nMean,4.7,4.7\nSD,0.56,0.3\nn,3,3\n")
    command = f"{RUN} --column new old"
    assert sizes(shell.json(f"{command} {advice(shell.error(command))}")) == [3, 3]


def test_a_word_among_numbered_ids_is_refused(shell):
    shell.write("id,x\n1,4.1\n2,5.2\n3,4.8\npooled,7.9\n")
    assert "'pooled' in place of an id" in shell.error(f"{RUN} --column x")


def r_table(delimiter, day="1", quote='"', names="12345"):
    lines = [[f"{quote}{name}{quote}" for name in ("new", "old", "day")]]
    lines += [[f"{quote}{name}{quote}", str(a), str(b), day] for name, a, b in zip(names, NEW, OLD, strict=True)]
    return "".join(delimiter.join(line) + "\n" for line in lines)


@pytest.mark.parametrize(
    "content",
    [
        r_table("\t", day=""),
        r_table("\t"),
        r_table(" ", day="NA"),
        r_table(",", names="abcde"),
        r_table(",", names="25689", day=""),
        r_table(";").replace(".", ","),
        r_table("\t", quote=""),
        '"",' + r_table(","),
        "," + r_table(",", quote="", names="01234"),
    ],
)
def test_row_names_do_not_shift_the_columns(shell, content):
    shell.write(content)
    answer = shell.json(f"{RUN} --column new old")
    assert (sizes(answer), answer["estimate"]) == ([5, 5], pytest.approx(0, abs=1e-12))


@pytest.mark.parametrize("delimiter", " ,\t;")
def test_one_column_with_row_names(shell, delimiter):
    shell.write('"x"\n"1" 400\n"2" 500\n"3" 750\n'.replace(" ", delimiter))
    assert shell.json(f"{RUN} --column x")["estimate"] == 550


def test_row_names_in_doubt(shell):
    command = f"{RUN} --column new old"
    shell.write(r_table("\t", quote="", names="abcde"))
    assert "say --row-names," in shell.error(command)
    assert shell.json(f"{command} --row-names yes")["estimate"] == pytest.approx(0, abs=1e-12)
    shell.write(r_table("\t", quote="", day=""))
    assert "--row-names false" in shell.error(command)
    assert not shell.run(f"{command} --row-names no").err


def test_a_spare_delimiter_after_ids_shifts_nothing(shell):
    shell.write('"id"\t"x"\n"1"\t4\t\n"2"\t5\t\n"3"\t9\t\n')
    assert not shell.run(f"{RUN} --column x").err
    assert shell.json(f"{RUN} --column x")["estimate"] == 6


def test_a_name_over_several_columns_does_not_lose_them(shell):
    rows = [["new", None, "old", None], [4.1, 4.6, 4.4, 5.9], [5.2, 4.9, 5, 6.1], [4.8, 5.1, 4.7, 5.6]]
    workbook(shell, rows, "A1:B1", "C1:D1")
    assert "'new' is merged over several columns" in shell.error(f"{SHEET} --column new old")
    assert shell.json(f"{SHEET} --column @1 @4 --header-row 1")["estimate"] == pytest.approx(-3.5 / 3)
    shell.write("".join(",".join(str(cell or "") for cell in row) + "\n" for row in rows))
    assert "merged over several columns" in shell.error(f"{RUN} --column new old")


def test_merges_for_the_sake_of_looks_change_nothing(shell):
    rows = [["x"], ["x", None, "y"], [4, None, 1], [], [5, None, 3], [9, None, 2], ["# the end"]]
    workbook(shell, rows, "A1:C1", "A2:B2", "A3:B4", "C3:C4", "A5:B5", "A6:B6", "A7:C7")
    assert shell.json(f"{SHEET} --column x y")["estimate"] == 4


def test_a_header_of_two_levels(shell):
    rows = [["lot", "strength"], [None, "dry", "wet"], ["a", 4, 1], ["a", 6, 2], ["b", 1, 1], ["b", 2, 3]]
    workbook(shell, rows, "A1:A2", "B1:C1")
    assert shell.json(f"{SHEET} --column dry --group lot")["estimate"] == 3.5
    assert "merged over several columns" in shell.error(f"{SHEET} --column strength --group lot")
    shell.write("new,new,old,old\n1,2,1,2\n4,5,6,7\n6,7,9,9\n")
    assert "row 2 looks like a second row of column names" in shell.error(f"{RUN} --column @1 @3")
    assert shell.json(f"{RUN} --column @1 @3 --skip-rows 2 --ignore @2 @4")["estimate"] == -2.5


@pytest.mark.parametrize("lots", [("new", "old"), (10, 20)])
def test_a_merged_label_belongs_to_all_its_rows(shell, lots):
    rows = [["lot", "x"], [lots[0], 4.1], [None, 5.2], [None, 4.8], [lots[1], 4.4], [None, 5], [None, 4.7]]
    workbook(shell, rows, "A2:A4", "A5:A7")
    assert sizes(shell.json(f"{SHEET} {BY_LOT}")) == [3, 3]
    assert sizes(shell.json(f"{SHEET} {BY_LOT} --skip-rows 2")) == [2, 3]
    workbook(shell, rows)
    assert "--blank-labels above" in shell.error(f"{SHEET} {BY_LOT} --omit-missing")
    assert sizes(shell.json(f"{SHEET} {BY_LOT} --blank-labels above")) == [3, 3]
    assert sizes(shell.json(f"{SHEET} {BY_LOT} --blank-labels above --skip-rows 5")) == [3, 2]


def test_a_merged_value_is_not_counted_twice(shell):
    workbook(shell, [["y", "x"], [1, 4], [7, None], [2, 9]], "B2:B3")
    assert "row 3, column 'x': '4' is merged over several rows" in shell.error(f"{SHEET} --column x")


@pytest.mark.parametrize("content", [PERCENT, PERCENT.replace(",", ";").replace(".", ",").replace("%", "\xa0%")])
def test_percentages_are_read_as_typed(shell, content):
    shell.write(content)
    assert "note: Column 'x' is read as shown" in shell.run(f"{RUN} {BY_LOT}").err
    assert shell.json(f"{RUN} {BY_LOT}")["estimate"] == pytest.approx(0.1 / 3)
    assert shell.json(f"{RUN} {BY_LOT} --percent fraction")["estimate"] == pytest.approx(0.001 / 3)


def test_percentages_are_not_mixed_with_plain_numbers(shell):
    shell.write("lot,x\nnew,98%\nnew,96%\nold,0.95\nold,0.97\n")
    assert "'98%' is a percentage, unlike others" in shell.error(f"{RUN} {BY_LOT}")
    assert shell.json(f"{RUN} {BY_LOT} --percent fraction")["estimate"] == pytest.approx(0.01)
    shell.write("new,old\n98%,0.95\n96%,0.97\n")
    assert "'old' may hold fractions" in shell.error(f"{RUN} --column new old")


@pytest.mark.parametrize("code", ["0%", "0.0%"])
def test_a_cell_that_shows_a_percentage_is_read_as_shown(shell, code):
    workbook(shell, [["x"], [0.98], [0.96]], formats={"A2": code, "A3": code})
    assert shell.json(f"{SHEET} --column x")["estimate"] == 97
    assert shell.json(f"{SHEET} --column x --percent points")["estimate"] == 97
    assert shell.json(f"{SHEET} --column x --percent fraction")["estimate"] == pytest.approx(0.97)


def test_a_percent_sign_that_is_only_shown_scales_nothing(shell):
    workbook(shell, [["x"], [98], [96]], formats={"A2": '0"%"', "A3": r"0\%"})
    assert shell.json(f"{SHEET} --column x --percent points")["estimate"] == 97
