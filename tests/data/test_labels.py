"""What samples say about themselves is heeded."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats
from support.checks import close
from support.data import ctrl, sleep1, sleep2, trt1, trt2

from eqkit import InputError, Procedure, Summary, run
from eqkit.interfaces import reference_place

MEAN = Procedure("normal-difference", margin=(-1, 0.6))
PAIRED = Procedure("normal-difference", margin=(-2.5, 0.5), paired=True)
CROSSOVER = Procedure("lognormal-ratio", design="crossover", margin=(0.8, 1.25))
FRAMES = [pd.DataFrame, pl.DataFrame, pa.table]


@pytest.mark.parametrize("frame", FRAMES)
def test_frames_are_matched_by_column_name(frame):
    result = MEAN(frame({"assay": trt1, "purity": 20 * trt2}), frame({"purity": 20 * ctrl[:7], "assay": ctrl[:7]}))
    assert result.pvalue == close([MEAN(trt1, ctrl[:7]).pvalue, MEAN(20 * trt2, 20 * ctrl[:7]).pvalue], 1e-10)


def test_rows_are_matched_by_name_where_they_hold_the_data_sets():
    first, second = pd.DataFrame({"a": trt1, "b": trt2}).T, pd.DataFrame({"b": ctrl + 1, "a": ctrl}).T
    assert MEAN(first, second, axis=1).estimate == close(
        [trt1.mean() - ctrl.mean(), trt2.mean() - ctrl.mean() - 1], 1e-9
    )


def test_frames_that_share_only_some_misplaced_columns_are_refused():
    with pytest.raises(InputError, match="'purity' would be compared with another"):
        MEAN(pd.DataFrame({"assay": trt1, "purity": trt2}), pd.DataFrame({"purity": ctrl, "water": ctrl}))


def test_pairs_are_matched_by_index_or_refused():
    first, second = pd.Series(sleep1), pd.Series(sleep2).sort_values()
    expected = PAIRED(sleep1, sleep2).pvalue
    assert PAIRED(first, second).pvalue == expected
    assert PAIRED(data={"a": first, "b": second}, column=["a", "b"]).pvalue == expected
    shifted = pd.Series(sleep2, index=range(4, 14))
    with pytest.raises(InputError, match="cannot be paired by their indexes"):
        PAIRED(first, shifted)
    assert PAIRED(first, shifted, ignore=True).pvalue == expected


def test_slices_of_a_long_table_and_independent_samples_are_not():
    assert PAIRED(pd.Series(sleep1), pd.Series(sleep2, index=range(10, 20))) == PAIRED(sleep1, sleep2)
    assert MEAN(pd.Series(trt1), pd.Series(ctrl)[::-1]).n == (10, 10)


@pytest.mark.parametrize("table", [pd.DataFrame, dict])
def test_a_response_and_its_covariates_are_matched_by_index(table):
    response = pd.Series([0, 1, 0, 0, 1, 1, 0, 1, 1, 0])
    found = run("logistic", response, table({"x": pd.Series(ctrl)[::-1]}), test="significance")
    assert found.estimate == run("logistic", response, ctrl, test="significance").estimate


def test_masks_inside_lists_and_dicts_mean_missing():
    masked = np.ma.masked_equal([*trt1[:9], -999], -999)
    expected = MEAN(trt1[:9], ctrl).pvalue
    assert MEAN([masked, trt2], ctrl, axis=1, nan_policy="omit").pvalue[0] == close(expected, 1e-10)
    assert MEAN(list(masked), ctrl, nan_policy="omit").pvalue == close(expected, 1e-10)
    with pytest.raises(InputError, match="missing"):
        run("multivariate-normal", {"a": masked, "b": trt2}, {"a": ctrl, "b": trt1}, margin=2)


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("cell", [lambda day: datetime.date(2024, 1, day), lambda day: datetime.timedelta(day)])
def test_a_column_of_dates_is_refused_by_name(frame, cell):
    with pytest.raises(InputError, match="Column 'day' of the sample is non-numeric"):
        MEAN(frame({"x": trt1, "day": [cell(day) for day in range(1, 11)]}))


def test_wide_integers_are_read():
    column = pl.Series("x", [3, 1, None, 4], dtype=pl.Int128)
    assert MEAN(column, nan_policy="omit").pvalue == MEAN([3, 1, 4]).pvalue
    assert MEAN(column.to_frame(), nan_policy="omit").pvalue == close([MEAN([3, 1, 4]).pvalue], 1e-12)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_pairs_that_differ_only_by_rounding_are_constant(dtype):
    x = np.array([4.33, 4.39, 14.45, 7.05], dtype)
    for y in (np.array([4.28, 4.34, 14.40, 7.00], dtype), x - dtype(0.05)):
        with pytest.raises(InputError, match="constant"):
            PAIRED(x, y)
    near_one = np.array([1.001, 1.013, 0.997, 1.021], dtype)
    with pytest.raises(InputError, match="constant"):
        run("lognormal-ratio", near_one, near_one * dtype(1.003), design="paired", margin=(0.8, 1.25))
    assert PAIRED(x, np.array([4.28, 4.34, 14.40, 7.001], dtype)).n == 4


def test_large_whole_numbers_are_not_taken_for_rounded():
    assert PAIRED([16e6, 16e6 + 1, 16e6 + 3], [16e6, 16e6, 16e6 + 1]).estimate == 1


def test_a_reference_that_is_put_first_is_refused():
    reference, test = pd.Series([104, 131, 96, 118, 125], name="Ref"), pd.Series([61, 48, 70, 55], name="Test")
    with pytest.raises(InputError, match="'Ref' and then 'Test'"):
        run("lognormal-ratio", reference, test, margin=(0.8, np.inf))
    result = run("lognormal-ratio", reference, test, margin=(0.8, np.inf), ignore=True)
    assert result.estimate == close(1 / 0.508083, 1e-6)
    assert "Ref / Test" in str(result)
    assert "test / reference" not in str(result)
    assert run("normal-difference", reference, test, margin=5).groups == ("Ref", "Test")


@pytest.mark.parametrize(
    ("labels", "place"),
    [
        (("R", "T"), 0),
        (("AUC_test", "AUC_ref"), 1),
        (("new", "Reference"), 1),
        (("a", "b"), None),
        (("T1", "T2"), None),
    ],
)
def test_labels_tell_the_reference(labels, place):
    assert reference_place(*labels) == place


SEQUENCES = np.array([[88, 121], [95, 140], [70, 98], [102, 133]]), np.array([[130, 99], [118, 80], [141, 110]])


@pytest.mark.parametrize(
    "names", [("P1", "P2"), (1, 2), ("Per_1", "Per_2"), ("first", "second"), ("AUC day 1", "AUC day 8"), ("I", "II")]
)
def test_periods_are_not_taken_for_treatments(names):
    with pytest.raises(InputError, match="not periods"):
        CROSSOVER(*(pd.DataFrame(values, columns=names) for values in SEQUENCES))


def test_numbered_columns_that_may_be_periods_are_refused():
    with pytest.raises(InputError, match="If they are periods"):
        CROSSOVER(*(pd.DataFrame(values, columns=("AUC1", "AUC2")) for values in SEQUENCES))
    assert "by their order" in CROSSOVER(*(pd.DataFrame(v, columns=("form1", "form2")) for v in SEQUENCES)).notes[0]


def test_a_pooled_variance_allows_one_observation_in_a_group():
    expected = stats.ttest_ind([5.9], ctrl).pvalue
    for one in ([5.9], Summary(1, 5.9, 0)):
        assert run("normal-difference", one, ctrl, equal_var=True, test="significance").pvalue == close(expected, 1e-10)
    assert run("lognormal-ratio", ctrl, [5.9], equal_var=True, test="significance").pvalue == close(
        stats.ttest_ind(np.log(ctrl), np.log([5.9])).pvalue, 1e-10
    )
    with pytest.raises(InputError, match=r"shows no spread.*equal_var=True"):
        run("normal-difference", [1.0], ctrl, margin=1)
    for samples in (([1.0], [2.0]), ([1.0],)):
        with pytest.raises(InputError, match="too short"):
            run("normal-difference", *samples, margin=1, equal_var=True)


def test_a_target_in_place_of_a_sample_gets_advice():
    with pytest.raises(InputError, match=r"centre the margin on it.*100 - m"):
        MEAN(ctrl, 100)


def test_a_size_that_is_whole_but_for_rounding_is_accepted():
    assert MEAN.power(n=0.7 * 90, at=0, sd=3) == MEAN.power(n=63, at=0, sd=3)
    with pytest.raises(InputError, match=r"not 63\.0000001"):
        MEAN.power(n=63.0000001, at=0, sd=3)


def test_a_percentage_for_a_cv_is_refused():
    with pytest.raises(InputError, match=r"800%.*write 0\.08"):
        CROSSOVER.sample_size(at=0.95, cv=8)
    assert "897 a sequence" in CROSSOVER.sample_size(at=0.95, cv=8, ignore=True).report()
