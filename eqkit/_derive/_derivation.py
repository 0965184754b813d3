"""Everything that sympy derives from a specification, compiled once and only when first needed."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement, product
from typing import Any, TypeAlias

import numpy as np
import sympy

from eqkit._derive._specification import Bounds, Specification
from eqkit._derive._structure import recognise
from eqkit._derive._symbolic import compile_numpy, in_linked_terms, merge_exponentials, split_logs, stretch, unlink
from eqkit.interfaces import Parameter
from eqkit.numerics import Index

Compiled: TypeAlias = Callable[..., list[Any]]


@lru_cache(maxsize=64)
def derive(specification: Specification) -> "Derivation":
    return Derivation(specification)


class Derivation:
    """Compiled functions take the observation, if they need it, and then the linked parameters."""

    def __init__(self, specification: Specification) -> None:
        self.specification = specification
        self.parameters = tuple(
            Parameter(symbol.name, "difference" if bounds == (-math.inf, math.inf) else "other", bounds)
            for symbol, bounds in zip(specification.parameters, specification.domains, strict=True)
        )
        # Stand-ins carry the domains as assumptions, and keep the user's names out of generated code.
        self._x = _stand_in(specification.support)
        self._symbols = [_stand_in(bounds) for bounds in specification.domains]
        self._linked = [sympy.Dummy(real=True) for _ in self._symbols]
        users = (specification.observed, *specification.parameters)
        self._stand_ins = dict(zip(users, (self._x, *self._symbols), strict=True))
        self._unlinked = {
            symbol: unlink(linked, bounds)
            for symbol, linked, bounds in zip(self._symbols, self._linked, specification.domains, strict=True)
        }
        self._densities = [split_logs(each.xreplace(self._stand_ins)) for each in specification.log_densities]
        plain = {
            stand_in: sympy.Symbol(user.name, **stand_in.assumptions0) for user, stand_in in self._stand_ins.items()
        }
        self._from_plain = {symbol: stand_in for stand_in, symbol in plain.items()}
        x, *symbols = plain.values()
        self.structure = recognise([each.xreplace(plain) for each in self._densities], x, symbols, self.parameters)

    def __reduce__(self) -> tuple[Any, ...]:
        # Compiled functions do not pickle, so the other side derives them again, once.
        return derive, (self.specification,)

    @cached_property
    def values(self) -> list[Compiled]:
        """For each sample: the log-density."""
        return [self._compile([kernel]) for kernel in self._kernels]

    @cached_property
    def up_to_second(self) -> list[Compiled]:
        """For each sample: the log-density, its gradient and the upper triangle of its Hessian."""
        return [self._compile([each, *self._slopes(each, 1), *self._slopes(each, 2)]) for each in self._kernels]

    @cached_property
    def third(self) -> list[Compiled]:
        """For each sample: the distinct third derivatives."""
        return [self._compile(self._slopes(kernel, 3)) for kernel in self._kernels]

    @cached_property
    def whole_densities(self) -> list[Compiled]:
        """For each sample: the log-density with its constants, to check observations against."""
        return [self._compile([in_linked_terms(density, self._unlinked)]) for density in self._densities]

    @cached_property
    def linked_densities(self) -> list[tuple[Compiled, Compiled]]:
        """For each sample, of the linked observation: two derivatives of its log-density; that and the score."""
        z, support = sympy.Dummy(real=True), self.specification.support
        compiled = []
        for density in self._densities:
            whole = density + split_logs(sympy.log(stretch(self._x, support)))
            whole = in_linked_terms(whole, {**self._unlinked, self._x: unlink(z, support)})
            shape = [merge_exponentials(whole.diff(z, order)) for order in (1, 2)]
            arguments = [z, *self._linked]
            compiled.append(
                (compile_numpy(arguments, shape), compile_numpy(arguments, [whole, *self._slopes(whole, 1)]))
            )
        return compiled

    @cached_property
    def information(self) -> list[Compiled]:
        """For each sample: the entries of one observation's expected information."""
        return [
            compile_numpy(self._linked, [self._link(entry) for entry in each]) for each in self.structure.information
        ]

    @cached_property
    def natural(self) -> Compiled:
        """The natural parameters, then the rows of their Jacobian."""
        naturals = [self._link(natural) for natural in self.structure.natural]
        return compile_numpy(
            self._linked, [*naturals, *(slope for each in naturals for slope in self._slopes(each, 1))]
        )

    @cached_property
    def natural_interest(self) -> Compiled:
        combination = self._link(self.structure.natural_interest)
        return compile_numpy(self._linked[:1], [combination, combination.diff(self._linked[0])])

    @cached_property
    def _kernels(self) -> list[Any]:
        """Terms without a parameter only add rounding, so they go."""
        kernels = [density.as_independent(*self._symbols, as_Add=True)[1] for density in self._densities]
        return [in_linked_terms(kernel, self._unlinked) for kernel in kernels]

    def _link(self, plain_expression: Any) -> Any:
        return in_linked_terms(plain_expression.xreplace(self._from_plain), self._unlinked)

    def _slopes(self, expression: Any, order: int) -> list[Any]:
        slopes = []
        for symbols in combinations_with_replacement(self._linked, order):
            slope = expression
            for symbol in symbols:
                slope = slope.diff(symbol)
            slopes.append(merge_exponentials(slope))
        return slopes

    def _compile(self, expressions: Sequence[Any]) -> Compiled:
        return compile_numpy([self._x, *self._linked], expressions)


@lru_cache
def symmetric_index(size: int, order: int) -> Index:
    """For each entry of a symmetric array, its place among the distinct derivatives."""
    places = {key: place for place, key in enumerate(combinations_with_replacement(range(size), order))}
    return np.array([places[tuple(sorted(key))] for key in product(range(size), repeat=order)]).reshape((size,) * order)


def _stand_in(bounds: Bounds) -> Any:
    low, high = bounds
    return (
        sympy.Dummy(positive=True) if low >= 0 else sympy.Dummy(negative=True) if high <= 0 else sympy.Dummy(real=True)
    )
