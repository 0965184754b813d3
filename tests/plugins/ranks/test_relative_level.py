import numpy as np
import pytest
from scipy import stats

from eqkit import InputError, Procedure, run


@pytest.mark.parametrize("n", [(3, 4), (4, 20), (6, 6), (8, 9), (10, 10), (15, 15), (10, 40), (33, 12)])
def test_the_exact_level_on_two_grades_holds(n):
    counts = np.indices((n[0] + 1, n[1] + 1)).reshape(2, -1)
    samples = [1.0 * (np.arange(size)[:, None] < own) for size, own in zip(n, counts, strict=True)]
    result, worst = run("relative-effect", *samples, margin=(0.4, 0.6)), 0.0
    for limit in np.linspace(0.5, 0.8, 13):
        below, second = result.pvalue_function(limit), np.linspace(0, 2 - 2 * limit, 41)[:, None]
        above = run("relative-effect", *samples, margin=(limit, 1)).pvalue
        chances = stats.binom.pmf(counts[0], n[0], (second + 2 * limit - 1).clip(max=1)) * stats.binom.pmf(
            counts[1], n[1], second
        )
        worst = max(worst, *(chances @ (np.array([below, above]) < 0.05).T).ravel())
    assert 0.005 < worst <= 0.065


def test_it_holds_for_a_small_sample_with_the_wider_spread_and_keeps_its_power():
    assert Procedure("relative-effect", margin=(0.8, 1)).power(n=(10, 40), at=0.8, sd=(3, 1), replications=5000) < 0.065
    own, theirs = (
        Procedure("relative-effect", margin=(0.36, 0.64), approximation=name).power(n=65, at=0.5, replications=3000)
        for name in (None, "approximate")
    )
    assert own > theirs - 0.05


def test_one_rare_grade_shows_no_equivalence():
    assert not run("relative-effect", [0] * 14 + [1], [0] * 15, margin=(0.4, 0.6)).reject


@pytest.mark.parametrize("n", [(4, 8), (8, 8), (30, 100)])
def test_an_extreme_limit_holds_without_ties_and_is_refused_on_a_few_grades(n):
    procedure = Procedure("relative-effect", margin=(0.92, 1))
    assert procedure.power(n=n, at=0.92, sd=(3, 1), replications=5000) < 0.06
    with pytest.raises(InputError, match="so few grades"):
        procedure([1] * 9 + [0], [0] * 10)
