import hypothesis
import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import stats

from eqkit import Counts, InputError, Procedure, run

GRID = np.linspace(0, 1, 4001)[:, None]


def exact(model, *samples, **settings):
    return run(model, *samples, berger_boos=0, **settings)


def test_pairs_agree_with_a_sum_over_every_table():
    n, value = 14, -0.15
    tables = [(b, c) for b in range(n + 1) for c in range(n + 1 - b)]
    first, second = (
        np.array([np.repeat(order, [b, c, n - b - c]) for b, c in tables]).T for order in ([1, 0, 0], [0, 1, 0])
    )
    settings = {"paired": True, "margin": (value, 1)}
    order = run("proportion-difference", first, second, approximation="score", **settings).pvalue
    (b, c), rarer = np.transpose(tables), GRID * (1 + value) / 2
    chances = stats.binom.pmf(b + c, n, 2 * rarer - value) * stats.binom.pmf(b, b + c, rarer / (2 * rarer - value))
    expected = [chances[:, order <= each * (1 + 1e-9)].sum(axis=1).max() for each in order]
    assert exact("proportion-difference", first, second, **settings).pvalue == pytest.approx(expected, rel=1e-4)
    mirrored = exact("proportion-difference", second[:, 40], first[:, 40], paired=True, margin=(-1, -value))
    assert mirrored.pvalue == pytest.approx(expected[40], rel=1e-4)


@pytest.mark.parametrize("test", ["tost", "minimum-effect"])
@pytest.mark.parametrize(
    ("model", "n", "margin", "at", "baselines"),
    [
        ("proportion-difference", (20, 20), (-0.2, 0.9), -0.2, np.linspace(0.2, 1, 17)),
        ("risk-ratio", (30, 15), (0.02, 2), 2, np.linspace(0.02, 0.5, 13)),
        ("risk-ratio", (20, 20), (0.8, 1.25), 1.25, np.linspace(0.05, 0.8, 16)),
    ],
)
def test_the_level_is_never_above_alpha(test, model, n, margin, at, baselines):
    procedure = Procedure(model, test=test, margin=margin)
    assert max(procedure.power(n=n, at=at, baseline=baseline) for baseline in baselines) <= 0.05


def test_the_ends_of_the_interval_are_where_the_tails_reach_alpha():
    counts = Counts(13, 30), Counts(6, 22)
    low, high = exact("risk-ratio", *counts, margin=(0.5, 3)).confidence_interval()
    for outside, inside in (((low * 0.999, np.inf), (low * 1.001, np.inf)), ((0, high * 1.001), (0, high * 0.999))):
        assert (
            exact("risk-ratio", *counts, margin=outside).pvalue
            < 0.05
            <= exact("risk-ratio", *counts, margin=inside).pvalue
        )


def test_chans_test_refuses_a_large_sample_at_once():
    with pytest.raises(InputError, match="at most 5,000"):
        exact("risk-ratio", Counts(5, 10**6), Counts(3, 50), margin=(0.5, 2))


def every_table(*sizes):
    counts = [each.ravel() for each in np.meshgrid(*(np.arange(size + 1) for size in sizes))]
    return counts, [np.arange(size)[:, None] < count for size, count in zip(sizes, counts, strict=True)]


@hypothesis.settings(max_examples=25, deadline=None, derandomize=True)
@hypothesis.given(st.integers(2, 25), st.integers(2, 60), st.floats(0, 1), st.floats(-0.4, -0.02), st.booleans())
def test_two_samples_agree_with_a_sum_over_every_table(n1, n2, where, value, is_ratio):
    model, value = ("risk-ratio", 1 + value) if is_ratio else ("proportion-difference", value)
    settings = {"margin": (value, np.inf)}
    (x1, x2), samples = every_table(n1, n2)
    order = run(model, *samples, approximation="score", **settings).pvalue
    seen = round(where * (len(order) - 1))
    hypothesis.assume(1e-12 < order[seen] < 0.99)
    second = GRID if is_ratio else GRID * (1 + value) - value
    first = second * value if is_ratio else second + value
    extreme = order <= order[seen] * (1 + 1e-9)
    chances = (stats.binom.pmf(x1[extreme], n1, first) * stats.binom.pmf(x2[extreme], n2, second.clip(0, 1))).sum(
        axis=1
    )
    counts = Counts(x1[seen], n1), Counts(x2[seen], n2)
    assert exact(model, *counts, **settings).pvalue == pytest.approx(chances.max(), rel=1e-3, abs=1e-10)
    # The default looks only inside a confidence set, which it widens to the next node of its grid.
    inside = np.ones(len(chances), bool)
    for each, chance in zip(counts, (first, second), strict=True):
        low, high = stats.binomtest(int(each.events), int(each.total)).proportion_ci(1 - 5e-7)
        inside &= ((low <= chance) & (chance <= high))[:, 0]
    default = run(model, *counts, **settings).pvalue - 1e-6
    assert 0.999 * chances[inside].max(initial=0) - 1e-10 <= default <= 1.001 * chances.max() + 1e-10


@pytest.mark.parametrize("test", ["tost", "minimum-effect"])
def test_the_power_from_critical_outcomes_is_that_of_every_table(test):
    procedure = Procedure("risk-ratio", test=test, margin=(0.6, 1.4))
    (x1, x2), samples = every_table(70, 95)
    # The search takes the p-value to fall steadily with the first count, which a few unlikely outcomes do not.
    chances = stats.binom.pmf(x1, 70, 0.45 * 1.3) * stats.binom.pmf(x2, 95, 0.45)
    assert procedure.power(n=(70, 95), at=1.3, baseline=0.45) == pytest.approx(
        chances @ procedure(*samples).reject, abs=1e-5
    )


def test_the_power_of_pairs_is_that_of_every_table():
    n, procedure = 90, Procedure("proportion-difference", paired=True, margin=(-0.15, 0.2))
    tables = np.array([(b, c, n - b - c) for b in range(n + 1) for c in range(n + 1 - b)])
    samples = (np.array([np.repeat(order, table) for table in tables]).T for order in ([1, 0, 0], [0, 1, 0]))
    expected = stats.multinomial.pmf(tables, n, [0.22, 0.18, 0.6]) @ procedure(*samples).reject
    assert procedure.power(n=n, at=0.04, discordant=0.4) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("trials", "chance"), [(10**6, 0.4), (10**12, 2e-7)])
def test_large_counts_meet_the_score_test(trials, chance):
    counts = Counts(round(trials * chance * 1.001), trials), Counts(round(2 * trials * chance), 2 * trials)
    found, score = (
        run("risk-ratio", *counts, margin=(0.997, 1.005), approximation=name) for name in ("exact", "score")
    )
    assert (found.approximation, found.pvalue) == ("exact", pytest.approx(score.pvalue, rel=0.01))
