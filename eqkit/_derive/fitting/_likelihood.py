"""A derivation applied to samples."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Literal, NamedTuple, Self, TypeAlias

import attrs
import numpy as np

from eqkit._derive.algebra._derivation import LEFT, RIGHT, SEEN, Derivation
from eqkit._derive.algebra._symbolic import Compiled, as_columns, symmetric_index
from eqkit._derive.integrals._gaussian import joint_normal, normal_information
from eqkit._derive.integrals._integration import integrated_information
from eqkit._derive.integrals._tails import linked_directions, log_tail
from eqkit.interfaces import LinkedCoordinates, Parameter, Point, require
from eqkit.numerics import Array, Index, Mask, distinct_rows, solve

Output: TypeAlias = Literal["values", "up_to_first", "up_to_second", "third", "whole"]

# The temporary arrays of a block this large fit the processor's cache, which halves the time.
_MOST_TERMS = 20_000
_ADVICE = 'Use test="tost", and leave the approximation out.'


class Sample(NamedTuple):
    """Arrays of shape (data sets, observations): one for each variable, and the events if any value is censored."""

    columns: tuple[Array, ...]
    event: Array | None = None

    @property
    def x(self) -> Array:
        return self.columns[0]

    def kinds(self) -> Iterator[tuple[int, Mask | bool]]:
        """Each kind of event that occurs, and where."""
        if self.event is None:
            yield SEEN, True
        else:
            yield from ((kind, mask) for kind in (SEEN, RIGHT, LEFT) if (mask := self.event == kind).any())

    def block(self, rows: slice) -> Self:
        """Some data sets, with the longer axis innermost in memory, since NumPy is slow on many short runs."""

        def of(values: Array) -> Array:
            some = values[rows] if len(values) > 1 else values
            return np.asfortranarray(some) if len(some) > some.shape[1] else some

        return self._replace(columns=tuple(map(of, self.columns)), event=None if self.event is None else of(self.event))

    def only(self, places: Index) -> Self:
        """The observations at these places, which have a row for each data set."""
        columns = tuple(np.take_along_axis(column, places, axis=1) for column in self.columns)
        return self._replace(
            columns=columns, event=None if self.event is None else np.take_along_axis(self.event, places, axis=1)
        )


@attrs.frozen(eq=False)
class DerivedLikelihood(LinkedCoordinates):
    """Sums over observations, not over sufficient statistics, which would cancel for data far from 0."""

    derivation: Derivation
    samples: tuple[Sample, ...]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.derivation.parameters

    @property
    def is_censored(self) -> Mask:
        """For each data set."""
        flags = [(each.event != SEEN).any(axis=1) for each in self.samples if each.event is not None]
        return np.asarray(np.any(flags, axis=0)) if flags else np.zeros(len(self.samples[0].x), bool)

    @property
    def is_concave(self) -> bool:
        """In the nuisance parameters, so that they have only one maximum."""
        kinds = {kind for sample in self.samples for kind, _ in sample.kinds()}
        return all(self.derivation.has_formula(kind) and self.derivation.formulas(kind).is_concave for kind in kinds)

    @property
    def events(self) -> Array:
        """The number of observations that are not censored, for each data set."""
        seen = [np.ones(each.x.shape) if each.event is None else each.event == SEEN for each in self.samples]
        return np.asarray(sum(each.sum(axis=1) for each in seen), float)

    def refuse_censored(self, method: str, advice: str = _ADVICE) -> None:
        if any(sample.event is not None for sample in self.samples):
            require(~self.is_censored, f"{method} does not hold where values are censored. {advice}")

    def own(self, theta: Array) -> Array:
        """The density's own linked parameters."""
        return theta

    def with_samples(self, samples: tuple[Sample, ...]) -> Self:
        return attrs.evolve(self, samples=samples)

    def log_likelihood(self, theta: Array) -> Array:
        return self._total("values", theta)[:, 0]

    def point(self, theta: Array) -> Point:
        size = theta.shape[1]
        total = self._total("up_to_second", theta)
        return Point(theta, total[:, 0], total[:, 1 : size + 1], -total[:, size + 1 + symmetric_index(size, 2)])

    def information_gradient(self, theta: Array) -> Array:
        return -self._total("third", theta)[:, symmetric_index(theta.shape[1], 3)]

    def contributions(self, theta: Array) -> tuple[Array, Array]:
        each = [_in_blocks(partial(self.terms, "up_to_first"), *pair, theta) for pair in enumerate(self.samples)]
        terms = np.concatenate(each, axis=2) if len(each) > 1 else each[0]
        return terms[0], np.moveaxis(terms[1:], 0, 2)

    def expected_information(self, theta: Array) -> Array:
        self.refuse_censored("A method that needs the expected information")
        derivation, size = self.derivation, theta.shape[1]
        if derivation.structure.information:
            each = [as_columns(function, theta).reshape(-1, size, size) for function in derivation.information]
        elif not derivation.structure.why_not_full:
            return self._information_of_full_family(theta)
        elif len(derivation.variables) > 1:
            return np.asarray(sum(self._integrated(*pair, theta) for pair in enumerate(self.samples)))
        else:
            each = [integrated_information(derivation, sample, theta) for sample in range(len(self.samples))]
        return np.asarray(
            sum(own.x.shape[1] * information for own, information in zip(self.samples, each, strict=True))
        )

    def natural(self, theta: Array) -> tuple[Array, Array]:
        size = theta.shape[1]
        columns = as_columns(self.derivation.natural, theta)
        return columns[:, :size], columns[:, size:].reshape(-1, size, size)

    def natural_interest(self, linked: Array) -> tuple[Array, Array]:
        columns = as_columns(self.derivation.natural_interest, linked[:, None])
        return columns[:, 0], columns[:, 1]

    def directions(self, theta: Array) -> Array:
        each = []
        for place, sample in enumerate(self.samples):
            z, places = self._linked_rows(sample, theta)
            if normal := joint_normal(self.derivation, place):
                each.append(normal.directions(z, places))
            else:
                each.append(linked_directions(self.derivation, place, np.hstack([z, places])))
        return np.concatenate([own.reshape(len(theta), -1, theta.shape[1]) for own in each], axis=1)

    def data_slopes(self, theta: Array) -> tuple[Array, Array]:
        each = []
        for place, sample in enumerate(self.samples):
            if normal := joint_normal(self.derivation, place):
                each.append(
                    normal.slopes(*self._linked_rows(sample, theta)).reshape(len(theta), -1, theta.shape[1] + 1)
                )
            else:
                z = self.derivation.observation.link(sample.x)
                terms = each_term(self.derivation.linked_slopes[place], (z, *sample.columns[1:]), theta)
                # An observation on the edge of its support does not move.
                each.append(np.moveaxis(np.where(np.isinf(z), 0.0, terms), 0, 2))
        slopes = np.concatenate(each, axis=1)
        return slopes[:, :, 0], slopes[:, :, 1:]

    def terms(self, output: Output, place: int, sample: Sample, theta: Array) -> Array:
        """Shape (outputs, rows, observations), each observation by the formula for its kind of event."""
        terms = None
        for kind, mask in sample.kinds():
            if kind == SEEN:
                own = each_term(getattr(self.derivation, output)[place], sample.columns, theta)
            else:
                own = self._tails(output, place, kind, mask, sample, theta)
            terms = own if terms is None else np.where(mask, own, terms)
        return np.asarray(terms)

    @np.errstate(all="ignore")
    def _tails(self, output: Output, place: int, kind: int, mask: Mask | bool, sample: Sample, theta: Array) -> Array:
        """The terms of the censored values alone, since each may take a quadrature."""
        is_censored, *columns = np.broadcast_arrays(mask, *sample.columns, *theta.T[:, :, None])
        arguments = [each[is_censored] for each in columns]
        if self.derivation.has_formula(kind):
            slopes = getattr(self.derivation.formulas(kind), output)[place](*arguments)
        else:
            order = {"up_to_first": 1, "up_to_second": 2, "third": 3}.get(output, 0)
            slopes = log_tail(self.derivation, place, kind, order, *arguments)
            slopes = slopes[-math.comb(theta.shape[1] + 2, 3) :] if output == "third" else slopes
        terms = np.zeros((len(slopes), *is_censored.shape))
        for term, slope in zip(terms, slopes, strict=True):
            term[is_censored] = slope
        return terms

    def _linked_rows(self, sample: Sample, theta: Array) -> tuple[Array, Array]:
        """A row for each observation of each data set: its linked values; and its covariates with theta."""
        specification = self.derivation.specification
        count = specification.observed_count
        pairs = zip(specification.ranges, sample.columns[:count], strict=False)
        linked = (Parameter("z", bounds=bounds).link(column) for bounds, column in pairs)
        arguments = np.broadcast_arrays(*linked, *sample.columns[count:], *theta.T[:, :, None])
        rows = np.stack(arguments, axis=-1).reshape(-1, len(arguments))
        return rows[:, :count], rows[:, count:]

    def _information_of_full_family(self, theta: Array) -> Array:
        """The observed information, less the part that is linear in the score and so has mean zero."""
        point, size = self.point(theta), theta.shape[1]
        curvature = as_columns(self.derivation.natural_curvature, theta).reshape(len(theta), size, -1)
        if not curvature.any():
            return point.information
        with np.errstate(all="ignore"):
            # The statistics less their means, from the score.
            jacobian = self.natural(theta)[1]
            sizes = np.abs(jacobian).max(axis=2, keepdims=True)
            units = jacobian / sizes
            residuals = units @ solve(units.swapaxes(1, 2) @ units, point.score)[:, :, None] / sizes
            return np.asarray(point.information + (residuals * curvature).sum(axis=1)[:, symmetric_index(size, 2)])

    def _integrated(self, place: int, sample: Sample, theta: Array) -> Array:
        if entries := normal_information(self.derivation, place):
            return _summed_over_settings(entries, sample.columns[1:], theta)
        distinct, inverse = distinct_rows(self._linked_rows(sample, theta)[1])
        normal = joint_normal(self.derivation, place)
        information = (
            normal.information(distinct) if normal else integrated_information(self.derivation, place, distinct)
        )
        return np.asarray(information[inverse.reshape(len(theta), -1)].sum(axis=1))

    def _total(self, output: Output, theta: Array) -> Array:
        """Shape (rows, outputs)."""

        def summed(place: int, sample: Sample, theta: Array) -> Array:
            with np.errstate(all="ignore"):
                if sample.event is not None:
                    return np.asarray(self.terms(output, place, sample, theta).sum(axis=2))
                outputs = getattr(self.derivation.formulas(SEEN), output)[place](*sample.columns, *theta.T[:, :, None])
                shape = (len(theta), sample.x.shape[1])
                return np.array([np.broadcast_to(each, shape).sum(axis=1) for each in outputs], float)

        totals = [_in_blocks(summed, *pair, theta).T for pair in enumerate(self.samples)]
        return sum(totals[1:], totals[0])


def _summed_over_settings(entries: Compiled, covariates: Sequence[Array], theta: Array) -> Array:
    """A matrix for each row of theta. Where all share their covariates, each distinct setting is computed once."""
    repeats = np.ones(covariates[0].shape[1])
    if all(len(column) == 1 for column in covariates):
        settings, places = distinct_rows(np.vstack(covariates).T)
        covariates, repeats = list(settings.T[:, None]), np.bincount(places).astype(float)
    totals = each_term(entries, tuple(covariates), theta) @ repeats
    return np.asarray(totals.T.reshape(len(theta), theta.shape[1], -1))


def _in_blocks(function: Callable[[int, Sample, Array], Array], place: int, sample: Sample, theta: Array) -> Array:
    """Applies a function, whose result has the rows on its second axis, to some rows at a time."""
    block = max(1, _MOST_TERMS // sample.x.shape[1])
    if len(theta) <= block:
        return function(place, sample, theta)
    blocks = (slice(start, start + block) for start in range(0, len(theta), block))
    return np.concatenate([function(place, sample.block(rows), theta[rows]) for rows in blocks], axis=1)


def each_term(function: Compiled, columns: tuple[Array, ...], theta: Array) -> Array:
    """Shape (outputs, rows, observations)."""
    with np.errstate(all="ignore"):
        outputs = function(*columns, *theta.T[:, :, None])
    # The terms lie in memory as the observations do.
    shape = (len(theta), columns[0].shape[1])
    is_across = np.isfortran(columns[0])
    terms = np.empty((len(outputs), *shape[::-1])).swapaxes(1, 2) if is_across else np.empty((len(outputs), *shape))
    for row, output in zip(terms, outputs, strict=True):
        row[:] = output
    return terms
