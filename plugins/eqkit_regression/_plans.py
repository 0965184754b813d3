"""The design that a plan or a simulation assumes."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from eqkit import InputError
from eqkit.interfaces import Table, as_number, check_choice
from eqkit.modelling import PlannedDesign, Sandwich
from eqkit.numerics import Array
from eqkit_regression._design import Design
from eqkit_regression._terms import Terms

UNIFORM = "uniform"
_TUPLES = " In simulate a list is a grid of settings, so give a design and its coefficients as tuples or arrays."


@attrs.frozen(eq=False)
class SizedTable(Table):
    """Drawn covariates that bring each row's exposure or number of trials along to `reduce`."""

    sizes: Array | None = None


@attrs.frozen(eq=False)
class Plan:
    """The rows of a design, to be repeated up to any n. Without any, each data set draws one uniform covariate."""

    design: PlannedDesign | None
    interest: int | str

    @classmethod
    def of(cls, covariates: Any, interest: int | str) -> "Plan":
        is_uniform = covariates is None or (isinstance(covariates, str) and covariates == UNIFORM)
        return cls(None if is_uniform else PlannedDesign.read(covariates), interest)

    def draw(
        self, rng: np.random.Generator, n: int, size: int, tested: float, intercept: object, coefficients: Any
    ) -> tuple[Array, Table]:
        """The predictor and the covariates of `size` data sets."""
        if self.design is None:
            table = Table(rng.random((size, n, 1)))
            terms = Terms.of(self.interest, table)
        else:
            table = self.design.repeated(n if size else self._enough(n))
            terms = Terms.of(self.interest, table)
            Design.of(terms, ratio=False, spare_rows=0)  # A faulty design is an error, and no failure of a draw.
            table = attrs.evolve(table, values=np.broadcast_to(table.values, (size, *table.values.shape[1:])))
        slopes = np.insert(_others(terms, coefficients), terms.tested, tested)
        predictor = as_number("intercept", intercept) + terms.values @ slopes
        return np.broadcast_to(predictor, table.values.shape[:2]), table

    def per_row(self, name: str, given: Any, n: int) -> Array:
        """A positive value, given once or for each row of the design, in the shape (1, n)."""
        values = np.array([as_number(name, value, above=0, finite=name != "follow_up") for value in np.ravel(given)])
        return PlannedDesign.per_row(name, values, 1 if self.design is None else self.design.rows, n)[None]

    def student_design(self, n: int) -> tuple[float, float] | None:
        """The tested coefficient's standard error at an error sd of 1, and the residual degrees of freedom."""
        if self.design is None:
            return None
        design, repeats = self._abridged(n)
        scales = design.lengths[0]
        information = design.weighted(repeats[None])[0] / np.outer(scales, scales)
        return math.sqrt(np.linalg.inv(information)[0, 0]) / float(scales[0]), n - len(scales)

    def sandwich(self, n: int) -> Sandwich:
        design, repeats = self._abridged(n)
        return design.sandwich(repeats=repeats)

    def _abridged(self, n: int) -> tuple[Design, Array]:
        """The rows that are left out are whole repeats of the design, so each row says how many it stands for."""
        assert self.design is not None
        some, rows = self._enough(n), self.design.rows
        design = Design.of(Terms.of(self.interest, self.design.repeated(some)), ratio=False, spare_rows=1)
        return design, 1 + (np.arange(some) < rows) * ((n - some) / rows)

    def _enough(self, n: int) -> int:
        """As few rows as show all that n would: a huge n costs no more than a small one."""
        assert self.design is not None
        rows = self.design.rows
        return min(n, 3 * rows + n % rows)


def _others(terms: Terms, coefficients: Any) -> list[float]:
    """The true coefficients that are not tested. None stands for zeros."""
    names = [name for place, name in enumerate(terms.names) if place != terms.tested]
    if coefficients is None:
        return [0.0] * len(names)
    if isinstance(coefficients, Mapping):
        for name in coefficients:
            check_choice("other coefficient", name, names)
        coefficients = [coefficients[name] for name in names if name in coefficients]
    values = [as_number("Each coefficient", value) for value in np.ravel(coefficients)]
    if len(values) != len(names):
        listed = f": {', '.join(names)}" if names else ""
        raise InputError(f"coefficients must have {len(names)} value(s), one for each other column{listed}.{_TUPLES}")
    return values
