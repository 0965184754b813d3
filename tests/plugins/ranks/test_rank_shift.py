from functools import cache
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import eqkit
from eqkit_ranks import _selection

SAMPLE = st.lists(st.integers(-4, 6), min_size=2, max_size=6).map(np.array)
quick = settings(max_examples=30, deadline=None, derandomize=True)


def tails(*samples, at, equal_var=True, **options):
    procedures = (
        eqkit.Procedure("rank-shift", equal_var=equal_var, test="significance", null=at, alternative=side, **options)
        for side in ("less", "greater")
    )
    return [procedure(*samples).pvalue for procedure in procedures]


@cache
def choices(total, count):
    return np.array(list(combinations(range(total), count)))


def enumerated(x, y=None):
    """Both tails at a shift of 0, from every permutation of whole numbers."""
    if y is None:
        ranks = stats.rankdata(np.abs(x))
        sums, seen = np.array(list(product((0, 1), repeat=len(x)))) @ (ranks * (x != 0)), ranks[x > 0].sum()
    else:
        ranks = stats.rankdata(np.concatenate([x, y]))
        sums, seen = ranks[choices(len(ranks), len(x))].sum(axis=1), ranks[: len(x)].sum()
    return [np.mean(sums <= seen), np.mean(sums >= seen)]


def pairs(x, y=None):
    return np.add.outer(x, x)[np.triu_indices(len(x))] / 2 if y is None else np.subtract.outer(x, y).ravel()


@quick
@given(SAMPLE, SAMPLE, st.integers(-4, 4))
def test_ties_in_tenths_survive_the_shift(x, y, shift):
    assert tails((x + 1000) / 10, (y + 1000) / 10, at=shift / 10) == pytest.approx(enumerated(x - shift, y))
    expected = pytest.approx(enumerated(x - shift))
    assert tails(x / 10, at=shift / 10) == expected
    before = 1003 + 7 * np.arange(len(x))
    assert tails((before + x) / 10, before / 10, at=shift / 10, paired=True) == expected
    assert tails((x / 10).astype(np.float32), at=shift / 10) == expected


@quick
@given(SAMPLE, st.none() | SAMPLE, st.sampled_from([0.03, 0.05, 0.2]))
def test_the_interval_is_what_the_test_does_not_reject(x, y, alpha):
    result = eqkit.run(
        "rank-shift", *([x / 10] if y is None else [x / 10, y / 10]), equal_var=True, margin=1, alpha=alpha
    )
    shifts = np.arange(-11, 11.1, 0.25 if y is None else 0.5)
    kept = shifts[[min(enumerated(x - shift, y)) >= alpha for shift in shifts]]
    low, high = np.floor(2 * kept[0]) / 20, np.ceil(2 * kept[-1]) / 20
    if y is not None:
        low, high = np.floor(kept[0]) / 10, np.ceil(kept[-1]) / 10
    assert result.confidence_interval() == (-np.inf if low == -1.1 else low, np.inf if high == 1.1 else high)
    assert result.estimate == pytest.approx(np.median(pairs(x, y)) / 10)
    assert result.statistic == np.sum(pairs(x, y) > 0) + np.sum(pairs(x, y) == 0) / 2


def test_differences_that_the_user_took_keep_their_ties():
    after, before = np.array([1003, 1015, 998, 1042, 1027, 1001]), np.array([1001, 1013, 997, 1039, 1026, 996])
    assert tails(after / 10 - before / 10, at=0.2) == pytest.approx(enumerated(after - before - 2))


@pytest.mark.parametrize(("n", "method"), [((50, 43), "exact"), ((3, 900), "exact"), ((90, 70), "asymptotic")])
def test_two_samples_agree_with_scipy_and_name_the_method(n, method):
    x, y = (np.random.default_rng(size).normal(size=size).round(12 if method == "exact" else 1) for size in n)
    result = eqkit.run("rank-shift", x, y, equal_var=True, margin=(-0.55, np.inf))
    assert result.pvalue == pytest.approx(stats.mannwhitneyu(x + 0.55, y, alternative="greater", method=method).pvalue)
    assert result.approximation == ("exact" if method == "exact" else "normal")
    assert any("normal approximation" in note for note in result.notes) == (method != "exact")


def test_one_large_sample_agrees_with_scipy():
    x = np.random.default_rng(1).integers(-9, 12, 400)
    result = eqkit.run("rank-shift", x, test="significance")
    assert result.pvalue == pytest.approx(stats.wilcoxon(x, zero_method="pratt", correction=True).pvalue)
    assert "(normal)" in str(result) and result.to_dict()["approximation"] == "normal"


def test_a_batch_is_not_exact_if_one_of_its_data_sets_is_not():
    x = np.random.default_rng(1).normal(size=(320, 2))
    x[20:, 0] = np.nan
    assert eqkit.run("rank-shift", x, margin=1, nan_policy="omit").approximation == "normal"


def test_large_samples_that_are_nearly_all_tied_are_not_called_different():
    few = np.r_[np.zeros(997), 1, 1, 1]
    assert tails(few, at=0)[1] == pytest.approx(1 / 8)
    assert tails(few, np.zeros(800), at=0)[1] == pytest.approx(stats.hypergeom.pmf(3, 1800, 3, 1000))


@pytest.mark.parametrize("digits", [0, 1, 12])
@pytest.mark.parametrize("count", [1, 2])
def test_selection_finds_what_sorting_would(digits, count):
    x, y = (np.sort(np.random.default_rng(n).standard_cauchy((1, n)).round(digits)) for n in (700, 450))
    every = np.sort(2 * pairs(x[0]) if count == 1 else pairs(x[0], -y[0]))
    places = [0, 17, len(every) // 3, len(every) // 2, len(every) // 2 + 1, len(every) - 1]
    found = _selection.ordered_sums(x, None if count == 1 else y, places)
    np.testing.assert_allclose(found[0], every[places], rtol=1e-13, atol=1e-15)


@pytest.mark.parametrize("digits", [2, 12])
def test_a_large_interval_ends_where_the_test_turns(digits):
    x, y = (np.random.default_rng(n).normal(size=n).round(digits) for n in (600, 350))
    low, high = eqkit.run("rank-shift", x, y, margin=1).confidence_interval()
    assert tails(x, y, at=low - 1e-8)[1] < 0.05 <= tails(x, y, at=low + 1e-8)[1]
    assert tails(x, y, at=high + 1e-8)[0] < 0.05 <= tails(x, y, at=high - 1e-8)[0]


def test_degenerate_data_get_their_permutation_pvalues():
    same = eqkit.run("rank-shift", [5] * 4, [5] * 6, equal_var=True, margin=1)
    assert (same.pvalue, same.confidence_interval()) == (pytest.approx(1 / 210), (0, 0))
    assert any("repeats" in note for note in same.notes)
    assert tails([5] * 4, [5] * 6, at=0) == tails([0] * 7, at=0) == tails([5] * 99, [5] * 99, at=0) == [1, 1]
    apart = eqkit.run("rank-shift", [7, 8, 9], [1, 2, 3], equal_var=True, margin=(0, np.inf))
    assert apart.pvalue == pytest.approx(1 / 20) and not apart.reject
    assert apart.confidence_interval() == (-np.inf, np.inf)


def test_an_outlier_leaves_the_other_ranks_alone():
    x, y = np.array([1.1, 2.3, 0.4, 3.7, 99]), np.array([1.2, 0.3, 2.2, 0.9])
    for equal_var in (True, False):
        assert tails(np.r_[x[:-1], 1e200], y, at=0.05, equal_var=equal_var) == tails(x, y, at=0.05, equal_var=equal_var)


def test_a_batch_with_and_without_ties_is_a_loop():
    x, y = (np.random.default_rng(n).normal(size=(n, 4)) for n in (9, 7))
    x[:, 1::2], y[:, 1::2] = x[:, 1::2].round(), y[:, 1::2].round()
    batch = eqkit.run("rank-shift", x, y, margin=(-1, 2))
    for k in range(4):
        alone = eqkit.run("rank-shift", x[:, k], y[:, k], margin=(-1, 2))
        assert (batch.pvalue[k], batch.statistic[k]) == (alone.pvalue, alone.statistic)
        assert tuple(end[k] for end in batch.confidence_interval()) == alone.confidence_interval()


def test_pairs_are_matched_in_a_shuffled_table():
    sleep = eqkit.datasets.load("sleep")
    order = np.random.default_rng(0).permutation(20)
    table = {name: values[order] for name, values in sleep.items()}
    words = {"column": "extra", "group": "group", "groups": (2, 1), "id": "ID"}
    result = eqkit.run("rank-shift", data=table, **words, paired=True, margin=(0.8, np.inf))
    tenths = np.round(10 * (sleep["extra"][10:] - sleep["extra"][:10]))
    assert result.pvalue == pytest.approx(enumerated(tenths - 8)[1])


def test_power_follows_the_known_efficiencies():
    ranks, student = (eqkit.Procedure(name, margin=(-0.1, 0.12)) for name in ("rank-shift", "normal-difference"))
    for distribution, efficiency in (("normal", 3 / np.pi), ("logistic", np.pi**2 / 9), ("uniform", 1)):
        power = ranks.power(n=(1500, 1200), at=0, sd=1, distribution=distribution)
        assert power.method == "approximation"
        assert power == pytest.approx(student.power(n=(1500, 1200), at=0, sd=efficiency**-0.5), abs=0.02)
    assert 17 <= eqkit.Procedure("rank-shift", margin=1).sample_size(at=0, sd=1, replications=1000) <= 21
