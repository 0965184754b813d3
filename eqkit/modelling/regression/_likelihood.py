"""The one chain rule from a family's rows to a regression's likelihood."""

from collections.abc import Collection, Sequence
from itertools import combinations_with_replacement, product
from typing import Any, Generic, Self, TypeVar

import attrs
import numpy as np

from eqkit.interfaces import Parameter, Point
from eqkit.modelling.likelihood._censoring import censor_like, likely_limits
from eqkit.modelling.regression._design import Design
from eqkit.modelling.regression._sums import crossed, summed, times
from eqkit.modelling.regression._terms import Groups
from eqkit.numerics import Array, Index

AnyRows = TypeVar("AnyRows")

# A value with a smaller chance may overflow, and adds nothing to an expectation.
_IMPOSSIBLE = 1e-16


@attrs.frozen(eq=False)
class RowLikelihood(Generic[AnyRows]):
    """Each of a row's own parameters is a matrix times its own stretch of theta.

    The predictor's matrix is the design. That of a nuisance parameter says which group the row is in.

    Attributes
    ----------
    design
        The columns of the predictor.
    rows
        The observations with their family, which follow the protocol `Rows`.
    parameters
        The coefficients, and then each nuisance parameter: once, or once for each group.
    memberships
        The matrix of each nuisance parameter.
    offset
        Is added to each row's predictor.
    origin
        What was subtracted from each data set's response, and so belongs to its intercept.
    """

    design: Design
    rows: AnyRows
    parameters: tuple[Parameter, ...]
    memberships: tuple[Array, ...] = ()
    offset: Array | None = None
    origin: Array | float = 0.0

    @classmethod
    def of(
        cls, design: Design, rows: Any, groups: Groups | None = None, shared: Collection[str] = (), **further: Any
    ) -> Self:
        """The likelihood of `rows` on a `design`. Each of the `groups` has its own nuisance values, but the `shared`.

        The `further` attributes are `offset` and `origin`.
        """
        parameters, memberships = list(design.parameters), []
        for parameter in rows.nuisance:
            if groups is None or parameter.name in shared:
                parameters.append(parameter)
                memberships.append(design.matrix[:1, :, 1:2])  # The intercept's ones.
            else:
                parameters += [attrs.evolve(parameter, name=f"{parameter.name} for {name}") for name in groups.names]
                memberships.append(groups.indicators)
        return cls(design, rows, tuple(parameters), tuple(memberships), **further)

    @property
    def events(self) -> Array | int:
        """The number of rows that are not censored."""
        event = self._rows.event
        return self.design.matrix.shape[1] if event is None else np.asarray((event == 1).sum(axis=1))

    def own(self, theta: Array) -> list[Array]:
        """Each row's predictor and linked nuisance values at `theta`."""
        coefficients, *nuisance = (theta[:, stretch] for stretch in self._stretches)
        predictor = self.design.predictor(coefficients)
        own = [predictor if self.offset is None else predictor + self.offset]
        for matrix, values in zip(self.memberships, nuisance, strict=True):
            own.append(values if values.shape[1] == 1 else times(matrix, values))
        return own

    def repeated_for_groups(self, theta: Array) -> Array:
        """A `theta` with one column for each nuisance parameter, as this likelihood's."""
        counts = [1] * len(self.design.parameters) + [matrix.shape[2] for matrix in self.memberships]
        return np.repeat(theta, counts, axis=1)

    def values(self, theta: Array) -> Array:
        """The parameters in `theta` as users write them."""
        count = len(self.design.parameters)
        nuisance = (each.unlink(theta[:, place]) for place, each in enumerate(self.parameters[count:], count))
        values = np.column_stack([self.design.values(theta[:, :count]), *nuisance])
        values[:, 1] += self.origin
        return values

    def coordinates(self, values: Array) -> Array:
        """The inverse of `values`."""
        count = len(self.design.parameters)
        nuisance = (each.link(values[:, place]) for place, each in enumerate(self.parameters[count:], count))
        theta = np.column_stack([self.design.coordinates(values[:, :count]), *nuisance])
        theta[:, 1] -= self.origin
        return theta

    def log_likelihood(self, theta: Array) -> Array:
        """That at `theta`, up to a constant."""
        return np.asarray(self._rows.derivatives(self.own(theta), 0)[()].sum(axis=1))

    def whole_log_likelihood(self, theta: Array) -> Array:
        """That at `theta`, with its constant."""
        return np.asarray(self.log_likelihood(theta) + self._rows.left_out(self.own(theta)))

    def point(self, theta: Array) -> Point:
        """The log-likelihood at `theta`, with its score and observed information."""
        slopes = self._rows.derivatives(self.own(theta), 2)
        matrices, stretches = self._matrices, self._stretches
        value = slopes[()].sum(axis=1)
        score = np.hstack([summed(matrix, slopes[(place,)]) for place, matrix in enumerate(matrices)])
        information = np.empty((len(value), theta.shape[1], theta.shape[1]))
        for i, j in combinations_with_replacement(range(len(matrices)), 2):
            block = -crossed(matrices[i], slopes[i, j], matrices[j])
            information[:, stretches[i], stretches[j]] = block
            information[:, stretches[j], stretches[i]] = block.swapaxes(1, 2)
        return Point(theta, value, score, information)

    def information_gradient(self, theta: Array) -> Array:
        """The observed information at `theta`, differentiated along a last axis."""
        slopes = self._rows.derivatives(self.own(theta), 3)
        matrices, stretches = self._matrices, self._stretches
        gradient = np.empty((len(slopes[()]), *theta.shape[1:] * 3))
        for i, j, k in product(range(len(matrices)), repeat=3):
            third = slopes[tuple(sorted((i, j, k)))]
            layers = [crossed(matrices[i], third * column, matrices[j]) for column in np.moveaxis(matrices[k], 2, 0)]
            gradient[:, stretches[i], stretches[j], stretches[k]] = -np.stack(layers, axis=-1)
        return gradient

    def contributions(self, theta: Array) -> tuple[Array, Array]:
        """Each row's log-likelihood and score at `theta`."""
        slopes = self._rows.derivatives(self.own(theta), 1)
        return slopes[()], self._by_column([slopes[(place,)] for place in range(len(self._matrices))])

    def directions(self, theta: Array) -> Array:
        """How each response moves with `theta` while its quantile stays."""
        return self._by_column(self._rows.directions(self.own(theta)))

    def data_slopes(self, theta: Array) -> tuple[Array, Array]:
        """The log-likelihood's slope in each response, and that slope's gradient in `theta`."""
        slope, *mixed = self._rows.data_slopes(self.own(theta))
        return slope, self._by_column(mixed)

    def working(self, theta: Array) -> tuple[Array, Array]:
        """Each row's score for its predictor at `theta`, and that score's variance up to a common factor.

        Unless a subclass knows better, all rows count alike, and the scores are scaled to be at most 1.
        """
        scores = self._rows.derivatives(self.own(theta), 1)[(0,)]
        return scores / np.abs(scores).max(axis=1, keepdims=True).clip(min=1e-300), np.ones_like(scores)

    def redrawn(self, theta: Array, rng: np.random.Generator, size: int) -> Self:
        """So many data sets as `size`, drawn with `rng` at `theta` and censored as this one is."""
        rows = self._rows
        response = rows.drawn(self.own(theta), rng, size)
        if rows.event is None:
            return self._with_rows(response=response)
        response, event = censor_like(response, rows.response, rows.event, rng)
        return self._with_rows(response=response, event=event)

    def possible_rows(self, theta: Array) -> tuple[Self, Array]:
        """The responses that each row could have had, between its limits and at them, and their chances at `theta`."""
        size = len(theta)
        places, limits, shares = self._distinct_rows()
        distinct = self._at_rows(places)
        response, event, chances = distinct._rows.possible(distinct.own(theta), limits)
        is_possible = chances > _IMPOSSIBLE
        likeliest = chances.argmax(axis=2, keepdims=True)
        response, event = (np.where(is_possible, x, np.take_along_axis(x, likeliest, 2)) for x in (response, event))
        chances = np.where(chances <= _IMPOSSIBLE, 0.0, chances) * shares[:, :, None]
        possible = distinct._at_rows(np.repeat(np.arange(len(places)), response.shape[2]))
        codes = {} if self._rows.event is None else {"event": event.reshape(size, -1)}
        return possible._with_rows(response=response.reshape(size, -1), **codes), chances.reshape(size, -1)

    def _distinct_rows(self) -> tuple[Index, Array, Array]:
        """A row for each distinct setting and pair of limits: its place, those limits, and how many it stands for."""
        rows = self._rows
        event = np.ones_like(rows.response) if rows.event is None else rows.event
        with np.errstate(divide="ignore"):
            linked = rows.observation.link(rows.response).clip(-1e100, 1e100)
        *ends, shares = likely_limits(linked, event, self.design.standard)
        places = np.repeat(np.arange(linked.shape[1]), shares.shape[2])
        limits = np.reshape(ends, (2, len(linked), -1))
        settings = [*np.moveaxis(self.design.standard, 2, 0), *([] if self.offset is None else [self.offset])]
        features = np.vstack([*limits, *(setting[:, places] for setting in settings)])
        _, firsts, alike = np.unique(features, axis=1, return_index=True, return_inverse=True)
        totals = [np.bincount(alike.ravel(), own) for own in shares.reshape(len(linked), -1)]
        return places[firsts], limits[:, :, firsts], np.array(totals)

    def _at_rows(self, places: Index) -> Self:
        rows = self._rows
        codes = {} if rows.event is None else {"event": rows.event[:, places]}
        return attrs.evolve(
            self._with_rows(response=rows.response[:, places], **codes),
            design=attrs.evolve(self.design, matrix=self.design.matrix[:, places]),
            memberships=tuple(matrix[:, places] for matrix in self.memberships),
            offset=None if self.offset is None else self.offset[:, places],
        )

    def _with_rows(self, **changes: Array) -> Self:
        return attrs.evolve(self, rows=attrs.evolve(self._rows, **changes))

    @property
    def _rows(self) -> Any:
        """A family need not have every member of `Rows`."""
        return self.rows

    @property
    def _matrices(self) -> tuple[Array, ...]:
        return (self.design.matrix, *self.memberships)

    @property
    def _stretches(self) -> list[slice]:
        """The columns of theta that belong to each matrix."""
        stretches, start = [], 0
        for matrix in self._matrices:
            stretches.append(slice(start, start + matrix.shape[2]))
            start += matrix.shape[2]
        return stretches

    def _by_column(self, slopes: Sequence[Array]) -> Array:
        """Derivatives in each row's own parameters, as derivatives in theta."""
        pairs = zip(slopes, self._matrices, strict=True)
        return np.concatenate([slope[:, :, None] * matrix for slope, matrix in pairs], axis=2)
