"""The defaults hold their level where the textbook's assumptions fail, and cost little power where they hold."""

import numpy as np
import pytest
from support import departures, family_departures, further_designs

import eqkit

DESIGNS = departures.DESIGNS | family_departures.DESIGNS | further_designs.DESIGNS


@pytest.mark.filterwarnings("ignore:.*could not be tested")
@pytest.mark.parametrize("design", DESIGNS)
def test_false_claims_stay_rare(design):
    size = 500 if "crossover" in design else 8000 if design in departures.DESIGNS else 2500
    model, truth, samples, words = DESIGNS[design](np.random.default_rng(1), size)
    margins = family_departures.open_margins(model, truth, words)
    rates = [eqkit.run(model, *samples, **words, margin=each).reject.mean() for each in margins]
    assert 0.01 < max(rates) <= 0.065


@pytest.mark.parametrize(
    ("model", "stated", "margin", "truth"),
    [
        ("normal-difference", {"equal_var": True}, 0.77, {"at": 0, "sd": 1}),
        ("normal-standardized", {"equal_var": True}, 0.77, {"at": 0}),
        ("rank-shift", {"equal_var": True}, 0.8, {"at": 0, "sd": 1}),
        ("one-way", {"equal_var": True}, 0.13, {"at": 0}),
        ("variance-ratio", {"normal": True}, (1 / 3, 3), {"at": 1}),
        ("poisson-ratio", {"dispersion": "fixed"}, (0.7, 1 / 0.7), {"at": 1, "baseline": 5}),
    ],
)
def test_two_groups_of_30_lose_at_most_five_points(model, stated, margin, truth):
    default, textbook = (eqkit.Procedure(model, margin=margin, **each) for each in ({}, stated))
    power = textbook.power(n=(30, 30), **truth)
    assert 0.75 < power < 0.87
    assert default.power(n=(30, 30), **truth) > power - 0.05


def test_agreement_holds_its_level_for_laplace_differences():
    differences = np.random.default_rng(0).laplace(size=(200, 8000))
    margin = np.log(20)  # 5% lie outside it.
    assert eqkit.run("agreement", differences, margin=margin).reject.mean() <= 0.05
    assert eqkit.run("agreement", differences, margin=margin, normal=True).reject.mean() > 0.2


def test_different_is_as_rare_as_alpha_at_a_narrow_margin():
    first, second = np.random.default_rng(0).normal(size=(2, 10, 20_000))
    conclusions = eqkit.run("normal-difference", first + 0.05, second, margin=0.05).conclusion
    assert np.mean(conclusions == "different") == pytest.approx(0.05, abs=0.005)
