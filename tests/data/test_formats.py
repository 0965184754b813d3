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

from eqkit import InputError, read_table, run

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
    monkeypatch.setattr("eqkit._data.files._typed.find_spec", lambda _: None)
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
    assert read_table(archive(parts))["share"] == pytest.approx([12, 0, 31])


def test_only_a_damaged_workbook_is_called_so():
    with pytest.raises(InputError, match="save it from there") as unusual:
        read_table(SAMPLES / "backslash_parts.xlsx")
    assert "damaged" not in str(unusual.value)
    parts = parts_of(workbook(results=True))
    parts["xl/worksheets/sheet1.xml"] = parts["xl/worksheets/sheet1.xml"][:600]
    with pytest.raises(InputError, match="damaged"):
        read_table(archive(parts))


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
    from eqkit._data.files import _sources

    calls, tidy = [], _sources.folded
    monkeypatch.setattr(_sources, "folded", lambda text: calls.append(text) or tidy(text))
    rows = [[f"c{column}" for column in range(500)], *np.random.default_rng(0).random((4, 500)).round(4).astype(str)]
    assert len(read_table(io.StringIO("\n".join(map(",".join, rows))))) == 500
    assert len(calls) < 30 * 500


def saved(kind, frame, path, **options):
    WRITERS[kind](frame, path, **options)
    return path


@pytest.mark.parametrize(("kind", "time"), [("sav", "TIME8"), ("xpt", "TIME8.")])
def test_times_do_not_wrap_at_24_hours(tmp_path, kind, time):
    frame = FRAME.assign(site=(FRAME.site - 1) * 86400)
    table = read_table(saved(kind, frame, tmp_path / "data", variable_format={"site": time}))
    assert table["site"][:3].tolist() == ["00:00:00", "24:00:00", "48:00:00"]


@pytest.mark.parametrize("kind", ["sav", "dta"])
@pytest.mark.parametrize("code", [-99, 9])
def test_a_labelled_code_is_no_measurement(tmp_path, kind, code):
    path = saved(kind, FRAME.fillna(code), tmp_path / "data", variable_value_labels={"y": {code: "Refused"}})
    with pytest.raises(InputError, match="stands for 'Refused'"):
        run("normal-difference", data=read_table(path), **WORDS)
    expected = run("normal-difference", data=FRAME, **WORDS).pvalue
    for marks in (["Refused"], [code]):
        assert run("normal-difference", data=read_table(path), missing=marks, **WORDS).pvalue == expected
        assert run("normal-difference", data=read_table(path, missing=marks), **WORDS).pvalue == expected


@pytest.mark.parametrize(("yes", "no"), [(0, 1), (1, 2), (1, 0)])
def test_value_labels_say_what_a_success_is(tmp_path, yes, no):
    frame = pd.DataFrame({"arm": [1.0] * 10 + [2.0] * 10, "cured": [yes] * 8 + [no] * 7 + [yes] * 5})
    path = saved("sav", frame, tmp_path / "data", variable_value_labels={"cured": {yes: "Yes", no: "No"}})
    result = run("proportion-difference", data=read_table(path), column="cured", group="arm", margin=0.2)
    assert result.estimate == pytest.approx(0.3)


def test_value_labels_say_what_an_event_is(tmp_path):
    frame = FRAME.dropna().assign(status=[0.0, 0, 0, 1, 0, 0, 1, 0, 0, 0, 0])[["arm", "y", "status"]]
    path = saved("sav", frame, tmp_path / "data", variable_value_labels={"status": {0: "died", 1: "censored"}})
    words = {**WORDS, "event": "status"}
    expected = run("weibull-regression", data=frame.assign(status=1 - frame.status), **words)
    assert run("weibull-regression", data=read_table(path), **words).pvalue == pytest.approx(expected.pvalue)


def test_single_precision_cells_match_what_was_typed(tmp_path):
    frame = pd.DataFrame({"dose": [0.2] * 4 + [0.1] * 2, "y": [1.5, -99.9, 2.5, 5, 7, 9]}).astype("float32")
    words = {"column": "y", "where": {"dose": 0.2}, "missing": [-99.9], "nan_policy": "omit", "margin": 1}
    for data in (frame, read_table(saved("parquet", frame, tmp_path / "data"))):
        assert run("normal-difference", data=data, **words).estimate == 3


def test_a_transport_file_must_be_whole_and_alone(tmp_path):
    content = saved("xpt", pd.concat([FRAME] * 9), tmp_path / "data", file_format_version=5).read_bytes()
    assert len(read_table(io.BytesIO(content))["y"]) == 108
    for cut in (13, 400):
        with pytest.raises(InputError, match="cut short"):
            read_table(io.BytesIO(content[:-cut]))
    with pytest.raises(InputError, match="several tables"):
        read_table(io.BytesIO(content + content[240:]))


def test_names_and_encodings_of_a_transport_file(tmp_path):
    frame = pd.DataFrame({"LOT": ["R_f", "R_f", "new", "new"], "Y": [1.0, 2, 4, 7]})
    content = saved("xpt", frame, tmp_path / "data").read_bytes().replace(b"R_f", b"R\xe9f")
    with pytest.raises(InputError, match="encoding="):
        read_table(io.BytesIO(content))
    table = read_table(io.BytesIO(content), encoding="latin_1")
    assert run("normal-difference", data=table, column="y", group="lot", margin=1).groups == ("R\xe9f", "new")


def test_an_ordered_category_is_not_reordered_by_parquet(tmp_path):
    grades = pd.Categorical(["high", "low", "mid", "high", "low", "mid"] * 2, ["low", "mid", "high"], ordered=True)
    frame = pd.DataFrame({"arm": list("aaaabbbbbbaa"), "grade": grades})
    words = {"column": "grade", "group": "arm", "margin": (0.3, 0.7)}
    table = read_table(saved("parquet", frame, tmp_path / "data"))
    assert run("relative-effect", data=table, **words).estimate == run("relative-effect", data=frame, **words).estimate
    with pytest.raises(InputError, match="grade"):
        run(
            "relative-effect",
            data=read_table(saved("parquet", frame, tmp_path / "data", use_dictionary=False)),
            **words,
        )
