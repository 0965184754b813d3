"""Answers that come with a warning or a note, and their near neighbours that must not."""

import numpy as np
import pytest

from eqkit import Procedure, Summary, run


def test_equivalence_by_chance_needs_the_test_to_be_named_and_says_so():
    samples, margin = (Summary(6, 10.01, 1), Summary(6, 10, 1)), (0.9, 1 / 0.9)
    default = run("variance-ratio", *samples, margin=margin)
    assert (default.test, default.conclusion) == ("tost", "inconclusive")
    result = run("variance-ratio", *samples, margin=margin, test="umpu")
    assert result.conclusion == "equivalent"
    assert result.pvalue < 1e-10
    assert "little better than chance" in str(result).splitlines()[1]
    assert "The data show" not in str(result)


@pytest.mark.parametrize(
    ("model", "margin", "at", "sizes"),
    [
        ("exponential-mean", (0.7, 1.5), 1, (3, 8, 9, 10, 11, 14, 25)),
        ("binomial", (0.4, 0.46), 0.43, (200, 250, 280, 1000)),
    ],
)
def test_tost_decides_just_where_umpus_power_stays_below_two_alpha(model, margin, at, sizes):
    default, umpu, tost = (Procedure(model, margin=margin, test=test) for test in (None, "umpu", "tost"))
    seen = set()
    for n in sizes:
        (drawn,) = default.model.sample(np.random.default_rng(0), (n,), 200, at)
        is_slight = umpu.power(n=n, at=np.linspace(*margin, 15)).max() < 0.1
        expected = tost if is_slight else umpu
        assert default(drawn.T).pvalue == pytest.approx(expected(drawn.T).pvalue)
        assert default.power(n=n, at=at) == pytest.approx(expected.power(n=n, at=at))
        seen.add(bool(is_slight))
    assert seen == {True, False}


def test_totals_taken_for_poisson_counts_give_no_claim():
    assert run("poisson-ratio", (60, 5000), (30, 5100), margin=(0.8, 1.25)).conclusion == "inconclusive"


@pytest.mark.parametrize("settings", [{"test": "significance"}, {"test": "tost", "margin": (0.8, 1.25)}])
def test_the_stand_in_for_lugannani_rice_leaves_a_note(settings):
    def notes(form, tilt):
        def log_prior(ratio, mean):
            return tilt * np.tanh(np.log(ratio)) - np.log(ratio * mean)

        options = {"approximation": "diciccio-martin", "form": form, "log_prior": log_prior}
        return " ".join(run("exponential-ratio", [1, 2, 6], [1, 2], **options, **settings).notes)

    assert "stood in" in notes("lugannani-rice", 5)
    assert "stood in" not in notes("lugannani-rice", 0) + notes("barndorff-nielsen", 5)
