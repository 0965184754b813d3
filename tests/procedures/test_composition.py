import json
import pickle

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests
from support.checks import assert_rate, close
from support.data import aircondit7, ctrl, trt1, trt2

from eqkit import Estimate, InputError, Procedure, all_of, any_of, in_sequence, simulate

MEAN = Procedure("normal-difference", margin=(-1, 0.6))
SPREAD = Procedure("variance-ratio", normal=True, margin=(0.3, 2.5))
SHAPE = Procedure("gamma-shape", margin=(0.5, 2))
Z = Procedure("estimate", margin=(0, np.inf))


def with_pvalues(composite, *pvalues):
    from scipy.stats import norm

    return composite(**{name: Estimate(norm.isf(p), 1) for name, p in zip(composite.parts, pvalues, strict=True)})


def test_all_of_takes_the_largest_pvalue():
    result = all_of(mean=MEAN, spread=SPREAD)(trt1, ctrl)
    assert result.pvalue == max(MEAN(trt1, ctrl).pvalue, SPREAD(trt1, ctrl).pvalue)
    assert result["mean"] == result.parts["mean"] == MEAN(trt1, ctrl)
    assert (result.reject, result.conclusion) == (False, "inconclusive")
    assert "spread: ratio of variances" in str(result)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["parts"]["mean"]["reject"] is True


@pytest.mark.parametrize("pvalues", [(0.03, 0.001, 0.02), (0.02, 0.03, 0.04), (0.3, 0.01, 0.04)])
def test_any_of_is_holm(pvalues):
    result = with_pvalues(any_of(a=Z, b=Z, c=Z), *pvalues)
    rejected, adjusted, *_ = multipletests(pvalues, method="holm")
    assert list(result.adjusted_pvalues.values()) == close(adjusted, 1e-10)
    assert [part.reject for part in result.parts.values()] == list(rejected)
    assert (result.reject, result.pvalue) == (rejected.any(), close(adjusted.min(), 1e-10))


def test_a_sequence_claims_nothing_after_its_first_failure():
    result = with_pvalues(in_sequence(a=Z, b=Z, c=Z), 0.04, 0.2, 0.001)
    assert [part.conclusion for part in result.parts.values()] == ["superior", "inconclusive", "not tested"]
    assert not result.reject
    assert "sequence stopped" in result["c"].notes[0]
    assert with_pvalues(in_sequence(a=Z, b=Z), 0.04, 0.045).conclusion == "superior"


def test_parts_nest_and_take_their_own_samples():
    composite = in_sequence(life=SHAPE, plants=all_of(mean=MEAN, spread=SPREAD))
    result = composite(life=aircondit7, plants={"mean": (trt1, ctrl), "spread": (trt2, ctrl)})
    assert result["plants"]["spread"].pvalue == SPREAD(trt2, ctrl).pvalue
    assert composite(trt1, ctrl, life=aircondit7) == composite(life=(aircondit7,), plants=(trt1, ctrl))
    stopped = composite(trt1, ctrl, life=ctrl)
    assert MEAN(trt1, ctrl).reject
    assert not stopped["plants"]["mean"].reject
    assert pickle.loads(pickle.dumps(composite))(trt1, ctrl, life=ctrl) == pickle.loads(pickle.dumps(stopped))


@pytest.mark.parametrize("rule", [all_of, any_of, in_sequence])
def test_a_batch_equals_a_loop(rule):
    x, y = np.random.default_rng(0).normal(size=(2, 25, 12))
    composite = rule(spread=SPREAD, mean=MEAN)
    batch, singles = composite(x, y), [composite(x[:, i], y[:, i]) for i in range(12)]
    assert list(batch.conclusion) == [single.conclusion for single in singles]
    assert list(batch["mean"].reject) == [single["mean"].reject for single in singles]
    assert "of 12 data sets" in str(batch)


def rate(composite, **truth):
    return simulate(composite, n=(60, 45), replications=20_000, rng=0, **truth).rate


@pytest.mark.parametrize("rule", [all_of, in_sequence])
def test_an_intersection_holds_its_level_where_one_part_is_false(rule):
    composite = rule(spread=Procedure("variance-ratio", margin=(0.05, 20)), mean=MEAN)
    assert_rate(rate(composite, at={"spread": 1, "mean": 0.6}, sd=1), 0.05, 20_000)
    assert rate(rule(mean=MEAN, spread=SPREAD), at=0.6, sd=1) < 0.05


def test_any_of_holds_its_level_where_every_part_is_false():
    at = {"mean": -1, "spread": 2.5, "again": 0.6}
    assert_rate(rate(any_of(mean=MEAN, spread=SPREAD, again=MEAN), at=at, sd=1), 1 - (1 - 0.05 / 3) ** 3, 20_000)


def test_a_sequence_holds_the_level_of_its_parts_together():
    x, y = np.random.default_rng(0).normal(size=(2, 40, 20_000))
    result = in_sequence(first=MEAN, second=MEAN)(first=(x + 0.6, y), second=(x - 1, y))
    assert_rate((result["first"].reject | result["second"].reject).mean(), 0.05, 20_000)


def test_composites_are_planned_like_procedures():
    composite = all_of(mean=MEAN, spread=SPREAD)
    power = composite.power(n=(40, 30), at={"mean": 0, "spread": 1}, sd=1)
    assert power == MEAN.power(n=(40, 30), at=0, sd=1) * SPREAD.power(n=(40, 30), at=1)
    size = composite.sample_size(power=0.8, at=0, sd=1, replications=2000)
    assert size.method == "simulation"
    assert abs(size - composite.sample_size(power=0.8, at={"mean": 0, "spread": 1}, sd=1)) <= 3
    assert all_of(a=SHAPE, b=SPREAD).critical_region(n=12)["a"] == SHAPE.critical_region(n=12)


def test_one_size_is_that_of_every_sample_of_every_part():
    paired = Procedure("normal-difference", margin=(-1, 0.6), paired=True)
    truth = {"at": {"pairs": 0, "groups": 0}, "sd": 1}
    for composite in (all_of(pairs=paired, groups=MEAN), all_of(groups=MEAN, pairs=paired)):
        size = composite.sample_size(**truth)
        assert composite.power(n=int(size), **truth) == size.power >= 0.8
        assert size.power == close(paired.power(n=int(size), at=0, sd=1) * MEAN.power(n=size.n, at=0, sd=1), 1e-12)
    standardized = Procedure("normal-standardized", equal_var=True, margin=1)
    assert all_of(a=standardized, b=SPREAD).critical_region(n=30)["a"] == standardized.critical_region(n=(30, 30))


EITHER = any_of(a=Z, b=Z)


def leaves(result):
    for name, part in result.parts.items():
        yield from leaves(part) if hasattr(part, "parts") else [(name, part)]


def by_leaf(composite, samples):
    return {
        name: by_leaf(part, samples) if hasattr(part, "parts") else samples[name]
        for name, part in composite.parts.items()
    }


ONE_SIDED = Procedure("normal-difference", margin=(0, np.inf))
PAIR = any_of(a=ONE_SIDED, b=ONE_SIDED)


@pytest.mark.parametrize(
    "composite",
    [
        in_sequence(first=PAIR, c=ONE_SIDED, d=ONE_SIDED),
        in_sequence(first=PAIR, then=in_sequence(c=ONE_SIDED, d=ONE_SIDED)),
        in_sequence(first=in_sequence(c=ONE_SIDED, inner=PAIR), d=ONE_SIDED),
        in_sequence(first=PAIR, then=any_of(c=ONE_SIDED, d=ONE_SIDED)),
        any_of(first=PAIR, second=any_of(c=ONE_SIDED, d=ONE_SIDED)),
        any_of(first=in_sequence(inner=PAIR, c=ONE_SIDED), d=ONE_SIDED),
    ],
)
def test_nested_claims_hold_their_level_whichever_hypotheses_are_true(composite):
    noise = dict(zip("abcd", np.random.default_rng(0).normal(size=(4, 4, 10_000)), strict=True))
    for nulls in ("b", "bc", "bd", "bcd", "cd", "abcd"):
        samples = {name: values + 50 * (name not in nulls) for name, values in noise.items()}
        claims = dict(leaves(composite(**by_leaf(composite, samples))))
        assert np.any([claims[name].reject for name in nulls], axis=0).mean() < 0.05 + 4 * 0.0022


def test_an_any_of_passes_on_the_share_of_alpha_that_its_parts_have_earned():
    from scipy.stats import norm

    composite = in_sequence(either=EITHER, then=Z)

    def adjusted(*pvalues):
        a, b, then = (Estimate(norm.isf(p), 1) for p in pvalues)
        result = composite(either={"a": a, "b": b}, then=then)
        return [*result["either"].adjusted_pvalues.values(), result.adjusted_pvalues["then"]], result

    values, result = adjusted(0.001, 0.4, 0.03)
    assert values == close([0.002, 0.8, 0.06], 1e-9)
    assert (result.reject, result["either"].reject, result["then"].reject) == (False, True, False)
    assert "share of alpha" in result["then"].notes[0]
    values, result = adjusted(0.001, 0.02, 0.045)
    assert values == close([0.002, 0.04, 0.045], 1e-9)
    assert result.conclusion == "superior"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: all_of(), "named parts"),
        (lambda: all_of(MEAN), "named parts"),
        (lambda: all_of(a="tost"), "must be a Procedure"),
        (lambda: all_of(axis=MEAN), "cannot be named"),
        (lambda: any_of(a=MEAN, b=Procedure("estimate", margin=1, alpha=0.1)), "share one alpha"),
        (lambda: all_of(mean=MEAN)(maen=(trt1, ctrl)), "Did you mean 'mean'"),
        (lambda: all_of(a=MEAN, b=MEAN)(a=(trt1, ctrl)), "'b' has no samples"),
        (lambda: all_of(a=MEAN)(trt1, a=ctrl), "would be ignored"),
        (lambda: all_of(a=MEAN, b=SHAPE)(trt1, ctrl), "Part 'b'.*takes 1 sample"),
        (lambda: any_of(a=Procedure("gamma-shape", margin=(1, 2), test="posterior"))(ctrl), "needs a p-value"),
        (lambda: all_of(a=MEAN, b=MEAN)(a=ctrl, b=np.eye(3)), "different shapes"),
    ],
)
def test_bad_composition(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
