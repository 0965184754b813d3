"""Draws data from a derived model: on a planned design, or on the design of data at hand."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from eqkit._columns._conversion import as_floats
from eqkit._data._censored import Censored
from eqkit._derive._arrangement import as_indicators, columns_for, has_covariates_beside
from eqkit._derive.algebra._derivation import Derivation
from eqkit._derive.fitting._likelihood import Sample
from eqkit._derive.integrals._gaussian import NOT_NORMAL, joint_normal
from eqkit._derive.integrals._integration import draw, draw_on_design
from eqkit._errors import InputError
from eqkit.interfaces import Table
from eqkit.modelling import PlannedDesign, censor_like
from eqkit.numerics import Array

if TYPE_CHECKING:
    from eqkit._derive._model import DerivedModel

# Planning and simulation take nuisance values as keywords, beside these of their own.
_TAKEN_NAMES = ("n", "at", "rng", "self", "replications", "executor", "progress")
_LIMITS = ("follow_up", "detection_limit")


@attrs.frozen
class Sampler:
    """Its nuisance parameters have the names of the model's symbols.

    With covariates, it takes a design as ``covariates=``, whose rows are repeated to make up n. For
    censoring, ``follow_up=`` and ``detection_limit=`` are limits: a number, or one for each row of the design.
    """

    model: "DerivedModel"

    @property
    def __signature__(self) -> inspect.Signature:
        """The keywords beside the nuisance values, whose names need not be identifiers."""
        specification = self.model.specification
        keyword = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
        design = [keyword("covariates", annotation=Any)] if specification.covariates else []
        limits = [keyword(name, default=None, annotation=float | None) for name in _LIMITS]
        return inspect.Signature(design + (limits if self.model.layout.censoring else []))

    @property
    def nuisance(self) -> tuple[str, ...]:
        return check_names(self.model, self.__signature__.parameters)

    def __call__(
        self, rng: np.random.Generator, n: tuple[int, ...], size: int, at: float, /, **given: Any
    ) -> tuple[Any, ...]:
        specification = self.model.specification
        theta, values = self.truth(at, given)
        drawn: list[Any] = []
        for place, count in enumerate(n):
            design, rows = np.empty((count, 0)), None
            if specification.covariates:
                table = _design(self.model.derivation, _own(given["covariates"], place, len(n)))
                design, rows = table[PlannedDesign.positions(len(table), count)], len(table)
            outcomes = draw_outcomes(self.model, place, theta, values, design, rng, size)
            covariates = np.broadcast_to(design, (size, *design.shape))
            is_beside = has_covariates_beside(specification)
            sample = outcomes if is_beside else np.concatenate([outcomes, covariates], axis=2)
            limits = [_limit(name, given.get(name), count, rows) for name in _LIMITS if self.model.layout.censoring]
            drawn += [_censored(sample, *limits), *([Table(covariates)] if is_beside else [])]
        return tuple(drawn)

    def truth(self, at: float, given: Mapping[str, Any]) -> tuple[Array, dict[str, float]]:
        """The density's own parameters: linked, and by name."""
        derivation = self.model.derivation
        parameters = (derivation.interest, *derivation.parameters[1:])
        values = [each.check(each.name, given[each.name] if place else at) for place, each in enumerate(parameters)]
        theta = np.array([[each.link(np.array([value]))[0] for each, value in zip(parameters, values, strict=True)]])
        if derivation.substitution is not None:
            theta = derivation.substitution.backward(theta, derivation.substitution.centre[:1])
            values[0] = float(derivation.parameters[0].unlink(theta[:, 0])[0])
            if np.isnan(values[0]):
                raise InputError(
                    f"No value of {derivation.parameters[0].name} makes {parameters[0].name} equal {at:g} with these "
                    "values of the other parameters."
                )
        return theta[0], {each.name: value for each, value in zip(derivation.parameters, values, strict=True)}


def check_names(model: "DerivedModel", keywords: Iterable[str]) -> tuple[str, ...]:
    """The names of the nuisance parameters, which must differ from a sampler's other `keywords`."""
    names = tuple(symbol.name for symbol in model.specification.parameters[1:])
    for name in names:
        if name in (*_TAKEN_NAMES, *keywords):
            raise InputError(
                f"Model {model.name!r} has a nuisance parameter named {name!r}, which planning and simulation "
                f"use for an argument of their own. Give that symbol another name, such as '{name}_'."
            )
    return names


def redrawn(
    model: "DerivedModel", samples: tuple[Sample, ...], theta: Array, rng: np.random.Generator, size: int
) -> tuple[Sample, ...]:
    """With the covariates and the kind of censoring of one data set. `theta` holds the density's own parameters."""
    count, parameters = model.specification.observed_count, model.derivation.parameters
    values = {each.name: float(each.unlink(theta[place : place + 1])[0]) for place, each in enumerate(parameters)}
    drawn = []
    for place, sample in enumerate(samples):
        design = np.stack(sample.columns, axis=2)[0, :, count:]
        x, *others = np.moveaxis(draw_outcomes(model, place, theta, values, design, rng, size), 2, 0)
        event = None
        if sample.event is not None:
            x, event = censor_like(x, sample.x, sample.event, rng)
        covariates = (np.broadcast_to(column, x.shape) for column in sample.columns[count:])
        drawn.append(Sample((x, *others, *covariates), event))
    return tuple(drawn)


def draw_outcomes(
    model: "DerivedModel",
    place: int,
    theta: Array,
    values: Mapping[str, float],
    design: Array,
    rng: np.random.Generator,
    size: int,
) -> Array:
    """Shape (data sets, rows of the design, observed columns)."""
    derivation, specification = model.derivation, model.specification
    shape = (size, len(design), specification.observed_count)
    if model.samplers:
        covariates = {symbol.name: column for symbol, column in zip(specification.covariates, design.T, strict=True)}
        return _by_sampler(model.samplers[place], rng, shape, {**values, **covariates})
    places = np.column_stack([design, np.tile(theta, (len(design), 1))])
    if specification.observed_count > 1:
        if (normal := joint_normal(derivation, place)) is None:
            raise InputError(f"The model needs a sampler: {NOT_NORMAL}.")
        return normal.draw(places, rng.standard_normal(shape))
    if not size:
        return np.empty(shape)
    if specification.covariates:
        return draw_on_design(derivation, place, places, rng.random(shape[:2]), discrete=model.is_discrete)[:, :, None]
    return draw(derivation, place, theta, rng.random(shape[:2]), discrete=model.is_discrete)[:, :, None]


def _by_sampler(
    sampler: Callable[..., Any], rng: np.random.Generator, shape: tuple[int, int, int], arguments: Mapping[str, Any]
) -> Array:
    drawn = np.asarray(sampler(rng, shape[:2], **arguments), float)
    if drawn.shape != (shape if shape[2] > 1 else shape[:2]):
        last = f", with a last axis for the {shape[2]} observed columns" * (shape[2] > 1)
        raise InputError(f"sampler(rng, shape, **parameters) must return an array of the given shape{last}.")
    return drawn.reshape(shape)


def _own(given: Any, place: int, count: int) -> Any:
    """A tuple of designs has one for each sample."""
    if count == 1 or not isinstance(given, tuple) or all(map(np.isscalar, given)):
        return given
    if len(given) != count:
        raise InputError(f"covariates must be one design for all samples, or a tuple of {count}.")
    return given[place]


def _design(derivation: Derivation, given: Any) -> Array:
    """Shape (rows, covariates), in the order of their symbols."""
    specification = derivation.specification
    table = as_indicators(PlannedDesign.read(given).table)[0]
    columns = columns_for(specification.covariates, table, "The design in covariates=")
    ranges = specification.ranges[specification.observed_count :]
    for symbol, column, (low, high) in zip(specification.covariates, columns, ranges, strict=True):
        is_whole = column == np.round(column) if symbol.is_integer else True
        if not ((column >= low) & (column <= high) & is_whole & ~((column == 0) & bool(symbol.is_nonzero))).all():
            raise InputError(f"The design in covariates= has a value of {symbol} outside that symbol's domain.")
    return np.concatenate(columns).T


def _limit(name: str, given: Any, count: int, rows: int | None) -> Array | None:
    if given is None:
        return None
    return PlannedDesign.per_row(name, as_floats(given if np.ndim(given) else [given], name), rows, count)


def _censored(sample: Array, above: Array | None = None, below: Array | None = None) -> Array | Table | Censored:
    is_table = sample.shape[2] > 1
    if above is None and below is None:
        return Table(sample) if is_table else sample[:, :, 0]
    ceiling, floor = np.full((2, *sample.shape[1:]), [[[np.inf]], [[-np.inf]]])
    ceiling[:, 0], floor[:, 0] = np.inf if above is None else above, -np.inf if below is None else below
    if (floor >= ceiling).any():
        raise InputError("detection_limit must be less than follow_up.")
    censored = Censored(np.clip(sample, floor, ceiling), right=sample > ceiling, left=sample < floor)
    return censored if is_table else censored[:, :, 0]
