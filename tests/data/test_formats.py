"""The files of statistical programs, and workbooks that other programs write."""

import io
import pickle
import re
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

from eqkit import InputError, InputWarning, read_table, run

SAMPLES = Path(__file__).with_name("samples")
FRAME = pd.DataFrame(
    {"arm": [1.0, 2.0] * 6, "site": [1.0, 2, 3] * 4, "y": np.random.default_rng(0).normal(5, 1, 12).round(3)}
)
FRAME["name"], FRAME.loc[4, "y"] = [f"s{row}" for row in range(12)], np.nan
WORDS = {"column": "y", "group": "arm", "margin": 2, "nan_policy": "omit"}
WRITERS = {
    "xpt": pyreadstat.write_xport,
    "sas7bdat": pyreadstat.write_sas7bdat,
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "parquet": pd.DataFrame.to_parquet,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_format_is_known_by_its_content(tmp_path, monkeypatch, kind):
    WRITERS[kind](FRAME, path := tmp_path / "data")
    table = read_table(path)
    assert table["name"].tolist() == FRAME["name"].tolist()
    np.testing.assert_allclose(table["y"], FRAME["y"], rtol=1e-14)
    expected = run("normal-difference", data=FRAME, **WORDS).pvalue
    assert run("normal-difference", data=pickle.loads(pickle.dumps(table)), **WORDS).pvalue == pytest.approx(expected)
    with pytest.raises(InputError, match="'y', at row 5: the value is missing"):
        run("normal-difference", data=table, column="y", margin=2)
    with pytest.raises(InputError, match="states its own layout, so leave skip_rows= out"):
        read_table(path, skip_rows=2)
    with pytest.raises(InputError, match="cannot be read"):
        read_table(io.BytesIO(path.read_bytes()[:100] + b"PAR1"))
    monkeypatch.setattr("eqkit._data.files.formats._typed.find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"is an? (SAS|Stata|SPSS|Parquet).*extra 'formats'"):
        read_table(path)


@pytest.mark.parametrize(
    ("kind", "code", "declared"),
    [("sav", 99.0, {"missing_ranges": {"y": [99]}}), ("dta", "a", {"missing_user_values": {"y": ["a"]}})],
)
def test_value_labels_and_missing_codes(tmp_path, kind, code, declared):
    names = {"arm": {1: "old", 2: "new"}, "site": {1: "south", 2: "east", 3: "north"}, "seen": {0: "lost", 1: "died"}}
    frame = FRAME.assign(y=[code if np.isnan(y) else y for y in FRAME.y], seen=[1.0, 1, 1, 0] * 3)
    WRITERS[kind](frame, path := tmp_path / "data", variable_value_labels=names, **declared)
    table = read_table(path)
    assert table["arm"][:2].tolist() == ["old", "new"] and np.isnan(table["y"][4])
    words = {**WORDS, "covariates": "site", "event": "seen"}
    expected = run("weibull-regression", data=FRAME.assign(seen=frame.seen), groups=(2, 1), categories="site", **words)
    for groups in (("new", "old"), (2, 1)):
        result = run("weibull-regression", data=table, groups=groups, **words)
        assert (result.groups, result.pvalue) == (("new", "old"), pytest.approx(expected.pvalue))
    assert result.to_dict()["covariates"] == {"site": "as 3 labels against 'south'"}
    ranked = {"column": "site", "group": "arm", "margin": (0.2, 0.8)}
    labelled, coded = (run("relative-effect", data=each, **ranked).pvalue for each in (table, FRAME))
    assert labelled == coded


def test_sas_labels_come_from_a_catalog_beside_the_data(tmp_path, monkeypatch):
    pyreadstat.write_sas7bdat(FRAME, path := tmp_path / "study.sas7bdat", variable_format={"arm": "ARMS"})
    assert read_table(path)["arm"][0] == 1
    # pyreadstat cannot write a catalog, so its reader is stood in for.
    (tmp_path / "formats.sas7bcat").touch()
    catalog = SimpleNamespace(value_labels={"ARMS": {1.0: "old", 2.0: "new"}})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda *_, **__: (None, catalog))
    assert read_table(path)["arm"][:2].tolist() == ["old", "new"]


def test_formats_that_are_not_read_are_named():
    with pytest.raises(InputError, match="is an HTML page"):
        read_table(SAMPLES / "html_export.xls")
    locked = {"content.xml": b"\x8f\x02", "META-INF/manifest.xml": b"<manifest:encryption-data/>"}
    with pytest.raises(InputError, match="with a password"):
        read_table(archive(locked))


def archive(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as zipped:
        for name, content in parts.items():
            zipped.writestr(name, content)
    return io.BytesIO(file.getvalue())


def parts_of(file):
    with zipfile.ZipFile(file) as zipped:
        return {name: zipped.read(name) for name in zipped.namelist()}


def workbook(*, results=None):
    """A column of fractions shown as percentages, and one of formulas."""
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet, percent = book.add_worksheet(), book.add_format({"num_format": "0%"})
        sheet.write_row(0, 0, ["lot", "share", "twice"])
        for row, share in enumerate([0.12, 0.0, 0.31], 1):
            sheet.write(row, 0, "new")
            sheet.write(row, 1, share, percent)
            sheet.write_formula(row, 2, f"=2*B{row + 1}", value=2 * share if results else 0)
    return io.BytesIO(file.getvalue())


def test_formulas_that_were_never_calculated_are_not_zeros():
    with pytest.raises(InputError, match=r"row 2.*'=2\*B2'.*never calculated"):
        run("normal-difference", data=read_table(workbook()), column="twice", margin=1)
    assert read_table(workbook(results=True))["twice"].tolist() == [0.24, 0, 0.62]


def test_cells_need_no_address():
    parts = parts_of(workbook(results=True))
    parts["xl/worksheets/sheet1.xml"] = re.sub(rb' r="\w+"', b"", parts["xl/worksheets/sheet1.xml"])
    with pytest.warns(InputWarning, match="shown in percent"):
        read_table(archive(parts))["share"]
    assert read_table(archive(parts), percent="points")["share"] == pytest.approx([12, 0, 31])


@pytest.mark.parametrize("folder", ["book/", ""])
def test_the_parts_of_a_workbook_may_lie_elsewhere(folder):
    parts = {
        name.replace("xl/", folder).replace("workbook.xml", "main.xml"): content.replace(
            b"xl/workbook.xml", f"{folder}main.xml".encode()
        )
        for name, content in parts_of(workbook(results=True)).items()
    }
    assert read_table(archive(parts), percent="points")["share"] == pytest.approx([12, 0, 31])


def test_parts_may_be_named_with_backslashes():
    assert len(read_table(SAMPLES / "backslash_parts.xlsx")) > 1


def spreadsheet(error):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    cells = [
        '<table:table-cell office:value-type="string"><text:p>y</text:p></table:table-cell>',
        *(f'<table:table-cell office:value-type="float" office:value="{y}"/>' for y in (1.5, 2.5, 7)),
        '<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="" '
        f'calcext:value-type="error"><text:p>{error}</text:p></table:table-cell>',
    ]
    rows = "".join(f"<table:table-row>{cell}</table:table-row>" for cell in cells)
    content = (
        f'<office:document-content {spaces} xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:'
        f'calcext:1.0"><office:body><office:spreadsheet><table:table table:name="A">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return archive({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def test_errors_in_other_languages():
    for error in ("#\u00a1DIV/0!", "Fehler:502"):
        with pytest.raises(InputError, match=f"row 5.*'{error}' is not a number"):
            read_table(spreadsheet(error))["y"]
    np.testing.assert_array_equal(read_table(spreadsheet("#NV"))["y"], [1.5, 2.5, 7, np.nan])


def test_each_of_many_columns_is_looked_up_without_a_search(monkeypatch):
    from eqkit._data.files.layout import _header

    calls, tidy = [], _header.tidy
    monkeypatch.setattr(_header, "tidy", lambda text: calls.append(text) or tidy(text))
    rows = [[f"c{column}" for column in range(500)], *np.random.default_rng(0).random((4, 500)).round(4).astype(str)]
    assert len(read_table(io.StringIO("\n".join(map(",".join, rows))))) == 500
    assert len(calls) < 30 * 500
