"""Everything that sympy derives from a specification, compiled once and only when first needed."""

import math
from functools import cached_property, lru_cache
from typing import Any

import attrs
import numpy as np
import sympy

from eqkit._derive.algebra._branches import Bounds, isolated_points, possible_regions
from eqkit._derive.algebra._formulas import Formulas
from eqkit._derive.algebra._functions import log1mexp
from eqkit._derive.algebra._mean import mean_of
from eqkit._derive.algebra._normalising import cumulant, log_constant
from eqkit._derive.algebra._quantity import MEAN, Substitution
from eqkit._derive.algebra._specification import Specification, has_kinks
from eqkit._derive.algebra._structure import Cases, Structure, Variables, recognise, with_interest
from eqkit._derive.algebra._symbolic import (
    Compiled,
    compile_numpy,
    in_linked_terms,
    merge_exponentials,
    slopes,
    split_logs,
    stretch,
    unlink,
)
from eqkit.interfaces import Parameter
from eqkit.numerics import Array

SEEN, RIGHT, LEFT = 1, 0, -1


@lru_cache(maxsize=64)
def derive(specification: Specification) -> "Derivation":
    return Derivation(specification)


class Derivation(Formulas):
    """The log-densities, and all that follows from them.

    Attributes
    ----------
    parameters
        The density's own.
    interest
        The first of those, or else the quantity that `substitution` puts in its place.
    """

    def __init__(self, specification: Specification) -> None:
        kernels = specification.log_densities
        self.log_constants = [
            log_constant(specification, each) if specification.normalize else sympy.S.Zero for each in kernels
        ]
        super().__init__(specification, [each - own for each, own in zip(kernels, self.log_constants, strict=True)])
        domains = dict(zip(specification.parameters, specification.domains, strict=True))
        self.parameters = tuple(_parameter(*pair) for pair in domains.items())
        quantity = stated = specification.quantity
        if quantity is not None and quantity.expression == MEAN:
            quantity = attrs.evolve(quantity, expression=mean_of(specification))
        self.substitution = None if quantity is None else Substitution(quantity, domains)
        self.interest = self.parameters[0] if stated is None else _parameter(stated.expression, stated.bounds)
        self.interest = attrs.evolve(self.interest, name=specification.interest_name or self.interest.name)
        self.observation = Parameter(specification.observed.name, bounds=specification.support)
        regions = [possible_regions(each) for each in self.branches]
        self.cuts = [
            np.array([float(end) for r in each for end in (r.low, r.high) if end.is_finite]) for each in regions
        ]
        self.isolated_points = [np.array(isolated_points(each)) for each in self.branches]
        self.is_listed = all(0 < len(r) == len(points) for r, points in zip(regions, self.isolated_points, strict=True))
        self._linked_derivatives: dict[int, list[Compiled]] = {}
        self._z = sympy.Dummy(real=True)
        self._plain = {own: sympy.Symbol(user.name, **own.assumptions0) for user, own in self.stand_ins.items()}
        self._by_design = [
            not any(branch.condition.has(*specification.outcomes) for branch in each) for each in self.branches
        ]
        self.structure = self._recognised()

    def __reduce__(self) -> tuple[Any, ...]:
        # Compiled functions do not pickle, so the other side derives them again, once.
        return derive, (self.specification,)

    def has_formula(self, event: int) -> bool:
        """Without a log_survival, the chance of a censored value is found by quadrature."""
        return event == SEEN or bool(self.specification.log_survivals)

    def formulas(self, event: int) -> Formulas:
        """Those of an observation that was seen, or censored on one side."""
        return self if event == SEEN else self._right if event == RIGHT else self._left

    @cached_property
    def is_normalised_by_numbers(self) -> bool:
        return any(each.has(cumulant) for each in self.written)

    @cached_property
    def survival(self) -> Formulas:
        return Formulas(self.specification, self.specification.log_survivals)

    @cached_property
    def is_smooth(self) -> list[bool]:
        """For each sample: whether the density neither jumps nor bends in the observation."""
        return [
            not any(has_kinks(each, self.variables[0]) for each in formulas)
            and (
                by_design
                or (len(formulas) == 1 and len(cuts) > 0 and not len(np.setdiff1d(cuts, self.observation.bounds)))
            )
            for formulas, cuts, by_design in zip(self.prepared, self.cuts, self._by_design, strict=True)
        ]

    @cached_property
    def linked_densities(self) -> list[Compiled]:
        """For each sample, of the linked observation: its log-density and the score."""
        return self.linked_derivatives(1)

    def linked_derivatives(self, order: int) -> list[Compiled]:
        """For each sample: that log-density, and its distinct derivatives up to this order."""
        if order not in self._linked_derivatives:
            self._linked_derivatives[order] = self._of_z(
                self._of_linked_observation,
                lambda whole: [whole, *(slope for size in range(1, order + 1) for slope in self.slopes(whole, size))],
            )
        return self._linked_derivatives[order]

    @cached_property
    def linked_shapes(self) -> list[Compiled | None]:
        """For each sample: two derivatives of that log-density in the linked observation, if it is smooth."""
        formulas = [
            each if is_smooth else [sympy.S.Zero] * len(each)
            for each, is_smooth in zip(self._of_linked_observation, self.is_smooth, strict=True)
        ]
        compiled = self._of_z(formulas, lambda whole: [merge_exponentials(whole.diff(self._z, k)) for k in (1, 2)])
        return [each if is_smooth else None for each, is_smooth in zip(compiled, self.is_smooth, strict=True)]

    @cached_property
    def linked_slopes(self) -> list[Compiled]:
        """For each sample: the first of those derivatives, and its gradient in the parameters."""

        def outputs(whole: Any) -> list[Any]:
            slope = merge_exponentials(whole.as_independent(*self.linked, as_Add=True)[1].diff(self._z))
            # As a square, (2 x - 2 m)(2 m - 2 x) is regrouped so that it neither overflows nor underflows.
            return [slope, *(sympy.signsimp(sympy.factor_terms(each)) for each in self.slopes(slope, 1))]

        return self._of_z(self._of_linked_observation, outputs)

    @cached_property
    def information(self) -> list[Compiled]:
        """For each sample: the entries of one observation's expected information."""
        return [
            compile_numpy(self.linked, [self._link(entry) for entry in each]) for each in self.structure.information
        ]

    @cached_property
    def natural(self) -> Compiled:
        """The natural parameters, then the rows of their Jacobian."""
        naturals = [self._link(natural) for natural in self.structure.natural]
        return compile_numpy(self.linked, [*naturals, *(slope for each in naturals for slope in self.slopes(each, 1))])

    @cached_property
    def natural_curvature(self) -> Compiled:
        """The distinct second derivatives of each natural parameter."""
        naturals = [self._link(natural) for natural in self.structure.natural]
        return compile_numpy(self.linked, [slope for each in naturals for slope in self.slopes(each, 2)])

    @cached_property
    def natural_interest(self) -> Compiled:
        (symbol,), linked = self.structure.natural_interest.free_symbols, self.linked[0]
        combination = in_linked_terms(self.structure.natural_interest, {symbol: unlink(linked, self.interest.bounds)})
        return compile_numpy([linked], [combination, *slopes(combination, [linked], 1)])

    @cached_property
    def _right(self) -> Formulas:
        return self._censored(self.specification.log_survivals)

    @cached_property
    def _left(self) -> Formulas:
        return self._censored([_complement(each) for each in self.specification.log_survivals])

    def _censored(self, tails: Any) -> Formulas:
        """Beside other observed columns the survival is conditional on them, and their own density is a factor."""
        specification = self.specification
        if specification.observed_count > 1:
            tails = [
                tail + density - survival - sympy.log(-survival.diff(specification.observed))
                for tail, density, survival in zip(tails, self.written, specification.log_survivals, strict=True)
            ]
        return Formulas(specification, tails)

    @cached_property
    def _of_linked_observation(self) -> list[list[Any]]:
        x, support = self.variables[0], self.specification.support
        log_stretch = split_logs(sympy.log(stretch(x, support)))
        unlinked = {**self.unlinked, x: unlink(self._z, support)}
        return [[in_linked_terms(formula + log_stretch, unlinked) for formula in each] for each in self.prepared]

    def _of_z(self, formulas: list[list[Any]], outputs: Any) -> list[Compiled]:
        low, high = np.nextafter(self.observation.bounds, self.observation.bounds[::-1])
        return self.compiled(formulas, outputs, self._z, lambda z: np.clip(self.observation.unlink(z), low, high))

    def _recognised(self) -> Structure:
        plain, count = self._plain, self.specification.observed_count
        variables, symbols = ([plain[each] for each in own] for own in (self.variables, self.symbols))
        densities = [
            Cases([formula.xreplace(plain) for formula in each], by_design)
            for each, by_design in zip(self.prepared, self._by_design, strict=True)
        ]
        found = recognise(densities, Variables(variables[:count], variables[count:]), symbols, self.parameters)
        if (substitution := self.substitution) is None:
            return with_interest(found, {}, symbols, self.parameters)
        others = dict(zip(substitution.symbols[1:], symbols[1:], strict=True))
        first = None if substitution.inverse is None else {symbols[0]: substitution.inverse.xreplace(others)}
        return with_interest(
            found, first, [substitution.symbols[0], *symbols[1:]], (self.interest, *self.parameters[1:])
        )

    def _link(self, plain_expression: Any) -> Any:
        own = plain_expression.xreplace({symbol: stand_in for stand_in, symbol in self._plain.items()})
        return in_linked_terms(own, self.unlinked)


@lru_cache
def scattered(size: int) -> Array:
    """Rows of linked parameters without any symmetry, some of them on each side of 0."""
    rng = np.random.default_rng(0)
    signs = np.vstack([np.ones(size), -np.ones(size), 1 - 2 * np.eye(size), 2 * np.eye(size) - 1])[: 2**size]
    return np.asarray(signs * rng.uniform(0.4, 0.9, signs.shape))


def probe_data(specification: Specification, reach: float, count: int = 42) -> list[Array]:
    """Values of each variable: the observation's run through its domain, and the others' are moderate and unordered."""
    rng, columns = np.random.default_rng(0), []
    for place, (symbol, bounds) in enumerate(zip(specification.variables, specification.ranges, strict=True)):
        linked = rng.uniform(-0.5, 2, count) if place else np.sinh(np.linspace(-reach, reach, count))
        values = Parameter(symbol.name, bounds=bounds).unlink(linked)
        columns.append(np.round(values) if symbol.is_integer else values)
    return columns


def _complement(log_survival: Any) -> Any:
    """Written out, sympy cancels what it can, as in a normal or a logistic tail."""
    is_gamma = log_survival.has(sympy.uppergamma, sympy.lowergamma)
    return log1mexp(log_survival) if is_gamma else sympy.log(1 - sympy.exp(log_survival))


def _parameter(expression: Any, bounds: Bounds) -> Parameter:
    name = (
        expression.name
        if expression.is_Symbol
        else sympy.sstr(expression.xreplace(_short(expression)), full_prec=False)
    )
    return Parameter(name, "difference" if bounds == (-math.inf, math.inf) else "other", bounds)


def _short(expression: Any) -> dict[Any, Any]:
    return {number: sympy.Float(number, 6) for number in expression.atoms(sympy.Float)}
