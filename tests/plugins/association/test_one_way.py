import json

import numpy as np
import pytest
from scipy import stats
from support.data import ctrl, trt1, trt2

import eqkit
from eqkit._cli import main

PLANTS = (ctrl, trt1[:7], trt2)
ONE_WAY = eqkit.Procedure("one-way", equal_var=True, margin=0.5)


def summary(sample):
    return eqkit.Summary(len(sample), sample.mean(), sample.std(ddof=1))


def test_agrees_with_scipy_and_with_its_interval():
    result, f = ONE_WAY(*PLANTS), stats.f_oneway(*PLANTS).statistic
    assert (result.statistic, result.estimate) == pytest.approx((f, 2 * f / (2 * f + 24)))
    assert result.pvalue == pytest.approx(stats.ncf.cdf(f, 2, 24, 27))
    ends = np.array(result.confidence_interval())
    assert stats.ncf.cdf(f, 2, 24, 27 * ends / (1 - ends)) == pytest.approx([0.95, 0.05])


@pytest.mark.parametrize(("origin", "scale"), [(1e7, 1), (0, 1e-200), (0, -1e200)])
def test_units_and_order_do_not_matter(origin, scale):
    assert ONE_WAY(*(origin + scale * each for each in PLANTS[::-1])).pvalue == pytest.approx(ONE_WAY(*PLANTS).pvalue)


def test_summaries_stand_in_for_any_of_the_samples():
    expected = pytest.approx(ONE_WAY(*PLANTS).pvalue)
    assert ONE_WAY(*map(summary, PLANTS)).pvalue == expected
    assert ONE_WAY(np.column_stack([ctrl, ctrl + 1]), summary(trt1[:7]), trt2).pvalue[0] == expected


def test_tables_give_any_number_of_samples():
    samples = np.random.default_rng(0).normal(size=(150, 4))
    expected = pytest.approx(ONE_WAY(*samples).pvalue)
    long = {"y": samples.T.ravel(), "lot": np.tile(np.arange(150), 4)}
    assert ONE_WAY(data=long, column="y", group="lot").pvalue == expected
    assert (
        ONE_WAY(data={f"c{k}": each for k, each in enumerate(samples)}, column=[f"c{k}" for k in range(150)]).pvalue
        == expected
    )
    assert ONE_WAY(data=long, column="y", group="lot", groups=[5, 1, 9]) == ONE_WAY(*samples[[5, 1, 9]])
    assert eqkit.reduce("one-way", *samples).n == (4,) * 150
    teeth = ONE_WAY(data=eqkit.datasets.load("tooth_growth"), column="length", group="dose", by="supplement")
    assert teeth.to_table()["n_3"] == [10, 10]


def test_the_command_line_mixes_a_file_and_summaries(capsys):
    words = "run one-way --dataset plant_growth --column weight --group group --equal-var --margin 0.5 --json"
    main([*words.split(), *["--summary", "8", "5.1", "0.6", "--summary", "9", "4.9", "0.7"]])
    expected = ONE_WAY(ctrl, trt1, trt2, eqkit.Summary(8, 5.1, 0.6), eqkit.Summary(9, 4.9, 0.7))
    assert json.loads(capsys.readouterr().out)["pvalue"] == pytest.approx(expected.pvalue)


def test_power_is_exact():
    procedure = eqkit.Procedure("one-way", equal_var=True, margin=0.2)
    cutoff = stats.ncf.ppf(0.05, 3, 66, 70 * 0.25)
    assert procedure.power(n=(10, 20, 25, 15), at=0) == pytest.approx(stats.f.cdf(cutoff, 3, 66))
    assert procedure.power(n=(10, 20, 25, 15), at=0.05) == pytest.approx(stats.ncf.cdf(cutoff, 3, 66, 70 / 19))
    n = procedure.sample_size(at=0.05, allocation=(1, 1, 1))
    assert procedure.power(n=(n - 1,) * 3, at=0.05) < 0.8 <= procedure.power(n=n, at=0.05)


def test_composites_keep_the_number_of_samples():
    both = eqkit.all_of(wide=ONE_WAY, narrow=eqkit.Procedure("one-way", margin=0.3))
    assert both(*PLANTS).pvalue == both.parts["narrow"](*PLANTS).pvalue
    exact = both.parts["narrow"].power(n=(8,) * 4, at=0.1)
    assert both.on(column="y").power(n=(8,) * 4, at=0.1, replications=4000) == pytest.approx(exact, abs=0.03)
    by_part = both.power(n=(8,) * 4, at={"wide": 0.1, "narrow": 0.1})
    assert by_part == pytest.approx(exact * ONE_WAY.power(n=(8,) * 4, at=0.1), abs=0.015)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ONE_WAY(ctrl), "2 or more samples, but got 1"),
        (lambda: ONE_WAY(data={"a": ctrl}, column="a"), "2 or more samples from the table"),
        (lambda: ONE_WAY([1, 1], [2, 2], [3]), "Every sample is constant"),
        (lambda: ONE_WAY([1], [2], [3]), "too short"),
        (lambda: ONE_WAY([0.1, 0.5], [0.2, 0.4], [0.3, 0.3]), "same mean"),
        (lambda: ONE_WAY(eqkit.Summary(3, 5.0, 2), eqkit.Summary(3, 5.0, 1)), "same mean"),
        (lambda: ONE_WAY.power(n=10, at=0), "size of each"),
        (lambda: eqkit.simulate(ONE_WAY, n=10, at=0), "size of each"),
        (lambda: ONE_WAY.sample_size(at=0), "relative size of each"),
        (lambda: eqkit.Procedure("one-way", margin=10), "between 0 and 1"),
    ],
)
def test_refusals_name_the_cause(call, cause):
    with pytest.raises(eqkit.InputError, match=cause):
        call()


def test_cautions():
    assert not ONE_WAY(*PLANTS).notes
    close = ONE_WAY(ctrl, ctrl + 0.001, ctrl - 0.001)
    assert close.confidence_interval() == (0, 0) and "closer together" in close.notes[0]
