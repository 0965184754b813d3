"""Each kind of plan against a plain simulation of whole tables, which are analysed by data=."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from support.checks import assert_rate

import eqkit
from eqkit import InputError, Pilot, Procedure, all_of, any_of, in_sequence, plots

SETS = 3000
RATIO = Procedure("lognormal-ratio", margin=(0.8, 1.25))


def tables(n, **columns):
    """Each column is a function of the random numbers and the rows' arms, which gives a row for each trial."""
    rng, arm = np.random.default_rng(7), np.repeat(list(n), list(n.values()))
    drawn = {name: draw(rng, arm).ravel() for name, draw in columns.items()}
    return {"data": {"arm": np.tile(arm, SETS), "trial": np.arange(SETS).repeat(len(arm)), **drawn}, "by": "trial"}


def normal(means, sd):
    return lambda rng, arm: rng.normal([means[each] for each in arm], sd, (SETS, len(arm)))


def agree(plan, result):
    assert_rate(result.reject.mean(), float(plan), SETS, plan.replications or np.inf)


def between(first, second, margin, **settings):
    return Procedure("normal-difference", margin=margin, **settings).on(column="y", group="arm", groups=(first, second))


def test_three_arms_share_the_reference_and_lose_subjects():
    trial = in_sequence(works=between("R", "P", (0, np.inf)), close=between("T", "R", (-4, np.inf)))
    means = {"T": -0.5, "R": 0, "P": -6}
    size = trial.sample_size(power=0.7, arms=means, sd=8, allocation={"T": 3, "R": 2, "P": 1}, lost=0.2)
    assert (size["T"], size["R"]) == (3 * size["P"], 2 * size["P"])
    assert trial.power(n=size, arms=means, sd=8, lost=0.2) == size.power >= 0.7
    agree(size.power, trial(**tables({arm: int(0.8 * n) for arm, n in size.items()}, y=normal(means, 8))))


def test_three_lots_in_pairs():
    trial = all_of(**{a + b: RATIO.on(column="y", group="arm", groups=(a, b)) for a, b in ("AB", "AC", "BC")})
    medians, n = {"A": 1, "B": 1.07, "C": 0.98}, {"A": 20, "B": 26, "C": 16}
    logs = normal({arm: np.log(each) for arm, each in medians.items()}, np.log1p(0.2**2) ** 0.5)
    agree(trial.power(n=n, arms=medians, cv=0.2), trial(**tables(n, y=lambda rng, arm: np.exp(logs(rng, arm)))))
    with pytest.raises(InputError, match="no arms can have"):
        trial.power(n=40, at={"AB": 1.2, "AC": 1.2, "BC": 0.85}, cv=0.2)


def test_an_adjusted_endpoint_beside_a_proportion_with_its_own_alpha():
    score = Procedure("linear", margin=(-0.5, 0.7), alpha=0.025).on(column="y", covariates=["x"])
    cured = Procedure("proportion-difference", margin=(-0.3, 0.25), approximation="score").on(column="z")
    trial = all_of(score=score, cured=cured).on(group="arm", groups=("T", "R"))
    arms, n = {"score": {"T": 0.1, "R": 0}, "cured": {"T": 0.62, "R": 0.6}}, {"T": 70, "R": 50}
    columns = {"y": normal(arms["score"], 0.9), "x": normal({"T": 0, "R": 0}, 1)}
    columns["z"] = lambda rng, arm: 1 * (rng.random((SETS, len(arm))) < np.where(arm == "T", 0.62, 0.6))
    result = trial(**tables(n, **columns))
    agree(trial.power(n=n, arms=arms, sd=0.9), result)
    assert np.array_equal(result.reject, result.pvalue < 0.05)
    assert np.array_equal(result.reject, (result["score"].pvalue < 0.025) & (result["cured"].pvalue < 0.05))


@pytest.mark.parametrize("model", ["normal-difference", "rank-shift"])
def test_the_expected_power_is_the_chance_with_true_values_drawn_for_each_trial(model):
    def y(rng, arm):
        sd = 2 * np.sqrt(7 / rng.chisquare(7, (SETS, 1)))
        return rng.normal(0.3, 0.4, (SETS, 1)) * (arm == "T") + sd * rng.normal(size=(SETS, len(arm)))

    test = Procedure(model, margin=(-1.5, 2)).on(column="y", group="arm", groups=("T", "R"))
    plan = test.power(n=(30, 22), at=stats.norm(0.3, 0.4), sd=Pilot(2, df=7))
    agree(plan, test(**tables({"T": 30, "R": 22}, y=y)))
    assert str(plan).startswith("Expected power")


def test_a_target_past_the_chance_of_a_true_claim_is_refused():
    chance = 2 * special.ndtr(1) - 1
    with pytest.raises(InputError, match=f"only {chance:.2f}"):
        Procedure("normal-difference", margin=1).sample_size(at=stats.norm(0, 1), sd=1)


def test_a_graph_is_sized_for_the_claims_that_matter():
    tests = {name: between("T", "R", 1).on(column=name) for name in "abc"}
    trial = eqkit.graph(tests, weights={"a": 0.6, "b": 0.4}, edges={"a": {"b": 0.5, "c": 0.5}, "b": {"a": 1}})
    size = trial.sample_size(power=0.7, at=0.2, sd=1, claims=["a", "b"])
    result = trial(**tables({"T": size, "R": size}, **dict.fromkeys("abc", normal({"T": 0.2, "R": 0}, 1))))
    assert_rate(np.mean(result["a"].reject & result["b"].reject), size.power, SETS, 20_000)
    assert_rate(np.mean(result["c"].reject), size.power.parts["c"], SETS, 20_000)


@given(st.floats(0, 0.6), st.floats(0.5, 2))
def test_losses_only_inflate_the_size(lost, sd):
    test = Procedure("normal-difference", margin=(-1, 1.4), equal_var=True)
    assert test.sample_size(at=0, sd=sd, lost=lost) == np.ceil(test.sample_size(at=0, sd=sd) / (1 - lost) - 1e-9)


def test_a_jagged_power_says_from_which_size_it_stays():
    test = Procedure("binomial", margin=(0.6, 0.8))
    size = test.sample_size(at=0.7)
    short = [n for n in range(size, 240) if test.power(n=n, at=0.7) < 0.8]
    assert (size, size.steady_n) == (181, short[-1] + 1)


def test_a_report_says_how_it_was_found_and_keeps_names_as_text():
    assert "the test was run on" in str(Procedure("logistic", margin=0.9).power(n=(60, 60), at=0, replications=2000))
    assert "\x1b" not in all_of(**{"a\x1b[2J": RATIO}).sample_size(at=1, cv=0.2).report()
    assert "12 subjects in each group" in RATIO.sample_size(at=1, cv=0.15).report()


def test_a_composites_table_counts_each_arm_and_clusters():
    jaws = {
        "data": eqkit.datasets.load("jaw_growth"),
        "column": "distance",
        "group": "sex",
        "groups": ("male", "female"),
    }
    last = Procedure("linear", margin=5).on(where={"age": 14})
    text = str(all_of(last=last, overall=Procedure("linear", margin=5).on(cluster="child"))(**jaws))
    assert "last     16, 11  " in text
    assert "overall  16, 11 clusters" in text


def test_a_nested_strategy_is_drawn_down_to_its_endpoints():
    axes = plots.graph(in_sequence(primary=all_of(auc=RATIO, cmax=RATIO), secondary=any_of(c=RATIO, d=RATIO)))
    assert {"auc", "cmax", "c", "d"} <= {text.get_text().partition("\n")[0] for text in axes.texts}
