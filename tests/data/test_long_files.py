"""Rows are read in blocks, and nothing may depend on where a block ends."""

import io

import numpy as np
import pytest

import eqkit
from eqkit._data.files import _summaries
from eqkit._data.files._text import _BLOCK as BLOCK_ROWS

# With the header in row 1, these are the first and last rows of blocks, and their neighbours.
EDGES = [2, BLOCK_ROWS, BLOCK_ROWS + 1, BLOCK_ROWS + 2, 2 * BLOCK_ROWS + 1]
VALUES = dict(enumerate(np.random.default_rng(0).normal(50, 5, 3 * BLOCK_ROWS).round(2).tolist(), 2))


def read(changed, **options):
    lines = {row: f"{'ab'[row % 2]},{value}" for row, value in VALUES.items()} | changed
    return eqkit.read_table(io.StringIO("\n".join(["lot,x", *lines.values()])), **options)


def without(row):
    return [value for other, value in VALUES.items() if other != row]


@pytest.mark.parametrize("row", EDGES)
@pytest.mark.parametrize("line", ["", ",", "\xa0,\t", "# remark,"])
def test_a_row_without_data_is_passed_over_anywhere(row, line):
    assert read({row: line})["x"].tolist() == without(row)


@pytest.mark.parametrize("row", EDGES)
def test_a_row_is_skipped_anywhere(row):
    assert read({}, skip_rows=row)["x"].tolist() == without(row)


@pytest.mark.parametrize("row", EDGES)
@pytest.mark.parametrize("cell", ["NA", "", "-"])
def test_a_missing_value_leaves_the_others_in_place(row, cell):
    np.testing.assert_array_equal(read({row: f"a,{cell}"})["x"], list((VALUES | {row: np.nan}).values()))


@pytest.mark.parametrize("row", EDGES[1:])
def test_a_quotation_mark_is_traced_to_its_row_below_a_cell_of_two_lines(row):
    with pytest.raises(eqkit.InputError, match=f"row {row}: a quotation mark"):
        read({row - 1: '"two\r\nlines",50.5', row: '"a,1', row + 2: 'b",2'})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
@pytest.mark.parametrize("word", ["TOTAL:", '"Grand Total"', "\u0418\u0442\u043e\u0433\u043e"])
def test_a_total_is_found_far_above_the_foot(monkeypatch, word, encoding):
    monkeypatch.setattr(_summaries, "_MOST_CELLS", 1000)
    lines = ["lot,x", *(f"{'ab'[row % 2]},{row % 97}.5" for row in range(3000))]
    lines[9] = f"{word},12.5"
    with pytest.raises(eqkit.InputError, match="row 10 looks like a total"):
        eqkit.read_table(io.BytesIO("\n".join(lines).encode(encoding)), encoding=encoding)


@pytest.mark.parametrize("empty_lines", [0, 150, 1000, 5000])
def test_a_footer_is_found_above_any_number_of_empty_lines(monkeypatch, empty_lines):
    monkeypatch.setattr(_summaries, "_MOST_CELLS", 1000)
    values = np.random.default_rng(1).normal(50, 5, 3000).round(2)
    lines = ["id,x", *(f"{row},{value}" for row, value in enumerate(values, 1)), f"Keskiarvo,{values.mean():.6f}"]
    with pytest.raises(eqkit.InputError, match="row 3002 looks like a total"):
        eqkit.read_table(io.StringIO("\n".join(lines) + "\n," * empty_lines))
