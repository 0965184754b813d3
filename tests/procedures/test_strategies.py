import itertools
import pickle

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import eqkit
from eqkit import InputError, Procedure, all_of, any_of, graph, in_sequence, plots, run, testing

T = Procedure("normal-difference", margin=(-1, 1.3))
ABOVE = Procedure("estimate", test="significance", alternative="greater")
IRIS = {"data": eqkit.datasets.load("iris"), "group": "Species", "groups": ("versicolor", "virginica")}
PLANTS = {"data": eqkit.datasets.load("plant_growth"), "column": "weight", "group": "group"}


def with_pvalues(composite, pvalues):
    return composite(
        **{name: eqkit.Estimate(stats.norm.isf(p), 1) for name, p in zip(composite.parts, pvalues, strict=True)}
    )


def closed_test(pvalues, weights, edges):
    """Each subset's weighted Bonferroni test, with the weights left by removing the others one at a time."""
    adjusted = np.zeros(len(pvalues))
    for kept in map(np.array, itertools.product([True, False], repeat=len(pvalues))):
        w, G = weights.copy(), edges.copy()
        for j in np.flatnonzero(~kept):
            loops = 1 - G[:, j] * G[j]
            w, G = w + w[j] * G[j], (G + np.outer(G[:, j], G[j])) / np.where(loops > 1e-12, loops, np.inf)[:, None]
            w[j], G[j], G[:, j] = 0, 0, 0
            np.fill_diagonal(G, 0)
        adjusted[kept] = adjusted[kept].clip(min=min([1, *pvalues[w > 1e-14] / w[w > 1e-14]]))
    return adjusted


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_a_graph_is_the_closed_test_of_its_weights(seed):
    rng, names = np.random.default_rng(seed), "abcd"
    shares = rng.random((5, 4)) * (rng.random((5, 4)) < 0.5) * (1 - np.eye(5, 4))
    shares[4, 0] += 0.1
    shares /= shares.sum(axis=1, keepdims=True).clip(min=1e-9) * rng.choice([1, 1, 1.5], (5, 1))
    *edges, weights = (dict(zip(names, row, strict=True)) for row in shares)
    trial = graph(dict.fromkeys(names, ABOVE), weights=weights, edges=dict(zip(names, edges, strict=True)))
    pvalues = rng.uniform(0.001, 0.06, 4)
    result, expected = with_pvalues(trial, pvalues), closed_test(pvalues, shares[4], shares[:4])
    assert list(result.adjusted_pvalues.values()) == pytest.approx(expected)
    assert [part.reject for part in result.parts.values()] == (expected < 0.05).tolist()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"weights": {"a": 50, "b": 50}}, "add up to 100"),
        ({"weights": {"c": 1}}, "Unknown part"),
        ({"weights": {"a": 0}}, "all 0"),
        ({"weights": {"a": 1.2, "b": -0.2}}, "'b' a negative"),
        ({"weights": {"a": 1}, "edges": {"a": {"b": 1.1}}}, "edges from 'a' add up"),
        ({"weights": {"a": 1}, "edges": {"a": {"a": 1}}}, "to itself"),
        ({"weights": {"a": 1}, "edges": {"x": {"a": 1}}}, "'x'"),
    ],
)
def test_a_faulty_graph_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        graph({"a": T, "b": T}, **settings)


@pytest.mark.parametrize("correlation", [-0.15, 0.6])
@pytest.mark.parametrize("true_claims", ["", "ab", "ace", "abcde"])
def test_the_chance_of_any_false_claim_is_alpha_in_a_nested_strategy(correlation, true_claims):
    test, rng = Procedure("normal-difference", test="significance", alternative="greater"), np.random.default_rng(0)
    inner = graph({"e": test, "f": test}, weights={"e": 0.7, "f": 0.3}, edges={"e": {"f": 0.5}})
    parts = {"first": any_of(a=test, b=test), "second": in_sequence(c=test, d=test), "last": inner}
    edges = {"first": {"second": 0.5, "last": 0.5}, "second": {"first": 1}, "last": {"first": 1}}
    trial = graph(parts, weights={"first": 0.6, "second": 0.4}, edges=edges)
    rows = rng.multivariate_normal(
        [2.0 * (name in true_claims) for name in "abcdef"], np.where(np.eye(6), 1, correlation), (8, 6000)
    )
    columns = dict(zip("abcdef", np.moveaxis(rows, 2, 0), strict=True))
    result = trial(**{name: {leaf: columns[leaf] for leaf in part.parts} for name, part in parts.items()})
    false = [
        own.reject for part in result.parts.values() for leaf, own in part.parts.items() if leaf not in true_claims
    ]
    assert 0 < np.any(false, axis=0).mean() < 0.05 + 3 * (0.05 * 0.95 / 6000) ** 0.5


def test_words_reach_the_parts_in_each_way_and_survive_pickling():
    columns = {"a": "Sepal.Length", "b": "Sepal.Width"}
    expected = all_of(a=T, b=T)(**IRIS, **{name: {"column": column} for name, column in columns.items()})
    kept = all_of(a=T.on(column="Sepal.Length"), b=T).on(
        column="Sepal.Width", group="Species", groups=["setosa", "virginica"]
    )
    assert pickle.loads(pickle.dumps(kept))(**IRIS) == all_of(a=T, b=T)(**IRIS, column=columns) == expected
    assert in_sequence(both=all_of(a=T, b=T)).on(column=columns)(**IRIS)["both"] == expected


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: T.on(colum="x"), "column"),
        (lambda: T.on(column="x")([1, 2, 3]), "data="),
        (lambda: T(**IRIS, column={"a": "Sepal.Length"}), "Only a composite"),
        (lambda: all_of(a=T.on(column="x")).on(column="y"), "would be ignored"),
        (lambda: all_of(a=T, b=T).on(column={"a": "x", "c": "y"}), "Unknown part 'c'"),
        (lambda: T.on(cluster="lot").power(n=9, at=0, sd=1), "needs cluster_size="),
        (lambda: all_of(a=T, b=T).power(n=9, at=0, sd=1, correlation=50), "between -1 and 1"),
        (lambda: all_of(a=T, b=T, c=T).power(n=9, at=0, sd=1, correlation=-0.8), "positive definite"),
        (lambda: all_of(a=T, b=T).power(n={"a": 9, "b": 12}, at=0, sd=1, correlation=0.5), "same n"),
        (lambda: T(**PLANTS, against="placebo"), "placebo"),
    ],
)
def test_slips_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_each_claim_stands_beside_its_own_pvalue_and_notes():
    differs = Procedure("normal-difference", test="significance")
    mixed = any_of(
        close=T.on(column="Sepal.Length"), apart=differs.on(column="Sepal.Width"), far=T.on(column="Petal.Length")
    )
    with pytest.raises(InputError, match=r"Part '(close|far)': Only the order"):
        mixed(data=pd.DataFrame(dict(IRIS["data"]))[50:], group="Species")
    result = mixed(data=pd.DataFrame(dict(IRIS["data"]))[50:], group="Species", ignore=True)
    report = str(result)
    assert "equivalent in close; different in apart" in report
    assert "different, by its interval" in report
    assert "Note: close, far: You waived this doubt. Only the order" in report
    assert result.to_table(by_part=True)["adjusted_pvalue"] == list(result.adjusted_pvalues.values())


def test_parts_on_different_columns_never_share_data_and_those_on_one_do():
    alone = T.power(n=(20, 20), at=0, sd=1)
    apart = all_of(a=T.on(column="x"), b=T.on(column="y")).power(n=20, at=0, sd=1)
    assert (apart, apart.parts["b"], apart.method) == (pytest.approx(alone**2), pytest.approx(alone), "exact")
    assert "independent" in str(apart)
    assert all_of(a=T, b=T).power(n=20, at=0, sd=1) == pytest.approx(alone**2)
    mixed = all_of(a=T.on(column="x"), b=T.on(column="y"), c=T.on(column="x")).power(n=20, at=0, sd=1)
    assert mixed == pytest.approx(alone**2, abs=4 * mixed.standard_error)


def test_a_sequence_reaches_a_part_only_through_those_before():
    plan = in_sequence(a=T, b=T).power(n=20, at={"a": 0, "b": 0.3}, sd=1)
    simulated = in_sequence(a=T, b=T).power(n=20, at={"a": 0, "b": 0.3}, sd=1, correlation=1e-9)
    assert plan.parts["b"] == pytest.approx(plan)
    assert list(simulated.parts.values()) == pytest.approx(list(plan.parts.values()), abs=0.012)


@pytest.mark.parametrize("model", ["normal-difference", "welch", "linear"])
def test_summaries_and_reordered_rows_give_the_power_of_correlated_normal_rows(model):
    rng, tests = np.random.default_rng(1), any_of(a=T, b=T)
    x, y = (
        rng.multivariate_normal(mean, [[1, -0.7], [-0.7, 1]], (n, 10_000))
        for mean, n in (([0.6, -0.4], 12), ([0, 0], 12))
    )
    expected = tests(a=(x[..., 0], y[..., 0]), b=(x[..., 1], y[..., 1])).reject.mean()
    own = (
        Procedure("linear", margin=T.margin)
        if model == "linear"
        else Procedure("normal-difference", margin=T.margin, equal_var=model != "welch")
    )
    design = {"n": 24, "covariates": (1, 0)} if model == "linear" else {"n": 12}
    plan = any_of(a=own, b=own).power(at={"a": 0.6, "b": -0.4}, sd=1, correlation=[[1, -0.7], [-0.7, 1]], **design)
    assert plan == pytest.approx(expected, abs=0.02)


def test_correlation_leaves_the_power_of_each_part_as_it_is():
    share = Procedure("proportion-difference", margin=(-0.3, 0.25))
    plan = all_of(a=T, b=share).power(n=(30, 40), at=0, sd=2, baseline=0.3, correlation=0.9, replications=8000)
    alone = [T.power(n=(30, 40), at=0, sd=2), share.power(n=(30, 40), at=0, baseline=0.3)]
    assert list(plan.parts.values()) == pytest.approx(alone, abs=0.02)
    assert plan > np.prod(alone) + 0.02


def test_against_is_each_comparison_in_turn():
    rows = pd.DataFrame(dict(eqkit.datasets.load("tooth_growth"))).sample(frac=1, random_state=0)
    words = {"data": rows, "column": "length", "group": "dose"}
    batch = T(**words, against=0.5, groups=[2, 1], by="supplement")
    alone = [T(**words, groups=(dose, 0.5), where={"supplement": kind}) for dose, kind in batch.labels]
    assert [label[0] for label in batch.labels] == [2, 2, 1, 1]
    assert batch.estimate == pytest.approx([each.estimate for each in alone])
    assert T(**PLANTS, against="ctrl").unused == {}


def test_a_regression_against_a_reference_keeps_all_rows():
    words = {"data": eqkit.datasets.load("anorexia"), "column": "after", "margin": 9}
    batch = run("linear", **words, group="treatment", against="CBT", covariates=["before"])
    alone = [
        run("linear", **words, covariates=["before", "treatment"], interest=f"treatment={each}")
        for each in batch.labels
    ]
    assert batch.pvalue == pytest.approx([each.pvalue for each in alone])
    assert batch.parameter.name == "coefficient of each treatment against 'CBT'"


def test_composites_are_drawn():
    trial = graph(
        {"a": T.on(column="Sepal.Length"), "b": T.on(column="Sepal.Width")}, weights={"a": 1}, edges={"a": {"b": 0.8}}
    )
    drawing, forest, curves = Figure().subplots(3)
    assert "0.8" in [text.get_text() for text in plots.graph(trial(**IRIS), ax=drawing).texts]
    assert [label.get_text() for label in plots.plot(trial(**IRIS), ax=forest).get_yticklabels()] == ["a", "b"]
    plots.power_curve(all_of(a=T, b=T), n=20, at={"a": [0, 0.5], "b": 0}, sd=1, ax=curves)
    assert curves.lines[1].get_ydata() == pytest.approx(T.power(n=(20, 20), at=[0, 0.5], sd=1))


@attrs.frozen
class Centred:
    reach: float
    name, uses_margin, uses_approximation = "centred", True, True

    def refusal(self, model, approximation):
        return None

    def evaluate(self, problem, data):
        return eqkit.test("tost").evaluate(problem, data).only_if(np.abs(data.estimate) < self.reach, "it is small")


def test_a_further_condition_keeps_the_rest_of_a_test():
    plain, strict = (
        run("normal-difference", **PLANTS, against="ctrl", margin=1, test=test) for test in ("tost", Centred(0.4))
    )
    assert (strict.reject.tolist(), strict.pvalue.tolist()) == ([True, False], [plain.pvalue[0], 1])
    assert np.array_equal(
        [strict.pvalue_low, *strict.confidence_interval()], [plain.pvalue_low, *plain.confidence_interval()]
    )
    assert "not true that it is small" in str(pickle.loads(pickle.dumps(strict)))


def test_the_checks_notice_a_test_that_never_rejects():
    with pytest.raises(testing.ConformanceError, match="never rejects"):
        testing.check_test(Centred(0), replications=200)


@pytest.mark.parametrize("correlation", [0.5, 1])
def test_a_seeded_plan_does_not_depend_on_the_eigenvectors_that_the_processor_picks(correlation, monkeypatch):
    def plan():
        return all_of(a=T, b=T, c=T).power(n=(20, 20), at=0, sd=1, correlation=correlation, replications=2000)

    def turned(matrix, eigh=np.linalg.eigh):
        # The two least eigenvalues are equal, so any rotation of their vectors is as good.
        values, vectors = eigh(matrix)
        return values, vectors @ np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, -1]])

    expected = plan()
    monkeypatch.setattr(np.linalg, "eigh", turned)
    assert plan() == expected
