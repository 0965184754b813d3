"""The checks that see a piece only through a procedure."""

import pickle
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import attrs
import numpy as np

from eqkit._data._censored import Censored
from eqkit._errors import EqkitError, InputError, InputWarning
from eqkit._planning._simulate import Simulation, simulate
from eqkit._results._result import Result
from eqkit.interfaces import HasOwnInterval, HasReductionSampler, HasSampler, ModelTraits, lacks, offers
from eqkit.interfaces._traits import pivot_of
from eqkit.testing._case import Case, ConformanceError, NotApplicable, expect


def check_monotone(case: Case) -> None:
    """F(value) stays within [0, 1] and falls as the value rises, and its two tails cover everything."""
    result = case.procedure(*case.dataset())
    if (pivot := pivot_of(result._outcome)) is None:
        raise NotApplicable("the test has no pivot")
    parameter, data = result.parameter, result._outcome.data
    step = np.minimum(
        data.standard_error * parameter.link_slope(data.estimate), np.inf if parameter.kind == "difference" else 1
    )
    values = parameter.unlink(parameter.link(data.estimate) + step * np.linspace(-6, 6, 49))
    expect(np.isfinite(values), "The estimate and its standard error must be finite and inside the bounds here.")
    tails = pivot.tails(values)
    lower, upper = tails.lower, tails.upper
    expect((lower <= 1 + 1e-9) & (upper <= 1 + 1e-9), "A tail probability is NaN or above 1.")
    expect(lower + upper >= 1 - 1e-9, "The two tails add up to less than 1.")
    # The tails of an exact test of counts may wobble within a standard error, if it finds its own interval.
    gap = 4 if offers(pivot, HasOwnInterval) and ModelTraits.of(result._outcome.problem.model).is_discrete else 1
    expect(
        np.diff(lower[::gap]) <= 1e-9,
        "P(statistic <= observed) must fall as the parameter rises. Are the tails swapped?",
    )
    expect(np.diff(upper[::gap]) >= -1e-9, "P(statistic >= observed) must rise with the parameter.")
    expect(lower[0] > 0.5 > lower[-1], "F must pass 1/2 within six standard errors of the estimate.")
    expect(
        np.isclose(result.pvalue_function(values[20]), lower[20]), "F differs between one value and an array of them."
    )


def check_batch(case: Case) -> None:
    """Testing a batch of data sets gives what testing them one by one does."""
    samples = case.batch(5)
    batch = case.procedure(*samples)
    together = _figures(batch)
    for index in range(5):
        single = case.procedure(*(sample[..., index] for sample in samples))
        if (single.test, single.approximation) != (batch.test, batch.approximation):
            continue  # This data set happens to have no censored value, and so has other defaults.
        for name, alone in _figures(single).items():
            expect(
                np.isclose(together[name][index], alone, rtol=1e-6, atol=0, equal_nan=True),
                f"The {name} of data set {index} is {together[name][index]} in a batch, but {alone} alone.",
            )


def check_pickling(case: Case) -> None:
    """The procedure and its result survive pickling, as they must to reach another process."""
    samples = case.dataset()
    result = case.procedure(*samples)
    try:
        procedure, copy = pickle.loads(pickle.dumps((case.procedure, result)))
    except (pickle.PickleError, AttributeError, TypeError) as error:
        raise ConformanceError(f"Pickling failed: {error}. Define classes at the top level of a module.") from error
    expect(procedure(*samples) == copy == result, "The answer changes after pickling.")


def check_level(case: Case) -> None:
    """By simulation, the test rejects at most alpha of the time at each end of the margin, or at the null.

    A test that never rejects holds any level, so that fails too.
    """
    procedure, result = case.procedure, case.procedure(*case.dataset())
    expect(result.reject or _ever_rejects(case, result), "The test never rejects, wherever the truth lies.")
    if result.pvalue is None:
        raise NotApplicable("a test without a p-value promises no level")
    if result.margin is None:
        nulls = [getattr(result, "null", result.parameter.neutral)]
    else:
        nulls = [
            end for end, limits in zip(result.margin, result.parameter.limits(result.margin), strict=True) if limits
        ]
    for null in nulls:
        study = _simulate(case, null)
        expect(
            study.rate <= procedure.alpha + _allowance(case, procedure.alpha),
            f"At a true value of {null:g} the test rejects {study.rate:.1%} of the time, which is above alpha.",
        )


def check_interval(case: Case) -> None:
    """By simulation, the interval that goes with the test covers the true value often enough."""
    level = case.procedure(*case.dataset()).confidence_level
    if level is None:
        raise NotApplicable("the test has no interval")
    coverage = _simulate(case, case.at, coverage=True).coverage
    expect(
        coverage >= level - 2 * _allowance(case, (1 - level) / 2),
        f"The {level:.0%} interval covers only {coverage:.1%}.",
    )


def check_bad_input(case: Case) -> None:
    """Impossible data raise an InputError. Awkward data do that or get a sound answer, with no warning."""
    samples = tuple(sample[..., 0] for sample in case.batch(1))
    # A fault that shows on sound data too is no matter of bad input.
    with suppress(InputError):
        case.procedure(*samples)
    for label, spoilt, must_fail in _spoilt(samples):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                warnings.simplefilter("ignore", InputWarning)
                result = case.procedure(*spoilt)
        except InputError:
            continue
        except Exception as error:
            raise ConformanceError(
                f"{label} data must raise an InputError that names the cause, not {type(error).__name__}."
            ) from error
        expect(not must_fail, f"{label} data were accepted.")
        expect(result.pvalue is None or 0 <= result.pvalue <= 1, f"{label} data give a p-value of {result.pvalue}.")
        expect(not np.isnan(result.estimate) or bool(result.notes), f"{label} data give a NaN estimate with no note.")


def _ever_rejects(case: Case, result: Result) -> bool:
    """At the case's truth or far to either side of it, with its own samples or ten times as large ones."""
    parameter, data = result.parameter, result._outcome.data
    if case.n is None or case.at is None:
        return True
    with np.errstate(all="ignore"):
        step = np.minimum(data.standard_error * parameter.link_slope(data.estimate), 1e300)
        truths = parameter.unlink(parameter.link(data.estimate) + step * np.array([-4, 4, -12, 12]))
    marks = [end for end in (parameter.neutral, *(result.margin or ())) if end is not None]
    for factor, at in product((1, 10), [case.at, *truths.tolist(), *marks]):
        with suppress(EqkitError, ConformanceError):
            n = tuple((factor * np.ravel(case.n)).tolist()) if np.ndim(case.n) else factor * case.n
            if _simulate(attrs.evolve(case, n=n, replications=40), at).rate > 0:
                return True
    return False


def _spoilt(samples: tuple[Any, ...]) -> Iterator[tuple[str, list[Any], bool]]:
    if isinstance(samples[0], Censored):
        everywhere = np.ones(len(samples[0]), bool)
        yield "Wholly censored", [Censored(samples[0].values, right=everywhere), *samples[1:]], False
    samples = tuple(sample.values if isinstance(sample, Censored) else sample for sample in samples)
    first, *rest = samples
    for label, value in (("Missing", np.nan), ("Infinite", np.inf), ("Non-numeric", "text")):
        changed = first.astype(object)
        changed.flat[0] = value
        yield label, [changed, *rest], True
    yield "Empty", [sample[:0] for sample in samples], True
    yield "Constant", [np.ones_like(sample) for sample in samples], False
    yield "All-zero", [np.zeros_like(sample) for sample in samples], False
    yield "Negated", [-sample for sample in samples], False
    yield "Very short", [sample[:1] for sample in samples], False


def _figures(result: Result) -> dict[str, Any]:
    figures = {name: getattr(result, name) for name in ("estimate", "statistic", "pvalue", "reject")}
    if result.confidence_level is not None:
        figures |= zip(("interval's low end", "interval's high end"), result.confidence_interval(), strict=True)
    return {name: value for name, value in figures.items() if value is not None}


def _simulate(case: Case, at: Any, *, coverage: bool = False) -> Simulation[Any, Any]:
    model = case.procedure.model
    if case.n is None or (lacks(model, HasSampler) and lacks(model, HasReductionSampler)):
        raise NotApplicable("it needs a model with a sampler, and n")
    settings: dict[str, Any] = {"replications": case.replications, "coverage": coverage, **case.nuisance}
    study = simulate(case.procedure, n=case.n, at=at, rng=0, progress=False, **settings)
    expect(study.failures <= case.replications / 20, f"Too many of the model's own draws fail. {' '.join(study.notes)}")
    return study


def _allowance(case: Case, rate: float) -> float:
    return float(case.slack + 4 * np.sqrt(rate * (1 - rate) / case.replications))
