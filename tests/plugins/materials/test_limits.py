import json

import numpy as np
import pytest

import eqkit
from eqkit import InputError, Summary
from eqkit._cli import main
from eqkit_materials import acceptance_limits

PANELS = eqkit.datasets.load("glass_panels")
STRENGTH = PANELS["strength_rtd"]


@pytest.mark.parametrize("modified_cv", [False, True])
def test_the_limits_are_those_that_a_lot_will_meet(modified_cv):
    limits = acceptance_limits(STRENGTH, n=5, modified_cv=modified_cv)
    settings = {"alpha": 0.01, "modified_cv": modified_cv}
    result = eqkit.run("qualification", STRENGTH, STRENGTH[:5], **settings)
    for name in ("minimum_limit", "mean_limit", "producer_risk"):
        assert getattr(limits, name) == pytest.approx(getattr(result, name))
    alike = Summary(5, 80, STRENGTH.std(ddof=1))
    change = eqkit.run("qualification", STRENGTH, alike, test="mean-change", **settings)
    assert limits.modulus_limits == pytest.approx(tuple(change.limits))


def test_a_table_a_summary_and_the_command_agree(capsys):
    own = STRENGTH[PANELS["company"] == "A0"]
    expected = acceptance_limits(Summary(6, own.mean(), own.std(ddof=1)), n=3)
    found = acceptance_limits(data=PANELS, column="strength_rtd", where={"company": "A0"}, n=3)
    assert found.mean_limit == pytest.approx(expected.mean_limit)
    for words in (
        "--dataset glass_panels --column strength_rtd --where company=A0",
        f"--summary 6 {own.mean()} {own.std(ddof=1)}",
    ):
        assert main(f"acceptance-limits {words} --n 3 --json".split()) == 0
        answer = json.loads(capsys.readouterr().out)
        assert answer["minimum_limit"] == pytest.approx(expected.minimum_limit)


@pytest.mark.parametrize(
    ("sample", "options", "cause"),
    [
        (None, {}, "Give the qualification sample"),
        (STRENGTH, {"n": 1}, "at least 2"),
        (STRENGTH, {"alpha": 1}, "below 0.5"),
        ([3, 3, 3], {}, "constant"),
        (np.c_[STRENGTH, STRENGTH], {}, "one data set at a time"),
    ],
)
def test_bad_input(sample, options, cause):
    with pytest.raises(InputError, match=cause):
        acceptance_limits(sample, **{"n": 5} | options)


def test_signed_compression_strengths_are_refused():
    with pytest.raises(InputError, match="without the sign"):
        acceptance_limits(-STRENGTH, n=5)
