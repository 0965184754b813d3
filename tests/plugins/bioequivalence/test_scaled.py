import numpy as np
import pytest
from support.checks import close
from support.crossover import WORDS, cv_alone, fda, interval, study

import eqkit
from eqkit import InputError, Procedure, simulate

FULL, PARTIAL = ("TRTR", "RTRT"), ("TRR", "RTR", "RRT")
REPLICATES = [
    (FULL, (11, 8)),
    (PARTIAL, (6, 8, 7)),
    (("TRT", "RTR"), (12, 14)),
    (("TR", "RT", "TT", "RR"), (9, 8, 7, 10)),
]
SCALED = ["expanding-limits", "reference-scaled"]


def run(frame, test="expanding-limits", **settings):
    return eqkit.run("crossover", data=frame, test=test, **{**WORDS, **settings})


def with_cv(cv, sizes=(12, 12)):
    """A study in which the reference's CV is exactly this."""
    frame = study(FULL, sizes, ratio=1)
    frame["value"] **= np.sqrt(np.log1p(cv**2) / np.log1p(cv_alone(frame, "R") ** 2))
    return frame


def shifted(frame, factor):
    return frame.assign(value=frame["value"] * factor ** (frame["treatment"] == "T"))


@pytest.mark.parametrize("lost", [0, 0.1])
@pytest.mark.parametrize(("sequences", "sizes"), REPLICATES)
def test_both_agree_with_independent_computations(sequences, sizes, lost):
    frame = study(sequences, sizes, lost=lost, sd=0.45)
    expanding, scaled = (run(frame, test, alpha=0.04) for test in SCALED)
    assert expanding.confidence_interval() == close(interval(frame, 0.04), 1e-10)
    assert expanding.cv_reference == close(cv_alone(frame, "R"), 1e-10)
    ends, sd, bound = fda(frame, 0.04)
    assert scaled.confidence_interval() == close(ends, 1e-10)
    assert (np.sqrt(np.log1p(scaled.cv_reference**2)), scaled.upper_bound) == close((sd, bound), 1e-10)


@pytest.mark.parametrize(
    ("cv", "ema", "gcc"),
    [(0.299, 80, 80), (0.35, 77.23, 75), (0.4, 74.62, 75), (0.45, 72.15, 75), (0.5, 69.84, 75), (0.9, 69.84, 75)],
)
def test_the_limits_are_those_of_the_guidelines(cv, ema, gcc):
    frame = with_cv(cv)
    for regulator, expected in (("EMA", ema), ("GCC", gcc)):
        low, high = run(frame, regulator=regulator).limits
        assert (round(100 * low, 2), low * high) == (expected, close(1, 1e-14))


@pytest.mark.parametrize(
    ("end", "value", "passes"), [(0, 0.79996, True), (0, 0.79994, False), (1, 1.25004, True), (1, 1.25006, False)]
)
def test_the_interval_and_the_estimate_are_rounded_first(end, value, passes):
    narrow, wide = with_cv(0.2), with_cv(0.5, (90, 90))
    result = run(shifted(narrow, value / run(narrow).confidence_interval()[end]))
    assert (result.reject, result.conditions) == (passes, {"interval": passes, "estimate": True})
    result = run(shifted(wide, value / run(wide).estimate))
    assert (result.reject, result.conditions) == (passes, {"interval": True, "estimate": passes})


def test_the_result_says_which_condition_failed():
    def words(result):
        return " ".join(str(result).split())

    large, small = with_cv(0.6, (90, 90)), with_cv(0.6, (2, 3))
    off = shifted(large, 1.27 / run(large).estimate)
    for test in SCALED:
        assert "fails because the estimate, 127.00%, is not within 80.00% to 125.00%." in words(run(off, test))
        assert run(off, test).conclusion == "inconclusive"
        assert run(shifted(large, 3), test).conclusion == "different"
    small["value"] **= np.where(small["treatment"] == "T", 2.5, 1)
    small = shifted(small, 1.2 / run(small).estimate)
    assert "fails because the 90% interval" in words(run(small))
    scaled = run(small, "reference-scaled")
    assert scaled.conditions == {"upper_bound": False, "estimate": True, "interval": True}
    assert scaled.tables["conditions"]["met"] == [False, True]


def test_below_the_switch_the_mixed_models_interval_decides():
    for cv, is_scaled in ((0.3, False), (0.301, True)):
        result = run(with_cv(cv), "reference-scaled")
        assert result.is_scaled == is_scaled != ("variances" in result.tables)
    frame = with_cv(0.28)
    result = run(shifted(frame, 0.799 / run(frame, "reference-scaled").confidence_interval().low), "reference-scaled")
    assert (result.reject, result.conditions["interval"], result.upper_bound < 0) == (False, False, True)


def test_contrasts_that_keep_a_period_effect_are_refused():
    with pytest.raises(InputError, match="biased by any period effect"):
        run(study(("TRR", "RTR"), (8, 8)), "reference-scaled")


@pytest.mark.parametrize("test", SCALED)
def test_a_reference_that_is_not_replicated_is_refused(test):
    with pytest.raises(InputError, match="reference is not replicated"):
        run(study(("TR", "RT"), (6, 6)), test)
    with pytest.raises(InputError, match="reference is not replicated"):
        Procedure("crossover", sequences=["TRT", "RTT"], test=test)
    with pytest.raises(InputError, match="too few subjects received the reference twice"):
        run(study(("TRT", "RTR"), (6, 1)), test)
    with pytest.raises(InputError, match="use model 'crossover'"):
        Procedure("lognormal-ratio", design="crossover", test=test)
    with pytest.raises(InputError, match="uses no margin"):
        Procedure("crossover", test=test, margin=(0.8, 1.25))
    with pytest.raises(InputError, match="True or False"):
        Procedure("crossover", test=test, adjust_alpha="no")


@pytest.mark.parametrize(("test", "level"), [("expanding-limits", "8.1%"), ("reference-scaled", "13.4%")])
def test_the_excess_level_is_noted_where_it_applies(test, level):
    def noted(cv, **options):
        return [note for note in run(with_cv(cv), test, **options).notes if "adjust_alpha" in note]

    assert noted(0.33)[0].endswith(f"at a true CV of 30%, that chance is {level}.")
    assert noted(0.12) == noted(0.7) == noted(0.33, adjust_alpha=True) == []


def test_the_adjusted_alpha_is_that_of_labes_and_schuetz():
    frame = with_cv(0.33)
    result = run(frame, adjust_alpha=True)
    assert round(result.adjusted_alpha, 4) == 0.0293
    assert result.adjusted_interval == close(interval(frame, result.adjusted_alpha), 1e-10)
    edge = shifted(frame, 1.001 * result.limits.low / result.confidence_interval().low)
    assert (run(edge).reject, run(edge, adjust_alpha=True).reject) == (True, False)


@pytest.mark.parametrize("options", [{"test": SCALED[0]}, {"test": SCALED[0], "regulator": "GCC"}, {"test": SCALED[1]}])
@pytest.mark.parametrize(("sequences", "n", "at"), [(FULL, (14, 9), 1.25), (PARTIAL, (9, 12, 7), 0.8)])
def test_adjusting_restores_the_level(options, sequences, n, at):
    both = [Procedure("crossover", sequences=sequences, adjust_alpha=each, **options) for each in (False, True)]
    found = simulate(both, n=n, at=at, cv=0.2999, replications=100_000, rng=1)
    assert found.rate[0] > 0.065
    assert found.rate[1] == pytest.approx(0.05, abs=3.5 * found.standard_error[1])


def test_each_design_of_a_batch_gets_its_own_alpha():
    frame = study(FULL, (7, 6)).sort_values(["subject", "period"], ignore_index=True)
    frame = frame.assign(a=frame["value"].drop([0, 1, 2, 3]), b=frame["value"].drop([4, 9, 14, 19]))
    settings = {"adjust_alpha": True, "nan_policy": "omit"}
    alone = [run(frame, column=name, **settings).adjusted_alpha for name in "ab"]
    assert run(frame, column=["a", "b"], **settings).adjusted_alpha.tolist() == alone != alone[::-1]
