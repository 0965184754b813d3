import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import eqkit
from eqkit import InputError, Procedure, Summary, plots, run

OLD = np.random.default_rng(0).uniform(20, 60, 15)
NEW = OLD + np.random.default_rng(1).normal(0.5, 1.2, 15)


def test_pairs_differences_and_a_summary_give_the_noncentral_t_tails():
    d, root = NEW - OLD, 15**0.5
    law = stats.nct(14, stats.norm.ppf(0.95) * root)
    expected = law.sf(np.array([d.mean() + 2, 4 - d.mean()]) * root / d.std(ddof=1))
    for samples in ((NEW, OLD), (d,), (Summary(15, d.mean(), d.std(ddof=1)),)):
        result = run("agreement", *samples, content=0.9, normal=True, margin=(-2, 4))
        assert (result.pvalue_low, result.pvalue_high) == pytest.approx(expected)
        assert result.confidence_interval() == pytest.approx(
            d.mean() + law.ppf(0.95) * d.std(ddof=1) / root * np.array([-1, 1])
        )


def test_the_ratio_form_is_the_same_test_on_logs():
    ratio = run("agreement", NEW, OLD, ratio=True, normal=True, margin=(0.9, 1.15))
    assert ratio.pvalue == pytest.approx(
        run("agreement", np.log(NEW), np.log(OLD), normal=True, margin=np.log([0.9, 1.15])).pvalue
    )


def test_the_level_is_alpha_with_one_limit_on_the_margin_and_power_agrees_with_simulation():
    procedure = Procedure("agreement", normal=True, margin=(-3, 4))
    assert procedure.power(n=12, at=4 - stats.norm.ppf(0.975) * 0.1, sd=0.1) == pytest.approx(0.05)
    study = eqkit.simulate(procedure, n=12, at=0.2, sd=1.1, replications=4000, rng=0)
    assert procedure.power(n=12, at=0.2, sd=1.1) == pytest.approx(study.rate, abs=4 * study.standard_error)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Procedure("agreement", content=95, normal=True, margin=1), "write 95% as 0.95"),
        (lambda: run("agreement", Summary(9, 1, 1), Summary(9, 2, 1), normal=True, margin=1), "one summary"),
        (lambda: run("agreement", NEW, -OLD, ratio=True, normal=True, margin=(0.8, 1.2)), "positive"),
        (lambda: run("agreement", OLD + 1, OLD, normal=True, margin=2), "constant"),
        (lambda: Procedure("agreement", test="alpha-tost", normal=True, margin=1), "no central t"),
        (lambda: Procedure("agreement", normal=True, margin=2).sample_size(at=0.2, sd=1), "reaches 2.16"),
        (lambda: plots.bland_altman(run("agreement", NEW - OLD, normal=True, margin=5)), "both readings"),
    ],
)
def test_bad_input_is_refused_by_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_plot_shows_each_pair_and_the_limits():
    result = run("agreement", NEW, OLD, normal=True, margin=(-4, 5))
    points, *lines = plots.plot(result, ax=Figure().add_subplot()).lines
    assert points.get_xydata() == pytest.approx(np.column_stack([(NEW + OLD) / 2, NEW - OLD]))
    assert [line.get_ydata()[0] for line in lines] == pytest.approx([*result.tables["limits"]["estimate"], -4, 5])


def test_without_a_distribution_the_count_outside_gets_the_binomial_test():
    differences = np.random.default_rng(0).laplace(size=200)
    result = run("agreement", differences, content=0.9, margin=(-3, 4))
    outside = np.count_nonzero((differences <= -3) | (differences >= 4))
    assert (result.test, result.outside) == ("count-outside", outside)
    assert result.pvalue == pytest.approx(stats.binomtest(outside, 200, 0.1, alternative="less").pvalue)
    low, high = result.confidence_interval()
    assert result.reject and -3 < low < high < 4
    with pytest.raises(InputError, match=r"at least 59 pairs.*normal=True"):
        run("agreement", differences[:58], margin=9)
    assert run("agreement", differences[:59], margin=9).reject
