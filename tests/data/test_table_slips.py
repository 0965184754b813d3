"""Requests that can be answered, but probably do not ask what was meant."""

import pytest

import eqkit
from eqkit import InputError

ARMS = {"arm": ["T", "T", "T", "R", "R", "R"], "count": [40, 3, 2, 2, 5, 30]}


@pytest.mark.parametrize(
    ("model", "outcomes", "settings"),
    [
        ("logistic", [1, 0, 1, 0], {"margin": 3}),
        ("rank-shift", [1, 2, 3, 1, 2, 3], {"margin": 3}),
        ("relative-effect", [1, 2, 3, 3, 2, 1], {"margin": (0.2, 0.7)}),
    ],
)
def test_a_forgotten_column_of_frequencies_is_noticed(model, outcomes, settings):
    arms = ["T"] * (len(outcomes) // 2) + ["R"] * (len(outcomes) // 2)
    table = {"arm": arms, "y": outcomes, "count": ARMS["count"][: len(arms)]}
    words = {"data": table, "column": "y", "group": "arm", **settings}
    with pytest.raises(InputError, match=r"'count' was not used.*frequency="):
        eqkit.run(model, **words)
    assert "aggregated" not in str(eqkit.run(model, **words, frequency="count").notes)


def test_forgotten_frequencies_of_pairs_are_noticed():
    cells = {"new": [1, 1, 0, 0], "old": [1, 0, 1, 0], "count": [30, 6, 4, 10]}
    with pytest.raises(InputError, match="'count' was not used"):
        eqkit.run("proportion-difference", paired=True, data=cells, column=["new", "old"], margin=0.2)


def test_a_count_beside_ordinary_measurements_is_no_frequency():
    result = eqkit.run("rank-shift", data=ARMS | {"y": [1, 2, 3, 1.5, 2.5, 4]}, column="y", group="arm", margin=3)
    assert "aggregated" not in str(result.notes)


def test_a_second_response_is_not_silently_taken_for_a_covariate():
    words = {"data": eqkit.datasets.load("anorexia"), "group": "treatment", "groups": ("FT", "CBT"), "margin": (-3, 9)}
    each = eqkit.run("linear", column=["after", "before"], **words)
    assert each.labels == ("after", "before")
    assert each.pvalue == pytest.approx([eqkit.run("linear", column=name, **words).pvalue for name in each.labels])


def test_a_reference_chosen_by_the_order_of_rows_is_refused():
    table = {"lot": ["new"] * 3 + ["old"] * 5, "x": [80, 81, 79, 90, 91, 89, 92, 90]}
    words = {"column": "x", "group": "lot"}
    with pytest.raises(InputError, match="groups=, the reference and then the test"):
        eqkit.run("qualification", data=table, **words)
    assert not eqkit.run("qualification", data=table, **words, groups=("old", "new")).passed
    told = table | {"lot": ["test"] * 3 + ["control"] * 5}
    assert not eqkit.run("qualification", data=told, **words).passed
