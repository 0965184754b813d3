"""A column's name can betray that structure was left out, or that a transformation is about to be made twice."""

import numpy as np
import pytest
from support.data import frame

from eqkit import InputError, run

RATIO = {"ratio": True, "margin": (0.5, 2), "test": "tost"}


@pytest.mark.parametrize(
    ("model", "data", "words", "word", "column"),
    [
        ("weibull-regression", "remission", {"column": "weeks", "group": "treatment"}, "event", "relapsed"),
        (
            "poisson-regression",
            "ships",
            {"column": "incidents", "group": "type", "groups": ("C", "D")},
            "exposure",
            "months",
        ),
    ],
)
def test_a_forgotten_column_is_refused(model, data, words, word, column):
    with pytest.raises(InputError, match=f"'{column}' was not used.*{word}="):
        run(model, data=frame(data), **words, **RATIO)
    forgotten = run(model, data=frame(data), **words, **RATIO, ignore=column)
    assert run(model, data=frame(data), **words, **{word: column}, **RATIO).estimate != forgotten.estimate


@pytest.mark.parametrize("name", ["logAUC", "ln(AUC)", "log_auc"])
def test_logs_given_to_a_model_that_takes_logs_are_refused(name):
    study = frame("replicate_crossover")
    table = study | {name: np.log(study["AUC"]), "analog": study["AUC"]}
    words = {"id": "subject", "period": "period", "group": "treatment", "margin": (0.8, 1.25)}
    with pytest.raises(InputError, match="seems to hold logarithms"):
        run("crossover", data=table, column=name, **words)
    assert run("crossover", data=table, column="analog", **words).n == 33
