"""The mixed models, cohorts, the test for a narrow index, and the regulators' conventions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.checks import close
from support.crossover import MARGIN, WORDS, fda, fda_mixed, fit, interval, study

import eqkit
from eqkit import InputError

FULL, PARTIAL = ("TRTR", "RTRT"), ("TRR", "RTR", "RRT")


def run(frame, **words):
    return eqkit.run("crossover", data=frame, **WORDS, **({} if "test" in words else {"margin": MARGIN}), **words)


def df_of(result):
    return result.tables["t_test"]["degrees_of_freedom"][0]


def in_cohorts(sequences, lost=0.0):
    """Two cohorts of unequal size, the second with periods of its own and ids that restart."""
    first, second = study(sequences, (7, 5), lost=lost), study(sequences, (3, 4), lost=lost, seed=1)
    second["value"] *= np.exp(0.4 * second["period"] ** 2)
    return pd.concat([first.assign(group="I"), second.assign(group="II")], ignore_index=True)


@pytest.mark.parametrize("between", [0, 0.5])
@pytest.mark.parametrize(
    ("sequences", "sizes"), [(FULL, (8, 5)), (PARTIAL, (4, 6, 5)), (("TRT", "RTR"), (7, 9)), (("TR", "RT"), (9, 6))]
)
def test_the_fdas_model_agrees_with_a_plain_maximisation(sequences, sizes, between):
    frame = study(sequences, sizes, lost=0.1, between=between)
    result, (expected, df) = run(frame, subjects="fda", sequence="sequence"), fda_mixed(frame)
    assert result.confidence_interval() == close(expected, 1e-5)
    assert (df_of(result), result.approximation) == (close(df, 1e-3), "satterthwaite")
    assert ("test, in all" in result.tables["variances"]["component"]) == (sequences in (PARTIAL, ("TR", "RT")))


def test_random_subjects_agree_with_statsmodels():
    frame = study(PARTIAL, (6, 8, 5), lost=0.2)
    peer = smf.mixedlm("np.log(value) ~ sequence + C(period) + treatment", frame, groups="subject").fit(gtol=1e-9)
    result = run(frame, subjects="random", sequence="sequence")
    assert np.log(result.estimate) == close(peer.params["treatment[T.T]"], 1e-4)
    assert result.tables["variances"]["variance"] == close([peer.cov_re.iloc[0, 0], peer.scale], 1e-3)
    assert result.n == frame["subject"].nunique()


@pytest.mark.parametrize("sequences", [FULL, PARTIAL])
def test_with_complete_data_random_subjects_are_as_fixed_ones(sequences):
    frame = study(sequences, (7, 4, 6)[: len(sequences)])
    assert run(frame, subjects="random").confidence_interval() == close(interval(frame), 1e-7)


def test_a_variance_between_subjects_is_held_at_zero():
    frame = study(FULL, (6, 5))
    frame["value"] /= frame.groupby("subject")["value"].transform(stats.gmean) ** 0.9
    result, pooled = run(frame, subjects="random"), fit(frame, "sequence + C(period) + treatment")
    assert result.tables["variances"]["variance"] == [0, close(pooled.scale, 1e-6)]
    assert result.tables["t_test"]["standard_error"] == [close(pooled.bse["treatment[T.T]"], 1e-6)]


@settings(max_examples=10)
@given(st.integers(0, 1000), st.sampled_from(["random", "fda"]), st.floats(0.01, 100))
def test_swapping_the_products_inverts_the_interval_whatever_the_unit(seed, subjects, unit):
    frame = study(FULL, (7, 5), lost=0.1, seed=seed)
    swapped = frame.assign(treatment=frame["treatment"].map({"T": "R", "R": "T"}), value=unit * frame["value"])
    low, high = run(frame, subjects=subjects).confidence_interval()
    assert run(swapped, subjects=subjects).confidence_interval() == close((1 / high, 1 / low), 1e-5)


def test_rows_without_a_value_still_tell_the_sequence():
    frame = study(PARTIAL, (5, 5, 5))
    frame.loc[(frame["subject"] == "s6") & (frame["period"] > 1), "value"] = np.nan
    expected = run(frame.dropna(), subjects="random", sequence="sequence").confidence_interval()
    assert run(frame, subjects="random", nan_policy="omit").confidence_interval() == close(expected, 1e-9)
    assert "sequence is not known" in " ".join(run(frame.dropna(), subjects="random").notes)


def test_each_endpoint_of_a_batch_gets_its_own_side_of_the_switch():
    frame = study(FULL, (9, 7), lost=0.1, sd=0.15).assign(wide=study(FULL, (9, 7), lost=0.1, sd=0.5)["value"])
    words = WORDS | {"column": ["value", "wide"], "test": "reference-scaled"}
    result = eqkit.run("crossover", data=frame, **words)
    narrow, wide = np.transpose(result.confidence_interval())
    assert result.is_scaled.tolist() == [False, True]
    assert narrow == close(fda_mixed(frame)[0], 1e-5)
    assert wide == close(fda(frame.assign(value=frame["wide"]))[0], 1e-9)


@pytest.mark.parametrize(
    ("test_sd", "ratio", "failed"), [(1, 1, []), (3, 1, ["sd_ratio_bound"]), (1, 1.14, ["upper_bound"])]
)
def test_narrow_index(test_sd, ratio, failed):
    frame = study(FULL, (40, 32), lost=0.05, sd=1e-9, ratio=ratio)
    sds = np.where(frame["treatment"] == "T", 0.1 * test_sd, 0.1)
    frame["value"] *= np.random.default_rng(4).lognormal(0, sds)
    result = run(frame, test="narrow-index")
    assert [name for name, is_met in result.conditions.items() if not is_met] == failed
    assert result.reject == (not failed)
    assert result.confidence_interval() == close(run(frame, subjects="fda").confidence_interval(), 1e-11)
    _, reference, bound = fda(frame, slope=np.log(1 / 0.9) / 0.1)
    _, test, _ = fda(frame.assign(treatment=frame["treatment"].map({"T": "R", "R": "T"})))
    dfs = [(frame[frame["treatment"] == each].groupby("subject").size() == 2).sum() - 2 for each in "TR"]
    assert result.upper_bound == close(bound, 1e-9)
    assert result.sd_ratio_bound == close(test / reference / np.sqrt(stats.f.ppf(0.05, *dfs)), 1e-9)
    assert len(result.tables["conditions"]["met"]) == 3


def test_narrow_index_needs_both_products_repeated():
    with pytest.raises(InputError, match="the test is not replicated"):
        eqkit.Procedure("crossover", sequences=PARTIAL, test="narrow-index")


@pytest.mark.parametrize("periods", ["shared", "their own"])
def test_cohorts_get_periods_of_their_own(periods):
    frame = in_cohorts(FULL, lost=0.1)
    nested = frame.assign(subject=frame["subject"] + frame["group"])
    expected = np.exp(fit(nested, "subject + group:C(period) + treatment").conf_int(0.1).loc["treatment[T.T]"])
    frame["period"] += 4 * (frame["group"] == "II") * (periods == "their own")
    result = run(frame, cohort="group")
    assert result.confidence_interval() == close(expected.tolist(), 1e-9)
    assert result.tables["anova"]["df"][:2] == [1, 2]
    mixed, _ = fda_mixed(nested, "group:sequence + group:C(period)")
    assert run(frame, cohort="group", subjects="fda").confidence_interval() == close(mixed, 1e-5)


def test_a_cohorts_periods_leave_the_scaled_tests_alone():
    frame = in_cohorts(FULL)
    shifted = frame.assign(value=frame["value"] * np.where((frame["group"] == "I") & (frame["period"] == 3), 3, 1))
    first, second = (run(each, cohort="group", test="reference-scaled") for each in (frame, shifted))
    assert first.upper_bound == close(second.upper_bound, 1e-9)
    assert first.estimate == close(run(frame, cohort="group").estimate, 1e-9)


def test_ids_may_restart_in_each_sequence_but_a_subject_has_one_cohort():
    frame = study(FULL, (8, 5))
    again = frame.assign(subject=frame["subject"].str[1:].astype(int) % 8)
    result = run(again, sequence="sequence")
    assert result.confidence_interval() == close(interval(frame), 1e-10)
    assert "ids restart" in " ".join(result.notes)
    with pytest.raises(InputError, match="name that column with sequence="):
        run(again)
    with pytest.raises(InputError, match="in two cohorts"):
        run(frame.assign(group=frame["period"] // 4 + (frame["subject"] == "s1")), cohort="group")


def test_subjects_who_lack_a_product_are_kept_unless_both_are_required():
    frame = study(FULL, (8, 5))
    frame = frame[(frame["subject"] != "s2") | (frame["treatment"] == "R")]
    assert "require_both=True" in " ".join(run(frame).notes)
    result = run(frame, require_both=True)
    assert result.confidence_interval() == close(interval(frame[frame["subject"] != "s2"]), 1e-10)
    assert (result.tables["left_out"]["reason"], result.notes) == (["lacks a product"], ())
    balaam = study(("TR", "RT", "TT", "RR"), (5, 4, 4, 3))
    assert run(balaam, require_both=True).n == 16


def test_sequences_that_contradict_the_order_of_groups_are_refused():
    frame = study(FULL, (8, 5))
    named = frame.assign(treatment=frame["treatment"].map({"T": "B", "R": "A"}))
    with pytest.raises(InputError, match="'B' is the test"):
        run(named, groups=("A", "B"), sequence="sequence")
    assert run(named, groups=("B", "A"), sequence="sequence").estimate == run(frame).estimate


def test_the_fda_rounds_first_and_tost_says_where_that_matters():
    frame = study(FULL, (12, 10), sd=0.15)
    high = run(frame, subjects="fda").confidence_interval().high
    frame.loc[frame["treatment"] == "T", "value"] *= 1.25003 / high
    assert run(frame, test="reference-scaled").reject
    result = eqkit.run("crossover", data=frame, **WORDS, margin=(0.8, 1.25), subjects="fda")
    assert not result.reject and "Regulators round" in " ".join(result.notes)


def test_notes_on_the_gcc_and_on_sampling_times():
    frame = study(FULL, (8, 5))
    assert "2022" in " ".join(run(frame, test="expanding-limits", regulator="GCC").notes)
    times = np.random.default_rng(0).choice([0.5, 1, 1.5, 2, 3, 4], len(frame))
    assert "Tmax" in " ".join(run(frame.assign(value=times)).notes)
    assert "Tmax" in " ".join(eqkit.run("lognormal-ratio", times[:20], times[20:], margin=MARGIN).notes)
    assert run(frame).notes == ()


def test_plans_say_what_regulators_ask_and_what_stands_in():
    small = eqkit.Procedure("crossover", sequences=("TR", "RT"), margin=MARGIN).sample_size(at=1, cv=0.08)
    assert "at least 12 subjects" in " ".join(small.notes)
    plan = eqkit.Procedure("crossover", sequences=FULL, margin=MARGIN, subjects="fda").power(n=9, at=0.95, cv=0.3)
    # A subject's contrast has the variance of one value, as a 2x2 crossover's half difference has with twice as much.
    same = eqkit.Procedure("crossover", sequences=("TR", "RT"), margin=MARGIN).power(
        n=9, at=0.95, cv=(1.09**0.5 - 1) ** 0.5
    )
    assert (plan, plan.method) == (pytest.approx(same), "approximation")
    assert "contrasts" in plan.approximation
