"""Planning for the rules that are made of one-sided tests, also where the model has no family."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from eqkit import InputError
from eqkit.interfaces import HasReductionSampler, HasSampler, HasStudent, Interval, Model, Problem, offers
from eqkit.modelling import Moments, StudentData, StudentMixture
from eqkit.numerics import student_upper_quantile
from eqkit_decisions._grid import Grid
from eqkit_decisions._power import Planned
from eqkit_decisions._student import ends_in_errors, growth_to_reach, student_mixture, student_power, t_test_of

# Fewer outcomes than this are quickly tested one by one.
_LEAST_FOR_BISECTION = 2000


class Side(NamedTuple):
    """A claim about the parameter, which is made when a one-sided test rejects at each of its ends."""

    claim: Interval
    level: float


class OneSidedTests(Planned):
    """For a test that rejects when it can make any of its `sides`' claims, which exclude one another."""

    __slots__ = ()

    def sides(self, problem: Problem) -> tuple[Side, ...]:
        raise NotImplementedError

    def exact_power(self, problem: Problem, n: tuple[int, ...], at: float, nuisance: Mapping[str, Any]) -> float | None:
        if (mixture := student_mixture(problem, n, nuisance)) is not None:
            return self._student_power(problem, at, mixture)
        grid = Grid.of(problem, n, at, nuisance)
        if grid is not None and grid.places * len(grid.second) >= _LEAST_FOR_BISECTION:
            return sum(_grid_power(side, grid) for side in self.sides(problem))
        return super().exact_power(problem, n, at, nuisance)

    def large_sample_power(self, problem: Problem, at: float, error: float) -> float:
        return self._student_power(problem, at, StudentMixture.single(error, np.inf))

    def size_guess(
        self, problem: Problem, n: tuple[int, ...], at: float, nuisance: Mapping[str, Any], power: float
    ) -> float | None:
        # A power near the level need not rise with n, so its search has to begin at the smallest samples.
        if power < 2 * problem.alpha:
            return None
        mixture = student_mixture(problem, n, nuisance)
        if mixture is None or mixture.noncentrality:
            return None
        error, df = mixture.error, mixture.df
        for claim, level in self.sides(problem):
            low, high = ends_in_errors(problem.model.parameter, claim, at, error)
            if low < 0 < high:
                return growth_to_reach(power, low, high, level, df)
        return None

    def critical_region(
        self, problem: Problem, n: tuple[int, ...], **known: Any
    ) -> Interval | tuple[Interval, ...] | None:
        region = super().critical_region(problem, n)
        if region is None:
            return _student_region(problem, self.sides(problem), n, known)
        if known:
            raise InputError(f"This critical region does not depend on {' or '.join(known)}, so leave that out.")
        return region

    def _student_power(self, problem: Problem, at: float, mixture: StudentMixture) -> float:
        return sum(student_power(problem.model.parameter, *side, at, mixture) for side in self.sides(problem))


def _student_region(
    problem: Problem, sides: tuple[Side, ...], n: tuple[int, ...], known: Mapping[str, Any]
) -> Interval | tuple[Interval, ...] | None:
    """In values of t for no effect. Any other tested value shifts them by itself over the standard error."""
    model, parameter = t_test_of(problem), problem.model.parameter
    options = list(inspect.signature(model.student_design).parameters.values())[1:]
    missing = [each.name for each in options if each.default is each.empty and each.kind is each.KEYWORD_ONLY]
    missing = [name for name in missing if name not in known]
    # Any spread gives the degrees of freedom.
    values = {**dict.fromkeys(missing, 1.0), **known}
    design = model.student_design(n, **values) or _welch_design(model, n, values)
    if design is None or not _reports_t(problem.model, n, values):
        return None
    error, df = design
    ends = parameter.link(np.clip(np.array([side.claim for side in sides], float), *parameter.bounds))
    is_welch = model.student_design(n, **values) is None
    if missing and (is_welch or (np.isfinite(ends) & (ends != 0)).any()):
        raise InputError(
            "The critical region of this t test depends on the data through their spread. "
            f"Pass {' and '.join(f'{name}=' for name in missing)}, as the data will show it."
        )
    cutoffs = student_upper_quantile(np.array([[side.level] for side in sides]), df)
    pieces = tuple(Interval(*piece) for piece in (ends / error + cutoffs * [1, -1]).tolist())
    return pieces[0] if len(pieces) == 1 else pieces


def _welch_design(model: HasStudent, n: tuple[int, ...], values: Mapping[str, Any]) -> tuple[float, float] | None:
    """The standard error and the df of Welch's test, on data that show just these spreads."""
    mixture = model.student_mixture(n, **values)
    if mixture is None or mixture.groups is None:
        return None
    zero = np.zeros(1)
    samples = (Moments(size, zero, zero, np.array([sd])) for size, sd in zip(n, mixture.groups.sds, strict=True))
    return mixture.error, StudentData.two_samples(*samples, equal_var=False).df.item()


def _reports_t(model: Model, n: tuple[int, ...], nuisance: Mapping[str, Any]) -> bool:
    """Whether the model's statistic is the linked estimate over its standard error, as a data set shows."""
    parameter = model.parameter
    drawing = (np.random.default_rng(0), n, 1, float(parameter.unlink(np.array(0.1))))
    if offers(model, HasReductionSampler):
        data = model.sample_reduction(*drawing, **nuisance)
    elif offers(model, HasSampler):
        data = model.reduce(*model.sample(*drawing, **nuisance))
    else:
        return False
    error = data.standard_error * parameter.link_slope(data.estimate)
    return bool(np.allclose(data.statistic, parameter.link(data.estimate) / error))


def _grid_power(side: Side, grid: Grid) -> float:
    """For each second count the claim is made on one run of first counts."""
    low, high = np.array(side.claim)[:, None]
    has_low, has_high = grid.problem.model.parameter.limits(side.claim)
    return grid.chance_between(
        (lambda pivot: pivot.tails(low).upper < side.level) if has_low else None,
        (lambda pivot: pivot.tails(high).lower >= side.level) if has_high else None,
    )
