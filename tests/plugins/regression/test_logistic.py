import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import stats
from support.checks import close
from support.data import crystals, urine

import eqkit
from eqkit import InputError

COLUMNS = ["gravity", "ph", "osmo", "cond", "urea", "calc"]


def logistic(y, covariates, **settings):
    return eqkit.run("logistic", y, covariates, **{"test": "significance"} | settings)


@pytest.mark.parametrize("interest", [0, 4, -1])
def test_logistic_agrees_with_statsmodels(interest):
    column = interest % 6
    full, null = (sm.Logit(crystals, sm.add_constant(x)).fit(disp=0) for x in (urine, np.delete(urine, column, 1)))
    wald = logistic(crystals, urine, interest=interest, approximation="wald")
    assert (wald.estimate, wald.pvalue) == close((full.params[column + 1], full.pvalues[column + 1]), 1e-7)
    root = np.sign(wald.estimate) * np.sqrt(2 * (full.llf - null.llf))
    volume = np.linalg.slogdet(null.cov_params())[1] - np.linalg.slogdet(full.cov_params())[1]
    r_star = root + (np.log(wald.estimate / root) + volume / 2) / root
    result = logistic(crystals, urine, interest=interest, approximation="r-star", alternative="less")
    assert result.pvalue == close(stats.norm.cdf(r_star), 1e-6)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, dict])
def test_logistic_finds_its_column_by_name(frame):
    table = frame(dict(zip(COLUMNS, urine.T, strict=True)))
    assert logistic(crystals, table, interest="urea").pvalue == close(
        logistic(crystals, urine, interest=4).pvalue, 1e-10
    )
    assert "that of 'calc'" in logistic(crystals, table).notes[0]
    with pytest.raises(InputError, match="Did you mean 'urea'"):
        logistic(crystals, table, interest="Urea")


@pytest.mark.parametrize("approximation", ["saddlepoint", "severini", "cox-reid", "diciccio-martin"])
def test_logistic_ignores_the_origin_and_units_of_covariates(approximation):
    x = np.round(urine[:, 4:] * 64) / 64
    base = logistic(crystals, x, approximation=approximation)
    moved = logistic(crystals, (x + 1e7) * [2.0**-300, 2.0**100], approximation=approximation)
    assert moved.pvalue == close(base.pvalue, 1e-8)
    assert np.multiply(moved.confidence_interval(), 2.0**100) == close(base.confidence_interval(), 1e-8)


def test_a_logistic_batch_equals_a_loop():
    rng = np.random.default_rng(0)
    x, y = rng.random((30, 1, 6)), (rng.random((30, 6)) < 0.4).astype(float)
    singles = [logistic(y[:, i], x[:, 0, i], approximation="diciccio-martin").pvalue for i in range(6)]
    assert logistic(y, x, approximation="diciccio-martin").pvalue == close(singles, 1e-8)
    assert logistic(y, x[:, 0, 0], approximation="diciccio-martin").pvalue[0] == close(singles[0], 1e-8)


@pytest.mark.parametrize(("counts", "margin"), [((45, 120, 30, 90), (-0.4, 0.6)), ((3, 10, 3, 10), (-0.22, 0.22))])
def test_logistic_umpu_counts_the_whole_atom_as_the_exact_test_does(counts, margin):
    repeats = [counts[0], counts[1] - counts[0], counts[2], counts[3] - counts[2]]
    result = eqkit.run(
        "logistic",
        np.repeat([1, 0, 1, 0], repeats),
        np.repeat([3, 3, 1, 1], repeats),
        test="umpu",
        margin=np.divide(margin, 2),
    )
    exact = eqkit.run(
        "odds-ratio", eqkit.Counts(*counts[:2]), eqkit.Counts(*counts[2:]), test="umpu", margin=np.exp(margin)
    )
    assert result.pvalue == close(exact.pvalue, 0.05)
    assert result.reject == (result.critical_region.low < result.statistic < result.critical_region.high)
    assert any("continuity" in note for note in result.notes) == (counts[1] < 100)


def test_nearly_separated_data_get_no_higher_order_answer():
    x, y = np.arange(20.0), np.arange(20) > 9.5
    x[10] = 8.999
    with pytest.raises(InputError, match="close to separation"):
        eqkit.run("logistic", y, x, margin=0.5)
    assert any("close to separation" in note for note in logistic(y, x, approximation="likelihood-root").notes)


@pytest.mark.parametrize(
    ("y", "x", "cause"),
    [
        ([0, 0, 0, 1, 1, 1], [1, 2, 3, 4, 5, 6], "separation.*x0"),
        ([0, 0, 0, 1, 1, 1], [1, 2, 3, 3, 5, 6], "separation"),
        ([0, 1, 0, 1, 1, 1, 0], [[1, 0], [2, 0], [3, 0], [4, 0], [5, 1], [2, 1], [6, 0]], "separation.*by x1,"),
        ([1, 1, 1, 1], [1, 2, 3, 4], "constant"),
        ([0, 1, 2, 1], [1, 2, 3, 4], "only 0 and 1"),
        ([0, 1, 0, 1], [2, 2, 2, 2], "collinear with the added intercept"),
        ([0, 1, 0, 1, 1], [[1, 5], [2, 7], [3, 9], [4, 11], [6, 15]], "collinear: x1, x0"),
        ([0, 1, 0, 1], [1, 2, 3], "equal lengths"),
    ],
)
def test_bad_logistic_data(y, x, cause):
    with pytest.raises(InputError, match=cause):
        logistic(y, x)
