import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.mixed import kenward_roger, same

import eqkit
from eqkit import InputError, Procedure, run

WORDS = {"column": "y", "group": "g", "groups": ("a", "b"), "cluster": "c"}
MARGIN = (-1, 2.5)


def table(first=(3, 7, 4, 9), second=(5, 2, 6), seed=1):
    rng, sizes = np.random.default_rng(seed), first + second
    c = np.repeat(np.arange(len(sizes)), sizes)
    y = 20 + 2 * rng.normal(size=len(sizes))[c] + rng.normal(size=len(c))
    return pd.DataFrame({"y": y, "g": np.where(c < len(first), "a", "b"), "c": c, "x": rng.normal(size=len(c))})


def difference(rows, model="normal-difference", **settings):
    pooled = {"shared": True} if model == "lognormal-regression" else {"equal_var": True}
    return run(model, data=rows, **{"margin": MARGIN} | pooled | WORDS | settings)


def figures(result):
    t = result.tables["t_test"]
    return result.estimate, t["standard_error"][0], t["degrees_of_freedom"][0]


def test_unequal_clusters_with_a_covariate_agree_with_whole_matrices():
    rows = table()
    X = np.column_stack([rows.g == "a", np.ones(len(rows)), rows.x])
    *expected, phi = kenward_roger(rows.y.values, X, [np.eye(len(rows)), same(rows.c.values)])
    result = difference(rows, "linear", covariates=["x"])
    assert figures(result) == pytest.approx(expected, rel=1e-6)
    assert result.tables["variance_components"]["estimate"] == pytest.approx(phi[::-1], rel=1e-5)
    assert (result.approximation, result.tables["clusters"]["clusters"]) == ("kenward-roger", [4, 3])


def test_nested_levels_whose_inner_labels_restart_agree_with_whole_matrices():
    rows = table((6, 9, 4, 9), (8, 5, 7))
    rows["w"] = rows.groupby("c").cumcount() // 3
    inner = (rows.c * 10 + rows.w).values
    rows["y"] += np.random.default_rng(3).normal(size=100)[inner]
    X = np.column_stack([rows.g == "a", np.ones(len(rows))])
    *expected, _ = kenward_roger(rows.y.values, X, [np.eye(len(rows)), same(rows.c.values), same(inner)])
    assert figures(difference(rows, cluster=["c", "w"], crossed=False)) == pytest.approx(expected, rel=1e-6)


def test_a_slope_within_clusters_is_random_too():
    rows = table((6, 9, 4, 9, 8, 5, 7, 6), ())
    rows["y"] += rows.x * np.random.default_rng(4).normal(1, 1.5, 8)[rows.c]
    x, shared = rows.x.values - rows.x.mean(), same(rows.c.values)
    kernels = [np.eye(len(rows)), shared, shared * np.outer(x, x), shared * np.add.outer(x, x)]
    *expected, phi = kenward_roger(rows.y.values, np.column_stack([x, np.ones(len(x))]), kernels)
    result = run("linear", data=rows, column="y", covariates=["x"], cluster="c", margin=MARGIN)
    assert figures(result) == pytest.approx(expected, rel=1e-5)
    assert result.tables["variance_components"]["estimate"] == pytest.approx(np.roll(phi, -1), rel=1e-4)


@pytest.mark.parametrize("equal_var", [True, False])
@pytest.mark.parametrize("between", [0, 1])
def test_a_balanced_design_is_the_t_test_on_the_clusters_means(equal_var, between):
    rows = table((4,) * 5, (4,) * 3)
    rows["y"] -= (1 - between) * 0.97 * rows.groupby("c").y.transform("mean")
    means = rows.groupby("c").y.mean()
    expected = stats.ttest_ind(means[:5], means[5:], equal_var=equal_var).confidence_interval(0.9)
    result = difference(rows, equal_var=equal_var)
    assert result.confidence_interval() == pytest.approx(expected, rel=1e-9)
    assert result.approximation == ("exact" if equal_var else "welch")


def test_one_row_for_each_cluster_and_group_is_the_paired_test():
    x, y = np.random.default_rng(0).normal(size=(2, 7)) + np.arange(7)
    result = difference({"y": np.r_[x, y], "g": np.repeat(["a", "b"], 7), "c": np.tile(np.arange(7), 2)})
    assert result.confidence_interval() == pytest.approx(stats.ttest_rel(x, y).confidence_interval(0.9))
    assert result.estimates["residual variance"] == pytest.approx(np.var(x - y, ddof=1) / 2)


def test_pairs_and_ratios_are_clustered_differences_of_logs():
    rows = table().assign(old=lambda rows: 19 + rows.x)
    rows["d"] = np.log(rows.y / rows.old)
    expected = run("normal-difference", data=rows, column="d", cluster="c", margin=1).confidence_interval()
    ratio = run("lognormal-ratio", data=rows, column=["y", "old"], design="paired", cluster="c", margin=(0.7, 1.3))
    assert np.log(ratio.confidence_interval()) == pytest.approx(expected)


@pytest.mark.parametrize("test", ["tost", "alpha-tost", "minimum-effect", "significance", "eeb"])
def test_each_test_of_a_t_statistic_gives_one_answer_in_three_models(test):
    rows, margin = table(), None if test in ("significance", "eeb") else (-4, 6)
    first, *others = (
        difference(own, model, test=test, margin=margin)
        for model, own in (
            ("normal-difference", rows),
            ("linear", rows),
            ("lognormal-regression", rows.assign(y=np.exp(rows.y))),
        )
    )
    figure = "bound" if test == "eeb" else "pvalue"
    assert [getattr(each, figure) for each in others] == pytest.approx([getattr(first, figure)] * 2)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([1e-100, 1e-3, 1e80]), st.floats(-1e6, 1e6))
def test_order_labels_and_units_do_not_matter(seed, scale, shift):
    rows = table(seed=seed)
    other = rows.sample(frac=1, random_state=seed).assign(c=lambda r: "lot " + (9 - r.c).astype(str))
    other["y"] = (other.y + shift) * scale
    moved = difference(other, margin=np.multiply(MARGIN, scale))
    assert moved.pvalue == pytest.approx(difference(rows).pvalue, rel=1e-5)


def test_a_batch_of_different_designs_gives_each_its_own_answer():
    sets = [table(seed=1), table(seed=2), table((9, 4, 7, 3), (2, 5, 6), seed=3), table((6, 6, 6), (6,))]
    batch = difference(pd.concat(each.assign(s=place) for place, each in enumerate(sets)), by="s")
    assert batch.pvalue == pytest.approx([difference(each).pvalue for each in sets])
    assert pickle.loads(pickle.dumps(batch)).tables == batch.tables


def test_rows_that_repeat_within_clusters_count_once():
    rows = table()
    means = rows.groupby("c").y.mean()
    expected = stats.ttest_ind(means[:4], means[4:]).confidence_interval(0.9)
    assert difference(rows.assign(y=means[rows.c].values)).confidence_interval() == pytest.approx(
        tuple(expected), rel=1e-6
    )


def test_clusters_with_equal_means_get_no_interval_of_no_width():
    rows = table((4,) * 3, (4,) * 3)
    result = difference(rows.assign(y=rows.y - rows.groupby("c").y.transform("mean")))
    assert np.ptp(result.confidence_interval()) > 1
    assert "raised to 0" in " ".join(result.notes)


def test_the_level_holds_with_three_unequal_clusters_a_group():
    rows, sets, rng = table((2, 5, 9), (3, 6, 8)), 1500, np.random.default_rng(0)
    y = 2 * rng.normal(size=(sets, 6))[:, rows.c] + rng.normal(size=(sets, len(rows)))
    many = {
        "y": y.ravel(),
        "g": np.tile(rows.g, sets),
        "c": np.tile(rows.c, sets),
        "s": np.repeat(range(sets), len(rows)),
    }
    assert 0.03 < difference(many, by="s", margin=(0, np.inf)).reject.mean() < 0.065


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ({"c": 1}, {}, "too few clusters"),
        ({"c": lambda rows: rows.g}, {}, "are the groups"),
        ({"c": lambda rows: rows.index}, {}, "every row a cluster of its own"),
        ({"lot": lambda rows: rows.c // 2}, {"cluster": ["c", "lot"]}, "outermost first"),
        ({"c": lambda rows: rows.c.where(rows.index != 4)}, {}, "missing"),
        (
            {"z": lambda rows: "k" + (rows.c % 6).astype(str)},
            {"model": "linear", "covariates": ["z"]},
            "too few clusters",
        ),
        ({}, {"model": "rank-shift"}, "take cluster=: agreement, linear"),
        ({}, {"model": "linear", "approximation": "bootstrap"}, "only a t statistic"),
    ],
)
def test_what_allows_no_test_is_refused_by_its_cause(change, settings, message):
    with pytest.raises(InputError, match=message):
        difference(table().assign(**change), **settings)


def test_a_pair_must_lie_in_one_cluster():
    rows = {"y": [1, 4, 2, 3, 5, 9], "g": list("aaabbb"), "id": [1, 2, 3] * 2, "c": [1, 1, 2, 1, 2, 2]}
    with pytest.raises(InputError, match="pair must lie within one"):
        difference(rows, paired=True, id="id")


def test_inner_labels_that_are_named_first_are_doubted():
    rows = table((6,) * 4, (6,) * 3).assign(w=lambda rows: rows.index % 3)
    with pytest.raises(InputError, match="name 'c' first"):
        difference(rows, cluster=["w", "c"], crossed=False)


def test_a_composite_never_drops_the_clusters_for_one_part():
    mean, spread = Procedure("normal-difference", margin=2), Procedure("variance-ratio", margin=(0.2, 4))
    with pytest.raises(InputError, match="cannot allow for"):
        eqkit.all_of(mean=mean, spread=spread)(data=table(), **WORDS)
    with pytest.raises(InputError, match="cannot allow for"):
        eqkit.all_of(mean=mean, spread=spread).power(n=5, at={"mean": 0, "spread": 1}, sd=1, cluster_size=4, icc=0.1)


def test_a_plan_is_the_chance_that_the_analysis_of_such_rows_passes():
    rows, sets, rng = table((6,) * 5, (6,) * 4), 3000, np.random.default_rng(0)
    y = 0.3 * (rows.g == "a").values + rng.normal(size=(sets, 9))[:, rows.c] + 3**0.5 * rng.normal(size=(sets, 54))
    many = {"y": y.ravel(), "g": np.tile(rows.g, sets), "c": np.tile(rows.c, sets), "s": np.repeat(range(sets), 54)}
    truth = {"at": 0.3, "sd": 2, "cluster_size": 6, "icc": 0.25}
    power = Procedure("normal-difference", equal_var=True, margin=(-2, 3)).power(n=(5, 4), **truth)
    assert difference(many, by="s", margin=(-2, 3)).reject.mean() == pytest.approx(power, abs=0.025)
    assert "5, 4 clusters" in str(power)
    for model, pooled in (("linear", "equal_var"), ("lognormal-regression", "shared")):
        design = [1] * 5 + [0] * 4
        assert Procedure(model, margin=(-2, 3), **{pooled: True}).power(
            n=9, covariates=design, **truth
        ) == pytest.approx(power)


@pytest.mark.parametrize(
    ("given", "message"), [({"icc": 0.2}, "both"), ({"icc": 25, "cluster_size": 4}, "from 0 to 1")]
)
def test_a_plan_refuses_half_a_design_and_a_percentage(given, message):
    with pytest.raises(InputError, match=message):
        Procedure("lognormal-ratio", margin=(0.8, 1.25)).power(n=5, at=1, cv=0.2, **given)


def test_a_few_clusters_with_both_groups_limit_the_degrees_of_freedom():
    rows = table((4, 5, 6), (5, 4, 6, 5, 5, 4, 6, 5))
    assert figures(difference(rows.assign(c=rows.c - 3 * (rows.g == "b"))))[2] <= 2
