import numpy as np
import pytest
from scipy import stats

import eqkit


@pytest.mark.parametrize("digits", [0, 9])
def test_agrees_with_scipy(digits):
    rng = np.random.default_rng(3)
    x, y = rng.normal(0.7, 3, 23).round(digits), rng.normal(0, 1, 14).round(digits)
    result = eqkit.run("relative-effect", x, y, test="significance", alternative="greater", approximation="approximate")
    peer = stats.brunnermunzel(x, y, alternative="greater")
    assert (result.pvalue, result.statistic) == pytest.approx((peer.pvalue, -peer.statistic))
    assert result.estimate == pytest.approx(np.mean((np.sign(np.subtract.outer(x, y)) + 1) / 2))
    assert result.approximation == "approximate"
    mirrored = eqkit.run("relative-effect", np.exp(y), np.exp(x), margin=(0.25, 0.6))
    assert mirrored.pvalue == pytest.approx(eqkit.run("relative-effect", x, y, margin=(0.4, 0.75)).pvalue)


def test_samples_that_do_not_overlap_get_a_bound():
    x, y = np.arange(10, 16), np.arange(8)
    result = eqkit.run("relative-effect", x, y, margin=(0.4, 1))
    assert (result.estimate, result.pvalue) == pytest.approx((1, 0.4**6))
    assert result.confidence_interval() == pytest.approx((0.05 ** (1 / 6), 1))
    assert "do not overlap" in " ".join(result.notes)
    assert eqkit.run("relative-effect", y, x, margin=0.05 + np.array([0.3, 0.6])).conclusion == "inconclusive"


def test_equal_values_get_a_bound():
    result = eqkit.run("relative-effect", [2] * 9, [2] * 12, margin=(0.3, 0.65))
    assert (result.estimate, result.pvalue) == pytest.approx((0.5, 0.7**9))
    assert result.confidence_interval() == pytest.approx((0.05 ** (1 / 9) / 2, 1 - 0.05 ** (1 / 9) / 2))
    assert "All the values are equal" in " ".join(result.notes)


def test_a_degenerate_data_set_leaves_its_batch_alone():
    x, y = np.array([[1, 4, 6, 3], [7, 8, 9, 9]]).T, [2, 5, 3]
    batch = eqkit.run("relative-effect", x, y, margin=(0.2, 1))
    assert batch.pvalue == pytest.approx([eqkit.run("relative-effect", x[:, 0], y, margin=(0.2, 1)).pvalue, 0.2**3])


def test_the_sampler_has_the_effect_asked_for():
    x, y = eqkit.model("relative-effect").sample(np.random.default_rng(0), (1, 1), 100_000, 0.7, sd=(1, 3))
    assert np.mean(x > y) == pytest.approx(0.7, abs=0.005)


@pytest.mark.parametrize(("margin", "cause"), [(0.1, "ambiguous"), ((40, 60), "between 0 and 1")])
def test_margins_are_chances(margin, cause):
    with pytest.raises(eqkit.InputError, match=cause):
        eqkit.Procedure("relative-effect", margin=margin)
