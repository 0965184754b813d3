"""The model that `derive_model` returns."""

import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np

from eqkit._derive._arrangement import arranged, layout_of
from eqkit._derive._comparison import Compare, Comparison
from eqkit._derive._sampling import Sampler, redrawn
from eqkit._derive.algebra._derivation import Derivation, derive
from eqkit._derive.algebra._normalising import cumulant
from eqkit._derive.algebra._specification import Specification, by_symbol
from eqkit._derive.fitting._edge import pin_interest
from eqkit._derive.fitting._guard import check_against_written, total_as_written
from eqkit._derive.fitting._lattice import is_discrete, lattice_step
from eqkit._derive.fitting._likelihood import DerivedLikelihood
from eqkit._derive.fitting._possible import may_follow, possible_rows
from eqkit._derive.fitting._posterior import MOST_NUISANCE, DerivedPosterior
from eqkit._derive.fitting._regularity import (
    ambiguities,
    check_integrable,
    check_period,
    counts_as_measurements,
    support_notes,
)
from eqkit._derive.fitting._reparametrised import Reparametrised, StudyLikelihood, base_of
from eqkit._derive.fitting._starts import highest_maximum, is_intricate, starting_values
from eqkit._derive.fitting._survival import check_survival, check_survival_on_data
from eqkit._derive.fitting._validation import check_support, check_values, require_maximum, variation
from eqkit._derive.integrals._gaussian import NOT_NORMAL, joint_normal
from eqkit._derive.integrals._integration import INCOMPLETE, is_complete, moves_with_parameters
from eqkit._derive.integrals._tails import log_total
from eqkit._errors import ConvergenceError, InputError
from eqkit.interfaces import (
    Fitted,
    HasCanonicalLikelihood,
    HasContinuousLikelihood,
    HasExpectations,
    HasExponentialFamily,
    HasInformedLikelihood,
    HasPosterior,
    HasResampler,
    Layout,
    Model,
    Note,
    Parameter,
    Point,
    Table,
    require,
)
from eqkit.modelling import Fit, LikelihoodModel
from eqkit.modelling.likelihood._newton import maximise
from eqkit.numerics import Array, Index, take

_SHORT = Note(
    'There are hardly more observations than parameters, so a level of 5% can be 7%. Try approximation="bootstrap".'
)
_NOT_A_DENSITY = (
    "The density of model {!r} does not integrate to a constant, so its answers would be wrong. Check the normalising "
    "constant, the log, and the domain of {}. Say normalize=True to have eqkit find the constant, or normalize=False "
    "if you have only left out terms that hold no parameter."
)
_PARTLY_COUNTED = "the numbers of observations in its cases are discrete statistics beside continuous ones"
_STARTS_WITH_COVARIATES = 4


@attrs.frozen(eq=False)
class _DerivedFit(Fit[StudyLikelihood]):
    entered: Mapping[str, str] = attrs.field(factory=dict)

    def fitted_model(self) -> Fitted:
        """With the parameter that an expression stands in for. The log-likelihood is that of the density as written."""
        likelihood, estimates = base_of(self.likelihood), dict(super().fitted_model().estimates)
        names = [parameter.name for parameter in likelihood.parameters]
        own = likelihood.values(self.likelihood.own(self.peak.theta))
        return Fitted(estimates | dict(zip(names, own.T, strict=True)), total_as_written(likelihood, own), self.entered)


@attrs.frozen(slots=False, repr=False)
class DerivedModel(LikelihoodModel):
    name: str
    specification: Specification
    start: tuple[tuple[int, float], ...]
    samplers: tuple[Callable[..., Any], ...]
    parameter: Parameter

    is_continuous = True  # Unless `unavailable` says why not.

    @classmethod
    def build(cls, name: object, specification: Specification, start: Any, sampler: Any, neutral: object) -> Self:
        if not isinstance(name, str) or not name:
            raise InputError(f"The model's name must be a string, not {name!r}.")
        parameters, symbols = derive(specification).parameters, specification.parameters
        check_period(derive(specification))
        check_survival(derive(specification))
        linked_start = []
        for symbol, value in by_symbol("start", start, symbols).items():
            parameter = parameters[symbols.index(symbol)]
            linked_start.append((symbols.index(symbol), parameter.link(np.array([parameter.check("start", value)]))[0]))
        samplers = () if sampler is None else tuple(sampler) if isinstance(sampler, list | tuple) else (sampler,)
        if not all(map(callable, samplers)) or len(samplers) not in (0, len(specification.log_densities)):
            raise InputError("sampler must be a function, or a list with one function for each log-density.")
        interest = derive(specification).interest
        neutral = None if neutral is None else interest.check("neutral", neutral)
        model = cls(name, specification, tuple(linked_start), samplers, attrs.evolve(interest, neutral=neutral))
        check_integrable(model.derivation)
        if specification.normalize is None and moves_with_parameters(model.derivation, discrete=model.is_discrete):
            raise InputError(_NOT_A_DENSITY.format(name, specification.observed))
        if specification.is_mean_by_sum:
            _check_whole(model)
        return model

    @cached_property
    def derivation(self) -> Derivation:
        return derive(self.specification)

    @property
    def formula(self) -> str:
        specification = self.specification
        count = specification.observed_count
        density = "log-density without its normaliser" if specification.normalize else "log-density"
        observed = "observed counts" if self.is_discrete else "observed"
        variables = [_in(*pair) for pair in zip(specification.variables, specification.ranges, strict=True)]
        interest = specification.quantity.expression if specification.quantity else specification.parameters[0]
        parts: dict[str, Sequence[object]] = {
            density: specification.log_densities,
            "log-survival": specification.log_survivals,
            observed: variables[:count],
            "covariates": variables[count:],
            "parameters": [_in(*pair) for pair in zip(specification.parameters, specification.domains, strict=True)],
            "interest": [interest],
        }
        return "; ".join(f"{label} {', '.join(map(str, items))}" for label, items in parts.items() if items)

    def row_cost(self, nuisance: Mapping[str, Any]) -> float:
        """Each pair of parameters has a derivative, and a normaliser or a tail is an integral for each."""
        needs_integrals = bool(self.specification.normalize) or _plans_censoring(nuisance)
        # The densities of counts hold gamma functions of each observation.
        return len(self.derivation.parameters) ** 2 * (4.0 if needs_integrals else 2.0 if self.is_discrete else 1.0)

    @cached_property
    def layout(self) -> Layout:
        specification = self.specification
        samples = range(len(specification.log_densities))
        has_tails = specification.log_survivals or (
            not self._why_not_integrable
            and specification.observed_count == 1
            and all(np.isfinite(log_total(self.derivation, sample)) for sample in samples)
        )
        return layout_of(specification, takes_censoring=bool(has_tails))

    def compared(
        self, *, compare: Compare | None = None, shared: bool | Sequence[str] | None = None, interest: int | str = -1
    ) -> Model:
        """A family of one sample can compare groups, and allow for covariates, exposures and clusters.

        Parameters
        ----------
        compare
            How the first group's value of the interest is set against the second's.
        shared
            The nuisance parameters that the groups have in common, or True for all. By default each has its own.
        interest
            The covariate whose coefficient is tested, if not the group's.
        """
        if compare is not None:
            return Comparison(
                self, compare=compare, shared=tuple(shared) if isinstance(shared, list) else shared, interest=interest
            )
        if interest != -1:
            raise InputError("interest= names the covariate that a comparison tests, so it goes with compare=.")
        return self

    @cached_property
    def is_discrete(self) -> bool:
        return is_discrete(self.derivation)

    def for_truth(self, at: float, nuisance: Mapping[str, Any]) -> Self:
        """Simulated fits start from the truth, which also says which of several like maxima is meant."""
        is_easy = not (self.derivation.structure.why_not_full or self.derivation.is_normalised_by_numbers)
        if is_easy and not _plans_censoring(nuisance):
            return self
        return attrs.evolve(self, start=tuple(enumerate(self.sample.truth(at, nuisance)[0].tolist())))

    def lattice_step(self, data: Fit[Any]) -> Array | None:
        return lattice_step(data) if self.is_discrete else None

    @cached_property
    def default_approximation(self) -> str | None:
        """The usual defaults serve a full exponential family."""
        if not self.derivation.structure.why_not_full:
            return None
        return None if HasContinuousLikelihood in self.unavailable else "fraser-reid"

    @cached_property
    def unavailable(self) -> dict[type, str]:
        structure = self.derivation.structure
        reasons = {HasCanonicalLikelihood: structure.why_not_full, HasExponentialFamily: structure.why_not_natural}
        if (
            not structure.why_not_natural
            and any(form.counts_cases for form in structure.forms)
            and not self.is_discrete
        ):
            reasons[HasExponentialFamily] = _PARTLY_COUNTED
        unknown = self._why_not_integrable
        if not structure.information and structure.why_not_full:
            reasons[HasInformedLikelihood] = (
                "it is discrete and no full exponential family" if self.is_discrete else unknown
            )
        reasons[HasContinuousLikelihood] = "it is discrete" if self.is_discrete else unknown
        if not (unknown or all(self.derivation.is_smooth)):
            reasons[HasContinuousLikelihood] = "its density jumps or bends in the observation"
        reasons[HasExpectations] = self._why_no_expectations
        if unknown and not self.samplers and (unknown == NOT_NORMAL or not self.is_discrete):
            reasons[HasResampler] = f"it has no sampler, and {unknown}"
        if len(self.specification.parameters) > MOST_NUISANCE + 1:
            reasons[HasPosterior] = f"quadrature is limited to {MOST_NUISANCE} nuisance parameters"
        return {capability: reason for capability, reason in reasons.items() if reason}

    @property
    def priors(self) -> tuple[str, ...]:
        return ("flat",) if HasInformedLikelihood in self.unavailable else ("jeffreys", "flat")

    def reduce(
        self,
        *samples: Array | Table,
        covariates: Sequence[Table] | None = None,
        event: Sequence[Array | None] | None = None,
    ) -> Fit[StudyLikelihood]:
        derivation, specification = self.derivation, self.specification
        own, entered = arranged(specification, samples, covariates, event)
        base = DerivedLikelihood(derivation, own)
        is_censored = bool(base.is_censored.any())
        peak, maxima = self._maximum(base, is_unique=not (derivation.structure.why_not_full or is_censored))
        check_against_written(base, peak)
        if is_censored:
            check_survival_on_data(base, peak)
        likelihood, peak = (base, peak) if derivation.substitution is None else _reparametrised(base, peak)
        n = tuple(sample.x.shape[1] for sample in base.samples)
        cautions = support_notes(derivation)
        is_short = not self.is_discrete and sum(n) * specification.observed_count < len(specification.parameters) + 4
        cautions += (_SHORT,) * (is_short and len(specification.parameters) > 2)
        fit: Fit[StudyLikelihood] = Fit.at(likelihood, peak, n if len(n) > 1 else n[0], cautions)
        suspicions = ambiguities(derivation, fit, [] if self.start else _inside(maxima, fit))
        suspicions += counts_as_measurements(base)
        is_confined = specification.quantity is not None and not specification.quantity.is_onto
        may_fork = bool(derivation.structure.why_not_natural) or is_censored or is_confined
        is_concave = may_fork and derivation.substitution is None and base.is_concave
        fit = attrs.evolve(fit, may_fork=may_fork, may_pin=True, suspicions=suspicions, is_concave=is_concave)
        fit = attrs.evolve(fit, limits_may_follow=may_follow(base.samples, specification.observed_count))
        return fit.extended(_DerivedFit, entered=entered)

    def resample(
        self, data: Fit[StudyLikelihood], theta: Array, rng: np.random.Generator, size: int
    ) -> StudyLikelihood:
        likelihood = data.likelihood
        return likelihood.with_samples(redrawn(self, likelihood.samples, likelihood.own(theta)[0], rng, size))

    def possible_rows(self, data: Fit[StudyLikelihood]) -> tuple[StudyLikelihood, Array]:
        return possible_rows(data.likelihood, data.peak.theta, discrete=self.is_discrete)

    def posterior(self, data: Fit[StudyLikelihood], prior: str) -> DerivedPosterior:
        if prior == "jeffreys":
            base_of(data.likelihood).refuse_censored("Jeffreys' prior", 'Use prior="flat".')
        return DerivedPosterior.of(data.inside("The posterior"), prior)

    @property
    def sample(self) -> Sampler:
        return Sampler(self)

    @cached_property
    def _why_not_integrable(self) -> str:
        samples = range(len(self.specification.log_densities))
        if self.specification.observed_count > 1:
            return "" if all(joint_normal(self.derivation, sample) for sample in samples) else NOT_NORMAL
        is_whole = not self.is_discrete and all(is_complete(self.derivation, sample) for sample in samples)
        return "" if is_whole else INCOMPLETE

    @property
    def _why_no_expectations(self) -> str:
        if self.specification.observed_count > 1:
            return "it has several observed columns"
        if self.is_discrete:
            return INCOMPLETE if moves_with_parameters(self.derivation, discrete=True) else ""
        return self._why_not_integrable or ("" if all(self.derivation.is_smooth) else "its density jumps or bends")

    def _maximum(self, likelihood: DerivedLikelihood, *, is_unique: bool) -> tuple[Point, list[tuple[Index, Point]]]:
        check_values(self.name, likelihood)
        given, size = dict(self.start), len(likelihood.samples[0].x)
        count = _STARTS_WITH_COVARIATES if self.specification.covariates and not is_unique and not given else 1
        if is_unique or not is_intricate(likelihood) or len(given) == len(likelihood.parameters):
            starts = starting_values(likelihood, given, count)
        else:
            # Each data set chooses its own, so that the others cannot lead it to another maximum.
            own = [starting_values(take(likelihood, row), given, count) for row in np.arange(size)[:, None]]
            starts = [np.concatenate([each[place % len(each)] for each in own]) for place in range(count)]
        check_support(likelihood, starts[0])
        varies = variation(likelihood)
        peak, found, maxima = highest_maximum(likelihood, starts, given, varies, is_unique=is_unique)
        found = pin_interest(likelihood, starts[0], peak, found, varies)
        require_maximum(likelihood, peak, found, varies)
        return peak, maxima

    def __repr__(self) -> str:
        return f"<derived model {self.name!r} of {self.parameter.name}>"

    def __str__(self) -> str:
        lines = (
            textwrap.fill(f"{label:<24}{text}", 110, subsequent_indent=" " * 24) for label, text in self._findings()
        )
        return "\n".join([f"Derived model {self.name!r}", *(textwrap.indent(line, "  ") for line in lines)])

    def _findings(self) -> Iterator[tuple[str, str]]:
        from eqkit._pieces._combinations import working_combinations
        from eqkit._pieces._registry import default_registry

        specification, structure = self.specification, self.derivation.structure
        parameters = (self.parameter, *self.derivation.parameters[1:])
        domains = [_in(each.name, each.bounds) for each in parameters]
        variables = [_in(*pair) for pair in zip(specification.variables, specification.ranges, strict=True)]
        yield "observed", ", ".join(variables[: specification.observed_count]) + ", discrete" * self.is_discrete
        if specification.covariates:
            yield "covariates", ", ".join(variables[specification.observed_count :])
        if self.layout.censoring:
            yield "censoring", "right or left; the rest of this list is for data without any"
        replaced = "" if specification.quantity is None else f", in place of {specification.quantity.replaced}"
        yield "interest", domains[0] + replaced
        if specification.normalize:
            numerical = "by summing" if self.is_discrete else "by numerical integration"
            constants = (numerical if each.has(cumulant) else str(each) for each in self.derivation.log_constants)
            yield "log of the normaliser", "; ".join(constants)
        yield "nuisance", ", ".join(domains[1:]) or "none"
        yield "full exponential family", f"no: {structure.why_not_full}" if structure.why_not_full else "yes"
        for number, form in enumerate(structure.forms, 1):
            suffix = f" {number}" if len(structure.forms) > 1 else ""
            yield f"sufficient statistics{suffix}", ", ".join(f"sum {statistic}" for statistic in form.statistics)
            yield f"natural parameters{suffix}", ", ".join(map(str, form.naturals))
        unknown = self.unavailable.get(HasInformedLikelihood)
        is_closed = structure.information or not structure.why_not_full or specification.observed_count > 1
        found = "in closed form" if is_closed else "by numerical integration"
        yield "expected information", f"unknown: {unknown}" if unknown else found
        why_not = self.unavailable.get(HasExponentialFamily)
        yield "umpu", f"no, use tost: {why_not}" if why_not else "yes"
        for test, approximations in working_combinations(default_registry, self).items():
            yield f"test {test}", ", ".join(approximations) or "yes"


def _inside(maxima: list[tuple[Index, Point]], fit: Fit[Any]) -> list[tuple[Index, Point]]:
    """Climbs that stopped on the way to a bound of the interest found no rival maximum."""
    kept = [~fit.is_on_boundary[rows] for rows, _ in maxima]
    return [
        (rows[keep], Point(*(part[keep] for part in point))) for (rows, point), keep in zip(maxima, kept, strict=True)
    ]


def _check_whole(model: DerivedModel) -> None:
    """A mean that was found by a sum or an integral needs every term that holds the observation."""
    if moves_with_parameters(model.derivation, discrete=bool(model.specification.observed.is_integer)):
        raise InputError(f"The mean cannot be found, since {INCOMPLETE}. Declare a count with integer=True.")


def _in(symbol: object, bounds: tuple[float, float]) -> str:
    return f"{symbol} in ({bounds[0]:g}, {bounds[1]:g})"


def _reparametrised(base: DerivedLikelihood, peak: Point) -> tuple[Reparametrised, Point]:
    likelihood = Reparametrised(base, peak.theta[:, 0].copy())
    start, interest = likelihood.substitution.forward(peak.theta), base.derivation.interest
    require(
        np.isfinite(start[:, 0]),
        f"At the estimate, the interest is undefined or not within {_in(interest.name, interest.bounds)}. If it has "
        "another range, give that as bounds={interest: (low, high)}.",
    )
    moved, found = maximise(likelihood, start, 0, may_pin=True)
    require(
        found & np.isclose(moved.value, peak.value, rtol=1e-9, atol=2e-3),
        f"The likelihood has no regular maximum in {interest.name}.",
        ConvergenceError,
    )
    return likelihood, moved


def _plans_censoring(nuisance: Mapping[str, Any]) -> bool:
    return any(nuisance.get(limit) is not None for limit in ("follow_up", "detection_limit"))
