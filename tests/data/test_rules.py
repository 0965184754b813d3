"""Choices that the user never made are noticed from what the data hold, whatever the columns are called."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
from support.clean_tables import CALLS, doubts_on_clean_tables
from support.data import frame

from eqkit import InputError, read_table, run

RATIO = {"ratio": True, "margin": (0.8, 1.25)}
NEW, OLD = [520, 610, 480, 700, 655, 590], [1350, 1100, 1400, 990, 1210, 1050]


def as_file(table):
    return read_table(io.StringIO(pd.DataFrame(table).to_csv(index=False)))


def shuffled(table):
    return pd.DataFrame(table).sample(frac=1, random_state=0)


def test_two_samples_are_not_silently_regressed_on_each_other():
    table = {"new": NEW, "old": OLD}
    for samples, words in (((NEW, OLD), {}), ((), {"data": table, "column": ["new", "old"]})):
        with pytest.raises(InputError, match=r"absurdly large.*To compare two samples.*group="):
            run("weibull-regression", *samples, **words, **RATIO)
    with pytest.raises(InputError, match="look like two groups"):
        run("linear", NEW, [*NEW[:0:-1], 515], margin=1)
    with pytest.raises(InputError, match="would regress column= on versus="):
        run("weibull-regression", data=table, column="new", versus="old", **RATIO)
    long = {"hours": NEW + OLD, "lot": ["new"] * 6 + ["old"] * 6}
    assert round(run("weibull-regression", data=long, column="hours", group="lot", **RATIO).estimate, 3) == 0.5


@pytest.mark.parametrize(
    ("model", "settings", "lopsided", "even"),
    [
        ("normal-difference", {}, (-2, 9), 9),
        ("lognormal-regression", {"ratio": True}, (0, 1.25), (0.75, 1.33)),
        ("relative-effect", {}, (0.4, 0.7), (0.3, 0.7)),
    ],
)
def test_an_order_that_only_the_rows_give_matters_with_a_lopsided_margin(model, settings, lopsided, even):
    teeth, words = frame("tooth_growth"), {"column": "length", "group": "supplement", **settings}
    with pytest.raises(InputError, match=r"which of 'VC' and 'OJ'.*groups="):
        run(model, data=teeth, by="dose", margin=lopsided, **words)
    run(model, data=teeth, margin=even, **words)
    run(model, data=teeth, margin=lopsided, groups=("VC", "OJ"), **words)
    run(model, data=teeth | {"supplement": np.where(teeth["supplement"] == "VC", "R", "T")}, margin=lopsided, **words)


def test_the_order_of_groups_is_nothing_to_another_coefficient():
    words = {"column": "length", "group": "supplement", "covariates": "dose", "interest": "dose"}
    assert run("linear", data=frame("tooth_growth"), margin=(5, 20), **words).reject


@pytest.mark.parametrize("form", [dict, shuffled, as_file])
def test_clusters_are_noticed_under_any_name(form):
    jaws = frame("jaw_growth")
    jaws["\u5150"] = jaws.pop("child")
    with pytest.raises(InputError, match=r"'\u5150' was not used.*cluster="):
        run("linear", data=form(jaws), column="distance", group="sex", covariates="age", margin=3.2)


def batches(rng, count, size, *, restarts=False):
    labels = np.repeat(np.arange(2 * count), size)
    y = rng.normal(0, 2, 2 * count)[labels] + rng.normal(size=len(labels))
    return {"g": np.where(labels < count, "a", "b"), "k": labels % count if restarts else labels, "y": y}


@pytest.mark.parametrize("form", [dict, as_file])
@pytest.mark.parametrize(("count", "restarts"), [(4, False), (5, True), (2000, False)])
def test_batches_are_noticed_where_they_restart_and_in_long_tables(form, count, restarts):
    table = form(batches(np.random.default_rng(1), count, 6, restarts=restarts))
    for words in ({"group": "g"}, {"where": {"g": "a"}}):
        with pytest.raises(InputError, match="'k' was not used, but its labels recur"):
            run("normal-difference", data=table, column="y", margin=3, **words)


def test_a_factor_that_both_groups_share_is_harmless():
    assert not run(
        "normal-difference", data=frame("tooth_growth"), column="length", group="supplement", margin=20
    ).notes


@pytest.mark.parametrize("labels", [(0, 1), ("nein", "ja"), (1, 2)])
def test_events_are_noticed_under_any_name(labels):
    table = frame("remission")
    table["E"] = np.take(labels, table.pop("relapsed").astype(int))
    words = {"column": "weeks", "group": "treatment", "groups": ("6-MP", "control"), "ratio": True, "margin": (0.5, 3)}
    with pytest.raises(InputError, match=r"'E' was not used.*event="):
        run("weibull-regression", data=table, **words)
    assert round(run("weibull-regression", data=frame("remission"), event="relapsed", **words).estimate, 2) == 3.56


def test_cell_counts_are_noticed_under_any_name():
    first, second = np.transpose(list(itertools.product((1, 2, 3), repeat=2)))
    table, words = (
        {"a": first, "b": second, "W": [40, 9, 2, 11, 52, 8, 1, 12, 45]},
        {"column": ["a", "b"], "margin": 0.7},
    )
    with pytest.raises(InputError, match=r"'W' was not used.*cells of a table.*frequency="):
        run("correlation", data=table, **words)
    assert round(run("correlation", data=table, frequency="W", **words).estimate, 3) == 0.759
    with pytest.raises(InputError, match="'W' was not used"):
        run("normal-difference", data={"a": [0, 1, 2, 3, 4], "W": [9, 30, 21, 6, 2]}, column="a", margin=5)


@pytest.mark.parametrize(("model", "settings"), [("poisson-ratio", {}), ("poisson-regression", {"ratio": True})])
def test_exposures_are_noticed_under_any_name(model, settings):
    table = frame("ships")
    table["Dauer"] = table.pop("months")
    with pytest.raises(InputError, match=r"'Dauer' was not used.*exposure="):
        run(
            model,
            data=table,
            column="incidents",
            group="type",
            groups=("B", "A"),
            margin=(0.5, 2),
            test="tost",
            **settings,
        )


@pytest.mark.parametrize("model", ["linear", "logistic", "poisson-regression", "weibull-regression"])
def test_codes_that_lie_off_a_line(model):
    rng, site = np.random.default_rng(2), np.tile([1, 2, 3, 4], 40)

    def table(effects, step=10):
        eta = np.take(effects, site - 1)
        draws = {
            "linear": rng.normal(eta),
            "logistic": rng.logistic(eta) > 0,
            "poisson-regression": rng.poisson(np.exp(eta)),
        }
        return {
            "site": site * step,
            "arm": np.repeat(["a", "b"], 80),
            "y": draws.get(model, np.exp(eta) * rng.weibull(2, 160)),
        }

    words = {"column": "y", "group": "arm", "covariates": "site", "margin": 1, "test": "tost"}
    with pytest.raises(InputError, match=r"'site' was fitted as a line.*categories="):
        run(model, data=table([-1, 1.5, -1, 1]), **words)
    run(model, data=table([-1, 1.5, -1, 1]), categories="site", **words)
    run(model, data=table([-1, 1.5, -1, 1]), categories=[], **words)
    coded = table([-1, 1.5, -1, 1], step=1)
    assert run(model, data=coded, **words) == run(model, data=coded, categories="site", **words)
    assert run(model, data=coded, categories=[], **words).to_dict()["covariates"] == {"site": "as a line"}
    run(model, data=table([-1.2, -0.4, 0.4, 1.2]), **words)


@pytest.mark.parametrize(
    "logs", [np.log, np.log10, lambda x: np.log(x).round(4), lambda x: np.log(x).astype(np.float32)]
)
def test_logarithms_are_noticed_from_their_digits(logs):
    teeth, words = frame("tooth_growth"), {"group": "supplement", "covariates": "dose", **RATIO}
    assert round(run("lognormal-regression", data=teeth, column="length", **words).estimate, 3) == 0.762
    teeth["z"] = logs(teeth.pop("length"))
    with pytest.raises(InputError, match="'z' seems to hold logarithms"):
        run("lognormal-regression", data=teeth, column="z", **words)
    with pytest.raises(InputError, match="seems to hold logarithms"):
        run("lognormal-ratio", teeth["z"][:30], teeth["z"][30:], margin=(0.8, 1.25))


@pytest.mark.parametrize("name", ["LCMAX", "LAUCT", "logauc", "beside"])
def test_coarse_logarithms_are_noticed_from_a_name_or_from_their_originals(name):
    study = frame("replicate_crossover")
    study[name] = np.log(study["AUC"] if name == "beside" else study.pop("AUC")).round(2)
    with pytest.raises(InputError, match="seems to hold logarithms"):
        run("crossover", data=study, column=name, id="subject", period="period", group="treatment", margin=(0.8, 1.25))


def test_a_label_for_each_matched_set_is_too_many():
    rng = np.random.default_rng(4)
    table = {"set": np.repeat([f"s{k}" for k in range(30)], 3), "case": np.tile([1, 0, 0], 30)}
    table["x"] = rng.normal(0.5 * table["case"])
    with pytest.raises(InputError, match="too many coefficients"):
        run("logistic", data=table, column="case", covariates=["set", "x"], margin=2, test="tost")


def test_clean_tables_are_seldom_refused():
    assert np.mean([bool(doubts) for call in CALLS for doubts in doubts_on_clean_tables(call, 100, seed=2)]) <= 0.005


@pytest.mark.parametrize("first", [0, 1, 101])
def test_a_column_that_numbers_the_rows_is_not_taken_for_counts(first):
    cells = {"ok": [1, 0, 1, 0], "arm": ["new", "new", "old", "old"]}
    settings = {"column": "ok", "group": "arm", "groups": ("new", "old"), "margin": 0.2}
    with pytest.raises(InputError, match="frequency="):
        run("proportion-difference", data=cells | {"k": [first + 2, first, first + 7, first + 1]}, **settings)
    assert run("proportion-difference", data=cells | {"k": [first + 2, first, first + 3, first + 1]}, **settings).n == (
        2,
        2,
    )
