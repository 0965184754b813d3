"""Censored samples reach a model with each code beside its own value."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import eqkit
from eqkit import Censored, InputError
from eqkit.interfaces import Column, Layout, Parameter

EVENT = Column("event", "the column that says which values were seen", kind="censoring")


class Echo:
    name = "echo"
    parameter = Parameter("mean", "difference")

    def __init__(self, **layout):
        self.layout = Layout(**{"samples": (1, 2), "columns": (EVENT,), **layout})

    def reduce(self, *samples, event=None):
        return [getattr(each, "values", each).tolist() for each in samples], event and [
            None if codes is None else codes.tolist() for codes in event
        ]


def test_each_sample_gets_its_own_codes():
    first = Censored([1, 2, 3], right=[0, 0, 1], left=[True, False, False])
    assert eqkit.reduce(Echo(), [4, 5], first) == ([[[4, 5]], [[1, 2, 3]]], [None, [[-1, 1, 0]]])
    assert pickle.loads(pickle.dumps(first)).event.tolist() == [-1, 1, 0]


@pytest.mark.parametrize("axis", [0, 1, 2, -1])
def test_codes_follow_their_values_on_any_axis(axis):
    values = np.random.default_rng(0).normal(size=(3, 4, 5))
    samples, events = eqkit.reduce(Echo(), Censored(values, right=values > 0.5, left=values < -1), axis=axis)
    seen = np.array(samples[0])
    assert np.array_equal(events[0], np.where(seen > 0.5, 0, np.where(seen < -1, -1, 1)))


def test_a_missing_value_or_code_drops_the_row_with_its_covariates():
    sample = Censored([1, np.nan, 3, 4, 5], right=[1, 0, None, 0, 1])
    model, doses = Echo(paired=True, tables=(1,)), [10, 20, 30, 40, np.nan]
    assert eqkit.reduce(model, sample, doses, nan_policy="omit") == ([[[1, 4]], [[[10], [40]]]], [[[0, 1]], None])
    with pytest.raises(InputError, match="missing value"):
        eqkit.reduce(model, sample, doses)


def test_frames_are_matched_by_name_with_their_codes():
    first, second = pd.DataFrame({"a": [1, 2], "b": [3, 4]}), pd.DataFrame({"b": [5, 6], "a": [7, 8]})
    samples, events = eqkit.reduce(Echo(), first, Censored(second, right=second == 8))
    assert (samples[1], events[1]) == ([[7, 8], [5, 6]], [[1, 0], [1, 1]])


@pytest.mark.parametrize(
    ("masks", "cause"),
    [
        ({}, "needs right= or left="),
        ({"right": [True, False]}, "shape"),
        ({"right": [1, 2, 1]}, "holds 2"),
        ({"left": 0.05}, "left=values <= limit"),
        ({"right": [1, 0, 0], "left": [1, 0, 0]}, "both"),
        ({"right": pd.Series([True, False, False], index=[2, 1, 0])}, "another order"),
    ],
)
def test_bad_masks_are_refused(masks, cause):
    with pytest.raises(InputError, match=cause):
        Censored(pd.Series([1.0, 2.0, 3.0]), **masks)


def test_other_models_refuse_censoring():
    with pytest.raises(InputError, match="'gamma-shape' takes no censoring"):
        eqkit.run("gamma-shape", Censored([1, 2, 3], right=[0, 0, 1]), margin=(0.5, 2))


def test_a_column_of_events_is_checked():
    def read(**column):
        return eqkit.reduce(Echo(), data={"t": [1, 2, 3], **column}, column="t", event=next(iter(column)))[1]

    assert read(failed=["yes", "No", "TRUE"]) == read(uncensored=[1, 0, 1]) == [[[1, 0, 1]]]
    with pytest.raises(InputError, match="subtract 1"):
        read(status=[1, 2, 2])
    with pytest.raises(InputError, match="must be 1 where the value was seen"):
        read(status=[1, -1, 0])
    with pytest.raises(InputError, match="suggests the opposite"):
        read(is_censored=[1, 0, 0])


def test_a_column_named_for_detection_is_doubted():
    with pytest.raises(InputError, match="detection limit"):
        eqkit.reduce(Echo(), data={"t": [1, 2, 3], "detected": [0, 1, 1]}, column="t", event="detected")


def table_of(text):
    return eqkit.read_table(io.StringIO(text))


@pytest.mark.parametrize(
    ("text", "values", "codes"),
    [
        ("x\n<0.05\n0.2\n0.31\n< 0.1\n", [0.05, 0.2, 0.31, 0.1], [-1, 1, 1, -1]),
        ("id,x\na,<0.05\nb,<0.05\nc,<0.05\nd,0.4\ne,>=9\n", [0.05, 0.05, 0.05, 0.4, 9], [-1, -1, -1, 1, 0]),
        ("id;x\n1;0,5\n2;\u22640,05\n3;1,5\n4;<0,05\n5;<0,05\n", [0.5, 0.05, 1.5, 0.05, 0.05], [1, -1, 1, -1, -1]),
    ],
)
def test_limits_in_a_file_are_censored(text, values, codes):
    assert eqkit.reduce(Echo(), data=table_of(text), column="x") == ([[values]], [[codes]])


def test_limits_keep_their_rows_among_groups_events_and_gaps():
    table = table_of("lot,x,seen,times\nb,<1,0,2\na,2,0,1\nb,,1,1\na,3,1,1\nb,4,1,1\n")
    words = {"column": "x", "group": "lot", "groups": ("a", "b"), "event": "seen", "frequency": "times"}
    found = eqkit.reduce(Echo(), data=table, nan_policy="omit", **words)
    assert found == ([[[2, 3]], [[1, 1, 4]]], [[[0, 1]], [[-1, -1, 1]]])


def test_columns_side_by_side_have_their_own_limits():
    table = table_of("x,y\n1,<2\n3,4\n")
    assert eqkit.reduce(Echo(), data=table, column=["x", "y"])[1] == [[[1, 1]], [[-1, 1]]]
    assert eqkit.reduce(Echo(samples=(1,)), data=table, column=["y", "x"])[1] == [[[-1, 1], [1, 1]]]


def test_limits_are_refused_where_they_cannot_be_used():
    with pytest.raises(InputError, match=r"'<0\.05' is a limit, not a value"):
        eqkit.run("gamma-shape", data=table_of("x\n1\n<0.05\n2\n"), column="x", margin=(0.5, 2))
    with pytest.raises(InputError, match="a limit needs one"):
        eqkit.reduce(Echo(), data=table_of("x\n1\n<LOD\n2\n"), column="x")
    with pytest.raises(InputError, match="read_table"):
        eqkit.reduce(Echo(), data={"x": ["1", "<0.05", "2"]}, column="x")


def test_a_limit_in_the_first_row_is_not_lost_as_a_name():
    with pytest.raises(InputError, match="header_row=0"):
        eqkit.read_table(io.StringIO("<0.05\n0.2\n0.3\n"), columns="@1")
    assert list(eqkit.read_table(io.StringIO("site,<65,>=65\na,1,2\nb,3,4\n"), header_row=1)) == ["site", "<65", ">=65"]
