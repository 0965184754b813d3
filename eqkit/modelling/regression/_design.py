"""The design matrix, in coordinates where a fit is as accurate as the covariates allow."""

import math

import attrs
import numpy as np

from eqkit._errors import InputError
from eqkit.interfaces import Parameter, first_few, require
from eqkit.modelling._sandwich import Sandwich
from eqkit.modelling.regression._sums import crossed, summed, times
from eqkit.modelling.regression._terms import Terms
from eqkit.numerics import Array, Index, Mask

# A column counts as collinear if the others leave less than this share of it unexplained.
_LEAST_RESIDUAL = 1e-7
_LARGEST_LOG_RATIO = 300.0


@attrs.frozen(eq=False)
class Design:
    """The columns of `matrix` are orthogonal: what the others leave of the tested one, ones, then a basis of the rest.

    So theta's first column is the tested coefficient itself. Data sets with equal covariates share one design.

    Attributes
    ----------
    matrix
        The columns, in the shape (data sets, rows, columns).
    standard, centres, sizes, names
        The covariates, the tested one last, each less its centre and divided by its size.
    triangle
        Takes coefficients of `standard` to those of the basis. Its last row keeps the tested one.
    parameters
        The tested coefficient, the intercept, then the other coefficients.
    """

    matrix: Array
    standard: Array
    centres: Array
    sizes: Array
    triangle: Array
    names: tuple[str, ...]
    parameters: tuple[Parameter, ...]

    @classmethod
    def of(cls, terms: Terms, *, ratio: bool, spare_rows: int) -> "Design":
        """That of these `terms`, for a test that may be of a `ratio`. The model needs so many `spare_rows`."""
        sets, rows, count = terms.values.shape
        if rows < count + 1 + spare_rows:
            raise InputError(
                f"The data are too short: {rows} observations for {count + 1} coefficients, where this model needs at "
                f"least {count + 1 + spare_rows}. They are the intercept and those of {first_few(terms.names)}."
            )
        order = [*(column for column in range(count) if column != terms.tested), terms.tested]
        names = tuple(terms.names[column] for column in order)
        values = (terms.values[:1] if (terms.values == terms.values[:1]).all() else terms.values)[:, :, order]
        # Subtracting one row first is exact for values that are close together, however large they are.
        centred = values - values[:, :1]
        means = centred.mean(axis=1)
        centred -= means[:, None]
        centres, sizes = values[:, 0] + means, np.abs(centred).max(axis=1)
        for column in (-1, *range(count - 1)):
            require(
                np.broadcast_to(sizes[:, column] > 4 * np.spacing(np.abs(centres[:, column])), sets),
                f"Covariate {names[column]} is constant, so it is collinear with the added intercept.",
            )
        standard = centred / sizes[:, None]
        basis, triangle = np.linalg.qr(standard)
        _require_full_rank(triangle / math.sqrt(rows), np.abs(centres) / sizes, names, sets)
        tested = basis[:, :, -1:] * (triangle[:, -1, -1] * sizes[:, -1])[:, None, None]
        matrix = np.concatenate([tested, np.ones_like(tested), basis[:, :, :-1] * math.sqrt(rows)], axis=2)
        triangle /= math.sqrt(rows)
        triangle[:, -1, -1] = 1.0
        first = Parameter(names[-1], "ratio", (0, math.inf)) if ratio else Parameter(names[-1], "difference")
        others = (Parameter(name, "difference") for name in ("intercept", *names[:-1]))
        return cls(matrix, standard, centres, sizes, triangle, names, (first, *others))

    def take(self, index: Index) -> "Design":
        """That of the data sets at `index`."""
        if len(self.matrix) == 1:
            return self
        arrays = (self.matrix, self.standard, self.centres, self.sizes, self.triangle)
        matrix, standard, centres, sizes, triangle = (array[index] for array in arrays)
        return Design(matrix, standard, centres, sizes, triangle, self.names, self.parameters)

    def predictor(self, theta: Array) -> Array:
        """The linear predictor at `theta`, in the shape (data sets, rows)."""
        return times(self.matrix, theta)

    def weighted(self, weights: Array) -> Array:
        """The columns' products summed with these `weights`, X' diag(w) X."""
        return crossed(self.matrix, weights, self.matrix)

    @property
    def lengths(self) -> Array:
        """Of the matrix's columns. The tested one is scaled first, since its square could leave the floats' range."""
        lengths = np.full(self.matrix.shape[::2], math.sqrt(self.matrix.shape[1]))
        lengths[:, 0] = np.linalg.norm(self.matrix[:, :, 0] / self.sizes[:, -1:], axis=1) * self.sizes[:, -1]
        return lengths

    def least_squares(self, response: Array) -> Array:
        """The theta that fits the `response` best. The columns are orthogonal, so each has its own projection."""
        lengths = self.lengths
        return summed(self.matrix, response) / lengths / lengths

    def values(self, theta: Array) -> Array:
        """The coefficients in `theta` as users write them."""
        rotated = np.column_stack([theta[:, 2:], theta[:, 0] * self.sizes[:, -1]])
        slopes = np.linalg.solve(self.triangle, rotated[:, :, None])[:, :, 0] / self.sizes
        intercept = theta[:, 1] - (slopes * self.centres).sum(axis=1)
        return np.column_stack([self.parameters[0].unlink(theta[:, 0]), intercept, slopes[:, :-1]])

    def coordinates(self, values: Array) -> Array:
        """The inverse of `values`."""
        slopes = np.column_stack([values[:, 2:], self.parameters[0].link(values[:, 0])])
        rotated = (self.triangle @ (slopes * self.sizes)[:, :, None])[:, :, 0]
        return np.column_stack([slopes[:, -1], values[:, 1] + (slopes * self.centres).sum(axis=1), rotated[:, :-1]])

    def rounding(self, theta: Array) -> Array:
        """How much of the predictor at `theta` the rounding of the covariates leaves uncertain."""
        values = self.values(theta)
        slopes = np.column_stack([values[:, 2:], theta[:, 0]])
        return np.asarray((np.abs(slopes) * np.spacing(np.abs(self.centres) + self.sizes)).sum(axis=1))

    def sandwich(self, variances: Array | None = None, repeats: Array | float = 1.0) -> Sandwich:
        """That of the tested coefficient, for residuals scaled by the model's `variances`, and rows with `repeats`."""
        columns = self.matrix / self.lengths[:, None]
        if variances is not None:
            columns = columns * np.sqrt(variances)[:, :, None]
        # With the tested column last, the last one of the basis is the estimate's weight on each row.
        roots = np.sqrt(repeats)[..., None]
        basis = np.linalg.qr(columns[:, :, ::-1] * roots)[0] / roots
        tested = self.standard[:, :, -1]
        is_high = tested == tested.max(axis=1, keepdims=True)
        is_low = tested == tested.min(axis=1, keepdims=True)
        is_slope = ~(is_high | is_low).all(axis=1, keepdims=True)
        groups = np.stack([is_high | is_slope, is_low & ~is_slope], axis=1)
        return Sandwich.of(basis, basis[:, :, -1], groups, repeats)

    def require_finite_ratio(self, coefficient: Array) -> None:
        """Refuse a tested `coefficient` whose exponential would overflow, if that is the parameter."""
        if self.parameters[0].kind == "ratio":
            require(
                np.abs(coefficient) < _LARGEST_LOG_RATIO,
                f"The coefficient of {self.names[-1]} is too large for its exponential to be a ratio. Leave ratio=True "
                "out, or change the units. It takes no logarithm of the response.",
            )

    def lattice_step(self) -> Array:
        """Moving one event to another row moves the tested statistic by the gap between their covariates."""
        gaps = np.diff(np.sort(self.standard[:, :, -1], axis=1), axis=1)
        return np.asarray(np.where(gaps > 1e-12, gaps, np.inf).min(axis=1) * self.sizes[:, -1])


def _require_full_rank(triangle: Array, offsets: Array, names: tuple[str, ...], sets: int) -> None:
    """`offsets` are the columns' centres over their sizes: the further from 0, the more their rounding hides."""
    if len(names) == 1:
        return
    spreads = np.linalg.norm(triangle, axis=1)
    _, singular, vectors = np.linalg.svd(triangle / spreads[:, None])
    weights = np.abs(vectors[:, -1])
    rounding = 4 * np.finfo(float).eps * (weights * offsets / spreads).sum(axis=1)
    regular: Mask = singular[:, -1] > _LEAST_RESIDUAL + rounding
    if not regular.all():
        involved = [
            names[column] for column in (-1, *range(len(names) - 1)) if weights[regular.argmin(), column] > 1e-4
        ]
        require(
            np.broadcast_to(regular, sets),
            f"The covariates are collinear: {first_few(involved)} determine one another. "
            "Leave one out, or centre a covariate before taking its powers.",
        )
