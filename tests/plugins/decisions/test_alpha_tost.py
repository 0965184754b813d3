import numpy as np
import pytest
from scipy import integrate, stats

import eqkit
from eqkit import Estimate, InputError, Procedure


def alpha_tost(model, margin, **options):
    return Procedure(model, test="alpha-tost", margin=margin, **options)


@pytest.mark.parametrize(("se", "df", "alpha"), [(0.45, 8, 0.05), (2, 2.5, 0.05), (0.6, 40, 0.01), (9, 1, 0.05)])
def test_tost_has_size_alpha_at_the_corrected_alpha(se, df, alpha):
    corrected = alpha_tost("estimate", (-0.6, 1.2), alpha=alpha)(Estimate(5, se, df)).corrected_alpha
    t, width = stats.t.isf(corrected, df), 1.8 / se

    def conditional(s):
        return (stats.norm.cdf(width - t * s) - stats.norm.cdf(t * s)) * stats.chi.pdf(s, df, scale=df**-0.5)

    assert integrate.quad(conditional, 0, width / (2 * t))[0] == pytest.approx(alpha, rel=1e-6)


def test_a_known_error_gives_the_optimal_test():
    result = alpha_tost("estimate", (-0.6, 1.2))(Estimate(0.4, 0.7))
    assert result.pvalue == pytest.approx(stats.norm.cdf(-0.8 / 0.7) - stats.norm.cdf(-1 / 0.7))


@pytest.mark.parametrize("equal_var", [True, False])
def test_the_decision_follows_the_corrected_interval_and_includes_that_of_tost(equal_var):
    rng = np.random.default_rng(0)
    samples = rng.normal(0.2, 1, (5, 300)), rng.normal(0, 1, (9, 300))
    result = alpha_tost("normal-difference", (-0.8, 1.1), equal_var=equal_var)(*samples)
    plain = eqkit.run("normal-difference", *samples, margin=(-0.8, 1.1), equal_var=equal_var)
    low, high = result.corrected_interval
    assert np.array_equal(result.reject, (low > -0.8) & (high < 1.1))
    assert np.array_equal(result.reject, plain.pvalue < result.corrected_alpha)
    assert ((result.pvalue > 0) & (result.pvalue <= plain.pvalue)).all()
    assert result.reject.sum() > plain.reject.sum()


@pytest.mark.parametrize("equal_var", [True, False])
def test_a_ratio_is_corrected_on_the_scale_of_logs(equal_var):
    rng = np.random.default_rng(0)
    logs = rng.normal(0, 0.3, (5, 20)), rng.normal(0, 0.2, (9, 20))
    ratio = alpha_tost("lognormal-ratio", (0.8, 1.3), equal_var=equal_var)(*map(np.exp, logs))
    difference = alpha_tost("normal-difference", np.log([0.8, 1.3]), equal_var=equal_var)(*logs)
    assert ratio.corrected_alpha == pytest.approx(difference.corrected_alpha)
    assert ratio.pvalue == pytest.approx(difference.pvalue)
    assert np.log(ratio.corrected_interval) == pytest.approx(np.array(difference.corrected_interval))


@pytest.mark.parametrize(("margin", "se"), [((-1, np.inf), 0.5), ((-1, 2), 0.05), ((-1, 2), 1e-9)])
def test_an_open_or_wide_margin_needs_no_correction(margin, se):
    result = alpha_tost("estimate", margin)(Estimate(0.1, se, 9))
    assert result.corrected_alpha == pytest.approx(0.05)
    assert result.pvalue == pytest.approx(
        eqkit.run("estimate", Estimate(0.1, se, 9), margin=margin).pvalue, abs=0, rel=1e-6
    )


def test_the_very_middle_of_the_margin_gives_no_pvalue_of_zero():
    assert 0 < alpha_tost("estimate", 1)(Estimate(0, 0.2)).pvalue < 1e-15


def test_a_huge_error_has_no_correction():
    result = alpha_tost("estimate", 1)(Estimate(0, 16, 9))
    assert "no corrected alpha exists" in result.notes[0]
    assert np.isnan(result.corrected_alpha)
    assert result.conclusion == "inconclusive"
    result = alpha_tost("estimate", 1)(Estimate(0, 15, 9))
    assert result.reject and "little better than chance" in result.notes[0]


def test_exact_power_agrees_with_simulation():
    procedure, truth = (
        alpha_tost(eqkit.model("normal-difference", equal_var=True), (-0.8, 1)),
        {"n": (5, 9), "at": 0.1, "sd": 1},
    )
    power, study = procedure.power(**truth), eqkit.simulate(procedure, **truth, replications=10_000, rng=0)
    assert power.method == "exact"
    assert abs(power - study.rate) < 4 * study.standard_error


@pytest.mark.parametrize(("df", "alpha"), [(16, 0.05), (20, 0.025)])
def test_the_note_states_the_true_level(df, alpha):
    procedure = alpha_tost("estimate", 1, alpha=alpha)
    worst = max(procedure.power(n=1, at=1, sd=2 / width, df=df) for width in np.arange(3.5, 6.1, 0.25))
    assert alpha < worst < 1.07 * alpha
    assert f"at worst about {worst:.2%}" in procedure(Estimate(0.1, 0.6, df)).notes[-1]


def test_other_models_are_refused():
    with pytest.raises(InputError, match="Student's t"):
        alpha_tost("binomial", (0.2, 0.6))
