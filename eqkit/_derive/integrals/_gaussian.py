"""Several observed columns that are jointly normal, as they are or on their link scales.

Other joint densities would need integrals in several dimensions for what has a closed form here.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import attrs
import numpy as np
import sympy

from eqkit._derive.algebra._derivation import Derivation, probe_data, scattered
from eqkit._derive.algebra._symbolic import (
    Compiled,
    as_columns,
    compile_numpy,
    in_linked_terms,
    split_logs,
    stretch,
    unlink,
)
from eqkit.interfaces import Parameter
from eqkit.numerics import Array, log_determinant, solve

NOT_NORMAL = "its observed columns are not jointly normal, or a term that holds them is left out"


class _Quadratic(NamedTuple):
    """The log-density as constant + linear z - z precision z / 2. The second axis has these, then their slopes."""

    constant: Array
    linear: Array
    precision: Array

    @property
    def mean(self) -> Array:
        return solve(self.precision[:, 0], self.linear[:, 0])

    @property
    def covariance(self) -> Array:
        units = np.eye(self.linear.shape[2]) + np.zeros_like(self.precision[:, 0])
        return solve(self.precision[:, :1] + np.zeros_like(units[..., None]), units)

    @property
    def mean_slopes(self) -> Array:
        """Shape (rows, parameters, columns)."""
        pull = self.linear[:, 1:] - (self.precision[:, 1:] @ self.mean[:, None, :, None])[..., 0]
        return np.asarray(pull @ self.covariance)


@attrs.frozen(eq=False)
class JointNormal:
    """Each row of `places` holds the covariates and the linked parameters, and each of `z` a linked observation."""

    scales: tuple[Parameter, ...]
    coefficients: Compiled

    def draw(self, places: Array, normals: Array) -> Array:
        """`normals` and the result have the shape (data sets, places, columns)."""
        form = self._at(places)
        z = form.mean + (np.linalg.cholesky(form.covariance) @ normals[..., None])[..., 0]
        return np.stack([each.unlink(z[..., column]) for column, each in enumerate(self.scales)], axis=-1)

    def information(self, places: Array) -> Array:
        form = self._at(places)
        shifts, changes = form.mean_slopes, form.covariance[:, None] @ form.precision[:, 1:]
        of_means = shifts @ form.precision[:, 0] @ shifts.swapaxes(1, 2)
        return np.asarray(of_means + np.einsum("raij,rbji->rab", changes, changes) / 2)

    def directions(self, z: Array, places: Array) -> Array:
        """Shape (rows, columns, parameters). Each column keeps its quantile given the earlier ones."""
        form = self._at(places)
        root = np.linalg.cholesky(form.covariance)[:, None]
        change = -root.swapaxes(2, 3) @ form.precision[:, 1:] @ root
        root_slopes = root @ (np.tril(change) - change * np.eye(len(self.scales)) / 2)
        standardised = np.linalg.solve(root, (z - form.mean)[:, None, :, None])
        return np.asarray(form.mean_slopes + (root_slopes @ standardised)[..., 0]).swapaxes(1, 2)

    def slopes(self, z: Array, places: Array) -> Array:
        """Shape (rows, columns, 1 + parameters): the log-density's slope in each column, and its gradient."""
        form = self._at(places)
        return np.asarray(form.linear - (form.precision @ z[:, None, :, None])[..., 0]).swapaxes(1, 2)

    def is_whole(self, places: Array) -> bool:
        """Whether it has the same integral wherever it is a density at all."""
        form = self._at(places)
        is_proper = (np.linalg.eigvalsh(np.nan_to_num(form.precision[:, 0])) > 0).all(axis=1)
        peak = form.constant[:, 0] + (form.linear[:, 0] * form.mean).sum(axis=1) / 2
        integrals = (peak - log_determinant(form.precision[:, 0]) / 2)[is_proper]
        return len(integrals) > 1 and bool(np.ptp(integrals) < 1e-6)

    def _at(self, places: Array) -> _Quadratic:
        size = len(self.scales)
        values = as_columns(self.coefficients, places).reshape(len(places), 1 + size + size**2, -1).swapaxes(1, 2)
        precision = values[:, :, size + 1 :].reshape(len(places), -1, size, size)
        return _Quadratic(values[:, :, 0], values[:, :, 1 : size + 1], precision)


@lru_cache(maxsize=64)
def normal_information(derivation: Derivation, sample: int) -> Compiled | None:
    """The expected information in one normal observation, entry by entry, from its covariates and theta."""
    if derivation.specification.observed_count > 1 or (entries := _normal_entries(derivation, sample)) is None:
        return None
    _, linear, precision = entries
    shifts = derivation.slopes(linear / precision, 1)
    changes = [slope / precision for slope in derivation.slopes(precision, 1)]
    places = range(len(shifts))
    information = [precision * shifts[a] * shifts[b] + changes[a] * changes[b] / 2 for a in places for b in places]
    is_whole = _whole_normal(derivation, entries) is not None
    return compile_numpy([*derivation.variables[1:], *derivation.linked], information) if is_whole else None


@lru_cache(maxsize=64)
def joint_normal(derivation: Derivation, sample: int) -> JointNormal | None:
    if derivation.specification.observed_count == 1 or (entries := _normal_entries(derivation, sample)) is None:
        return None
    return _whole_normal(derivation, entries)


def _normal_entries(derivation: Derivation, sample: int) -> list[Any] | None:
    """The formulas of a `_Quadratic`, if the log-density is one."""
    specification = derivation.specification
    count = specification.observed_count
    if len(derivation.branches[sample]) > 1 or any(x.is_integer for x in specification.outcomes):
        return None
    ranges, z = specification.ranges[:count], [sympy.Dummy(real=True) for _ in range(count)]
    formula, unlinked = derivation.prepared[sample][0], dict(derivation.unlinked)
    for x, linked, bounds in zip(derivation.variables, z, ranges, strict=False):
        formula += split_logs(sympy.log(stretch(x, bounds)))
        unlinked[x] = unlink(linked, bounds)
    formula = in_linked_terms(formula, unlinked)
    linear = [formula.diff(each) for each in z]
    precision = [-slope.diff(each) for slope in linear for each in z]
    if any(entry.has(*z) for entry in precision):
        return None
    return [entry.xreplace(dict.fromkeys(z, sympy.S.Zero)) for entry in (formula, *linear, *precision)]


def _whole_normal(derivation: Derivation, entries: list[Any]) -> JointNormal | None:
    """None if a term that holds the observed columns was left out."""
    specification = derivation.specification
    count = specification.observed_count
    ranges = specification.ranges[:count]
    outputs = [output for entry in entries for output in (entry, *derivation.slopes(entry, 1))]
    arguments = [*derivation.variables[count:], *derivation.linked]
    normal = JointNormal(tuple(Parameter("z", bounds=bounds) for bounds in ranges), compile_numpy(arguments, outputs))
    theta = np.vstack([scattered(len(derivation.linked)) * size for size in (1, 0.3)])
    covariates = [np.full(len(theta), column[0]) for column in probe_data(specification, 1.0)[count:]]
    return normal if normal.is_whole(np.column_stack([*covariates, theta])) else None
