import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import cluster_designs as designs
from support.checks import assert_rate
from support.data import frame, sample
from support.mixed import kenward_roger, same

import eqkit
from eqkit import InputError, Procedure, run

ARMS = {"group": "arm", "groups": ("new", "old")}


def figures(result):
    t = result.tables["t_test"]
    return result.estimate, t["standard_error"][0], t["degrees_of_freedom"][0]


def interval(model, **words):
    return tuple(run(model, margin=5, **words).confidence_interval())


@pytest.mark.parametrize("equal_var", [True, False])
@pytest.mark.parametrize("codes", [None, (1, 0), (0, 1), (1, -1)])
def test_slopes_give_the_t_test_of_the_lots_own_however_they_are_coded(codes, equal_var):
    rows = pd.DataFrame(frame("stability")).query("lot > 2")
    own = rows.groupby(["process", "lot"])[["month", "potency"]].apply(
        lambda lot: np.polyfit(lot.month, lot.potency, 1)[0]
    )
    expected = np.array(stats.ttest_ind(own["new"], own["old"], equal_var=equal_var).confidence_interval(0.9))
    words = {"group": "process", "groups": ("new", "old"), "slope": "month"}
    if codes:
        code = np.where(rows.pop("process") == "new", *codes)
        rows = rows.assign(code=code, product=code * rows.month)
        words, expected = {"covariates": ["code", "month", "product"]}, np.sort(expected / (codes[0] - codes[1]))
    found = interval("linear", data=rows, column="potency", cluster="lot", equal_var=equal_var, **words)
    assert found == pytest.approx(expected, rel=1e-6)


def test_a_product_with_the_last_visit_gives_the_t_test_of_that_visit():
    words = {"column": "score", "covariates": ["visit", "new_V1", "new_V2", "new_V3", "new_V4"], "cluster": "patient"}
    found = interval("linear", data=sample("last_visit"), **words, equal_var=True)
    assert found == pytest.approx((-7.18, 4.96), abs=0.005)


def test_unbalanced_crossed_factors_agree_with_whole_matrices():
    rng = np.random.default_rng(2)
    a, d = np.repeat([(a, d) for a in range(5) for d in range(6)], rng.integers(0, 4, 30), axis=0).T
    x = rng.normal(size=len(a))
    y = 2 * rng.normal(size=5)[a] + 2 * rng.normal(size=6)[d] + rng.normal(size=30)[6 * a + d] + 0.5 * x
    *expected, _ = kenward_roger(y, np.ones((len(y), 1)), [np.eye(len(y)), same(a), same(d), same(6 * a + d)])
    result = run(
        "normal-difference", data={"y": y, "a": a, "d": d}, column="y", cluster=["a", "d"], crossed=True, margin=9
    )
    assert figures(result) == pytest.approx(expected, rel=1e-5)


@given(st.integers(0, 1000))
def test_the_order_of_rows_and_of_crossed_factors_does_not_matter(seed):
    rows = pd.DataFrame(frame("transfer")).drop([3, 20, 21])
    words = {"column": "y", "group": "lab", "groups": ("R", "S"), "crossed": True}
    shuffled = interval(
        "normal-difference", data=rows.sample(frac=1, random_state=seed), cluster=["day", "analyst"], **words
    )
    assert shuffled == pytest.approx(
        interval("normal-difference", data=rows, cluster=["analyst", "day"], **words), rel=1e-5
    )


def test_complete_visits_give_welchs_test_at_the_tested_one():
    rows = pd.DataFrame(frame("visits")).drop(columns="baseline").groupby("subject").filter(lambda own: len(own) == 4)
    new, old = (rows.query(f"visit == 'V3' and arm == '{arm}'").score for arm in ("new", "old"))
    found = interval("linear", data=rows, column="score", **ARMS, cluster="subject", visit="visit", at_visit="V3")
    assert found == pytest.approx(tuple(stats.ttest_ind(new, old, equal_var=False).confidence_interval(0.9)), rel=1e-6)


def test_blank_labels_in_one_arm_are_rows_that_stand_alone():
    rows = pd.DataFrame(dict(sample("one_arm_clustered")))
    rows.loc[rows.arm == "old", "group"] = None
    assert interval("linear", data=rows, column="score", **ARMS, cluster="group") == pytest.approx(
        (-2.0015, 6.9415), 1e-4
    )


@pytest.mark.parametrize("cluster", [["block", "arm"], ["block", "plot"]])
def test_a_split_plot_is_the_paired_test_of_its_whole_plots(cluster):
    rng = np.random.default_rng(0)
    plot = np.arange(10).repeat(3)
    y = 3 * rng.normal(size=5)[plot // 2] + 2 * rng.normal(size=10)[plot] + rng.normal(size=30)
    rows = {"y": y, "block": [f"B{each // 2}" for each in plot], "arm": np.take(["new", "old"], plot % 2), "plot": plot}
    means = y.reshape(5, 2, 3).mean(axis=2)
    words = {"covariates": ["block"], "cluster": cluster, "equal_var": True, "ignore": True}
    expected = stats.ttest_rel(*means.T).confidence_interval(0.9)
    assert interval("linear", data=rows, column="y", **ARMS, **words) == pytest.approx(tuple(expected))


TRANSFER = {
    "data": frame("transfer"),
    "column": "y",
    "group": "lab",
    "groups": ("R", "S"),
    "cluster": ["analyst", "day"],
}
VISITS = {"data": frame("visits"), "column": "score", **ARMS, "cluster": "subject", "visit": "visit"}
LARGE = {"y": np.arange(802) % 7, "a": np.arange(802) // 2, "b": np.arange(802) % 2}


@pytest.mark.parametrize(
    ("model", "words", "message"),
    [
        ("normal-difference", TRANSFER, "crossed=True.*crossed=False"),
        ("weibull-regression", TRANSFER | {"crossed": True}, "need a mixed model"),
        (
            "normal-difference",
            {"data": LARGE, "column": "y", "cluster": ["a", "b"], "crossed": True},
            "too many to fit",
        ),
        ("linear", VISITS, "Give both"),
        ("linear", VISITS | {"at_visit": "V5"}, "no visit 'V5'"),
        ("linear", VISITS | {"at_visit": "V4", "cluster": None, "ignore": True}, "column of subjects"),
        ("linear", VISITS | {"visit": None, "slope": "visit"}, "holds labels"),
        (
            "agreement",
            {"data": sample("agreement_repeats"), "column": ["new", "old"], "cluster": "subject"},
            "normal=True",
        ),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_its_cause(model, words, message):
    with pytest.raises(InputError, match=message):
        interval(model, **words)


@pytest.mark.parametrize(
    ("design", "settings"),
    [
        (designs.slopes, [(3, 9), (3, 1)]),
        (designs.crossed, [(3, 5), (4, 3), (3, 1)]),
        (designs.visits, [(8, 8), (3, 1)]),
        (designs.batches, [[5, 6, 7], [4] * 12, (3, 1)]),
        (designs.agreement, [[2, 3, 8, 1, 5, 2], 0.5]),
    ],
)
def test_the_level_holds_with_unequal_numbers_and_spreads(design, settings):
    assert 0.02 < np.mean(design(np.random.default_rng(1), 2000, *settings)) < 0.065


def test_a_crossed_plan_is_the_chance_that_such_tables_pass():
    rng, sets = np.random.default_rng(0), 1500
    lab, a, d = np.repeat([(lab, a, d) for lab in (0, 1) for a in range(3 + lab) for d in range(4)], 2, axis=0).T
    a, d = a + 3 * lab, d + 4 * lab
    parts = zip((0.4, 0.2, 0.1, 0.3), (a, d, 8 * a + d, np.arange(len(a))), strict=True)
    y = 0.3 * (lab == 0) + sum(share**0.5 * designs.effects(rng, sets, codes) for share, codes in parts)
    rows = {"y": y.ravel(), "set": np.arange(sets).repeat(len(a))}
    rows |= {name: np.tile(codes, sets) for name, codes in {"lab": lab, "a": a, "d": d}.items()}
    test = Procedure("normal-difference", margin=(-1.6, 2)).on(
        column="y", group="lab", groups=(0, 1), cluster=["a", "d"], crossed=True
    )
    power = test.power(n=(3, 4), at=0.3, sd=1, cluster_size=(4, 2), icc=(0.4, 0.2, 0.1), replications=3000)
    assert_rate(test(data=rows, by="set").reject.mean(), float(power), sets, 3000)
    with pytest.raises(InputError, match="crossed factors"):
        test.power(n=3, at=0, sd=1, cluster_size=8, icc=0.4)


def test_a_plan_for_slopes_is_the_chance_that_such_tables_pass():
    rng, sets, lot, month = np.random.default_rng(0), 1500, np.arange(11).repeat(3), np.tile([0, 6, 18], 11)
    slopes = 0.01 * (lot < 4) + 0.04 * designs.effects(rng, sets, lot)
    y = designs.effects(rng, sets, lot) + slopes * month + 0.5 * rng.normal(size=(sets, 33))
    rows = {"y": y.ravel(), "set": np.arange(sets).repeat(33), "lot": np.tile(lot, sets), "month": np.tile(month, sets)}
    rows["arm"] = np.where(rows["lot"] < 4, "new", "old")
    test = Procedure("linear", margin=(-0.09, 0.12)).on(column="y", **ARMS, slope="month", cluster="lot")
    power = test.power(n=(4, 7), at=0.01, sd=0.5, times=(0, 6, 18), slope_sd=0.04)
    assert_rate(test(data=rows, by="set").reject.mean(), float(power), sets)


def test_times_that_look_like_codes_are_still_numbers():
    rng = np.random.default_rng(3)
    lot = np.arange(48) // 4
    table = {"lot": lot, "arm": np.where(lot % 2, "new", "old"), "year": np.arange(48) % 4, "y": rng.normal(size=48)}
    words = {"column": "y", "group": "arm", "cluster": "lot", "slope": "year", "margin": 1}
    result = eqkit.run("linear", data=table, **words)
    shifted = eqkit.run("linear", data=table | {"year": table["year"] + 2020}, **words)
    assert result.estimate == pytest.approx(shifted.estimate)
