import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.checks import assert_rate
from support.data import frame

import eqkit
from eqkit import InputError, Procedure, Summary, all_of, in_stages, plots

MEANS = Procedure("normal-difference", margin=(-0.8, 1.1), equal_var=True)
STUDY = in_stages(MEANS, looks=(0.4, 1), boundary="pocock")
COLUMNS = {"column": "AUC", "id": "subject", "period": "period", "group": "treatment"}
CROSSOVER = Procedure("crossover", margin=(0.8, 1.25)).on(**COLUMNS)


def test_critical_values_hold_the_level_by_scipys_normal_integral():
    times = np.array([0.2, 0.5, 0.6, 1])
    correlation = np.sqrt(np.minimum.outer(times, times) / np.maximum.outer(times, times))
    for boundary in ("pocock", "obrien-fleming"):
        critical = in_stages(MEANS, looks=times, boundary=boundary).critical_values
        assert stats.multivariate_normal(cov=correlation, seed=0).cdf(critical) == pytest.approx(0.95, abs=5e-5)


@given(st.floats(-1, 1), st.floats(-1, 1), st.integers(3, 40))
def test_the_decision_the_interval_and_the_pvalue_agree(first, second, n):
    result = STUDY((Summary(9, first, 1), Summary(12, 0, 1.2)), (Summary(n, second, 0.9), Summary(n + 2, 0, 1)))
    low, high = result.confidence_interval()
    assert result.reject == (low > -0.8 and high < 1.1) == (result.pvalue < 0.05)
    assert min(first, second) - 1e-6 <= result.estimate <= max(first, second) + 1e-6


DRAWS = {
    "t test": (MEANS, lambda rng, n, size: (rng.normal(1.1, 1, (n, size)), rng.normal(0, 1, (n + 3, size)))),
    "exact proportions": (
        Procedure("proportion-difference", margin=(-0.2, 1)),
        lambda rng, n, size: (rng.binomial(1, 0.5, (n, size)), rng.binomial(1, 0.7, (n, size))),
    ),
    "derived family": (
        Procedure("gamma", compare="ratio", margin=(0.5, 1.6)),
        lambda rng, n, size: (rng.gamma(3, 1.6 / 3, (n, size)), rng.gamma(6, 1 / 6, (n + 3, size))),
    ),
}


@pytest.mark.parametrize("name", DRAWS)
def test_the_level_holds_when_the_first_stage_picks_the_second_size(name):
    """A promising first stage gets a tiny second one, and any other a large one, which inflates a pooled test."""
    (test, draw), rng, sets = DRAWS[name], np.random.default_rng(0), 3000
    study = in_stages(test, looks=(0.5, 1))
    first = draw(rng, 12, sets)
    is_promising = test(*first).pvalue < 0.2
    claims = 0
    for own, n in ((is_promising, 4), (~is_promising, 60)):
        some = tuple(each[:, own] for each in first)
        claims += study(some, draw(rng, n, own.sum())).reject.sum()
    assert 0.01 < claims / sets < 0.062


@pytest.mark.parametrize("sequences", [["TR", "RT"], ["TRTR", "RTRT"], ["TRR", "RTR", "RRT"]])
def test_next_size_is_the_least_at_which_the_last_t_tests_have_the_power(sequences):
    rng, periods, subjects = np.random.default_rng(3), len(sequences[0]), 4 * len(sequences)
    table = {"subject": np.arange(subjects).repeat(periods), "period": np.tile(np.arange(periods), subjects) + 1}
    table |= {"treatment": list("".join(sequences * 4)), "AUC": rng.lognormal(4, 0.4, subjects * periods)}
    table["stage"] = [1] * subjects * periods
    test = Procedure("crossover", margin=(0.8, 1.25), subjects="fixed").on(**COLUMNS)
    result = in_stages(test, looks=(0.5, 1))(data=table, stage="stage")
    size, first = result.next_size(power=0.8, at=0.97), result.stages[0]
    error = np.ptp(np.log(first.confidence_interval())) / 2 / stats.t.ppf(0.95, (periods - 1) * subjects - periods)

    def power(n):
        df, own = (periods - 1) * len(sequences) * n - periods, error * (4 / n) ** 0.5
        seen = own * np.sqrt(stats.chi2.ppf((np.arange(20_000) + 0.5) / 20_000, df) / df)
        low, high = stats.t.isf(result.conditional_errors, df)[:, None] * seen
        return (
            np.diff(stats.norm.cdf([np.log(0.8) + low, np.log(1.25) - high], np.log(0.97), own), axis=0).clip(0).mean()
        )

    assert power(size - 1) < 0.8 <= power(size)


def test_a_resized_plan_is_what_such_studies_do():
    rng, sets, rule = np.random.default_rng(1), 2000, {"power": 0.8, "at": 0, "least": 4, "most": 30}
    first = rng.normal(0.2, 1, (8, sets)), rng.normal(0, 1, (8, sets))
    sizes = STUDY(first).next_size(**rule)
    claims = np.sum(sizes == 0)
    for n in np.unique(sizes[sizes > 0]):
        own = sizes == n
        second = rng.normal(0.2, 1, (n, own.sum())), rng.normal(0, 1, (n, own.sum()))
        claims += STUDY(tuple(each[:, own] for each in first), second).reject.sum()
    plan = STUDY.power(n=8, at=0.2, sd=1, resize=rule)
    assert_rate(claims / sets, plan, sets, 20_000)
    assert plan.expected_n == pytest.approx(8 + sizes.mean(), abs=0.6)
    assert eqkit.simulate(STUDY, n=8, at=0.2, sd=1, resize=rule, replications=20_000, rng=0).rate == plan


def test_a_size_reaches_its_power_and_lists_its_stages():
    study = in_stages(all_of(a=MEANS, b=MEANS), looks=(0.4, 1))
    size = study.sample_size(power=0.8, at=0, sd=1, replications=4000)
    assert (np.sum(size.n, axis=0) == size).all()
    assert study.power(n=size, at=0, sd=1, replications=4000) == size.power == pytest.approx(0.81, abs=0.02)
    assert "Chance of stopping" in size.report()


def test_later_data_do_not_undo_a_claim_and_each_part_keeps_its_own():
    close, far, wide = ((Summary(n, mean, 1), Summary(n, 0, 1)) for n, mean in ((60, 0), (60, 3), (4, 0)))
    result = in_stages(all_of(a=MEANS, b=MEANS), looks=(0.4, 1), boundary="pocock")(
        {"a": close, "b": wide}, {"a": far, "b": close}
    )
    assert (result.reject, result.look, result["a"].look, result["a"].by_look()["reject"]) == (
        True,
        2,
        1,
        [True, False],
    )
    assert "do not undo" in str(result)
    assert [label.get_text() for label in plots.plot(result).get_yticklabels()][1] == "a look 2"


TABLE = frame("two_stage_crossover")
X, Y = np.random.default_rng(0).normal(size=(2, 9))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: in_stages(Procedure("normal-difference", test="significance"), looks=(0.5, 1)), "one-sided p-values"),
        (lambda: in_stages(eqkit.any_of(a=MEANS, b=MEANS), looks=(0.5, 1)), "all_of"),
        (lambda: in_stages(MEANS, looks=(0.5, 0.9)), "last must be 1"),
        (lambda: STUDY((X, Y), (Y, X), (-X, -Y)), "3 stages, but looks= plans 2"),
        (lambda: STUDY(X, Y), "tuple of its samples"),
        (lambda: STUDY((X, Y), (np.r_[X, Y], np.r_[Y, X])), "repeats the values of stage 1"),
        (lambda: STUDY((X, Y), (Y,)), "numbers of samples"),
        (lambda: STUDY((X, Y + 3), (Y, X + 3)).next_size(at=0), "at look 1 of 2"),
        (
            lambda: in_stages(CROSSOVER, looks=(0.5, 1))(data=TABLE, stage="stage", where={"stage": 2}),
            "every stage so far",
        ),
        (
            lambda: in_stages(CROSSOVER, looks=(0.5, 1))(
                data=TABLE | {"subject": [each[1:] for each in TABLE["subject"]]}, stage="stage"
            ),
            "is in stages 1 and 2",
        ),
    ],
)
def test_what_would_break_the_level_is_refused_by_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
