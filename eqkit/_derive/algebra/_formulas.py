"""One expression for each sample, split into its branches and compiled with its derivatives."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy
from sympy.core.function import Application

from eqkit._derive.algebra._branches import branches_of, with_explicit_conditions, with_zero_cases
from eqkit._derive.algebra._functions import magnitude
from eqkit._derive.algebra._gamma_tails import with_gamma_tails
from eqkit._derive.algebra._specification import Specification
from eqkit._derive.algebra._symbolic import (
    Compiled,
    compile_numpy,
    hold_exponential_terms,
    in_linked_terms,
    join_fractions,
    slopes,
    split_logs,
    stand_in,
    unlink,
)
from eqkit._errors import InputError
from eqkit.numerics import Array


class Formulas:
    """Compiled functions take the observed values, then the covariates, then the linked parameters.

    Each branch is derived and compiled alone, and its condition picks it for an observation.

    Attributes
    ----------
    written
        For each sample, the expression before any algebra.
    prepared
        For each sample, the formulas of its possible branches, in the stand-ins `variables` and `symbols`.
    """

    def __init__(self, specification: Specification, written: Sequence[Any]) -> None:
        self.specification, self.written = specification, tuple(written)
        self.branches = [
            branches_of(with_zero_cases(each, specification.covariates), specification.observed, specification.support)
            for each in written
        ]
        self.variables = [stand_in(bounds) for bounds in specification.ranges]
        self.symbols = [stand_in(bounds) for bounds in specification.domains]
        self.linked = [sympy.Dummy(real=True) for _ in self.symbols]
        users = (*specification.variables, *specification.parameters)
        self.stand_ins = dict(zip(users, (*self.variables, *self.symbols), strict=True))
        self.unlinked = {
            symbol: unlink(linked, bounds)
            for symbol, linked, bounds in zip(self.symbols, self.linked, specification.domains, strict=True)
        }
        self.prepared = [
            [self._prepared(branch.formula) for branch in each if branch.formula is not None] for each in self.branches
        ]

    @cached_property
    def values(self) -> list[Compiled]:
        """For each sample: the expression, less its terms without a parameter."""
        return self.compiled(self.kernels, lambda kernel: [kernel])

    @cached_property
    def up_to_first(self) -> list[Compiled]:
        """For each sample: that and its gradient."""
        return self.compiled(self.kernels, partial(self._up_to, 1))

    @cached_property
    def up_to_second(self) -> list[Compiled]:
        """For each sample: those, and the upper triangle of its Hessian."""
        return self.compiled(self.kernels, partial(self._up_to, 2))

    @cached_property
    def third(self) -> list[Compiled]:
        """For each sample: the distinct third derivatives."""
        return self.compiled(self.kernels, lambda kernel: self.slopes(kernel, 3))

    @cached_property
    def whole(self) -> list[Compiled]:
        """For each sample: the expression with its constants, to check observations against."""
        return self.compiled(self.prepared, lambda formula: [in_linked_terms(formula, self.unlinked)])

    @cached_property
    def as_written(self) -> list[Compiled]:
        """For each sample: the expression without any algebra, of the parameters themselves. NaN if NumPy cannot."""
        compiled = []
        for expression in self.written:
            expression = with_explicit_conditions(expression).xreplace({sympy.zoo: sympy.nan})
            try:
                compiled.append(compile_numpy(list(self.stand_ins), [expression], plain=True))
            except InputError:
                compiled.append(lambda *_: [np.nan])
        return compiled

    @cached_property
    def kernels(self) -> list[list[Any]]:
        """Terms without a parameter only add rounding, so they go."""
        return [
            [in_linked_terms(formula.as_independent(*self.symbols, as_Add=True)[1], self.unlinked) for formula in each]
            for each in self.prepared
        ]

    @cached_property
    def is_concave(self) -> bool:
        """Whether each sample has at most one nuisance parameter, and is shown to be strictly concave in it."""
        if any(conditions is not None for conditions in self._conditions):
            return False
        return all(_is_concave(kernel, self.linked[1:]) for each in self.kernels for kernel in each)

    def slopes(self, expression: Any, order: int) -> list[Any]:
        return slopes(expression, self.linked, order)

    def compiled(
        self,
        formulas: list[list[Any]],
        outputs: Callable[[Any], Sequence[Any]],
        first: Any = None,
        to_observation: Callable[[Array], Array] = np.asarray,
    ) -> list[Compiled]:
        """If the formulas hold another symbol as `first` in place of the observation, `to_observation` converts it."""
        arguments, compiled = [self.variables[0] if first is None else first, *self.variables[1:], *self.linked], []
        for each, branches, conditions in zip(formulas, self.branches, self._conditions, strict=True):
            functions = [compile_numpy(arguments, outputs(formula)) for formula in each]
            is_possible = [branch.formula is not None for branch in branches]
            picked = partial(_by_branch, conditions, is_possible, functions, to_observation, len(self.variables))
            compiled.append(picked if conditions else functions[0])
        return compiled

    @cached_property
    def _conditions(self) -> list[Compiled | None]:
        """In the user's own symbols: a stand-in is positive where the observation may be 0."""
        return [
            None
            if [branch.condition for branch in each] == [sympy.true]
            else compile_numpy(self.specification.variables, [branch.condition for branch in each], plain=True)
            for each in self.branches
        ]

    def _up_to(self, order: int, kernel: Any) -> list[Any]:
        kernel = hold_exponential_terms(kernel)
        return [slope for each in range(order + 1) for slope in self.slopes(kernel, each)]

    def _prepared(self, formula: Any) -> Any:
        formula = with_gamma_tails(formula.xreplace(self.stand_ins), self.symbols)
        formula = split_logs(formula.replace(sympy.Abs, lambda z: magnitude(z) if z.has(*self.symbols) else abs(z)))
        return join_fractions(formula)


def _is_concave(kernel: Any, symbols: Sequence[Any]) -> bool:
    present = [symbol for symbol in symbols if kernel.has(symbol)]
    # Other functions may have kinks, which a derivative does not show. To sympy, a negative value is also finite.
    is_smooth = all(isinstance(f, sympy.exp | sympy.log) for f in kernel.atoms(Application) if f.has(*present))
    return not present or (len(present) == 1 and is_smooth and bool(kernel.diff(*present, 2).is_negative))


def _by_branch(
    conditions: Any,
    is_possible: list[bool],
    functions: list[Compiled],
    to_observation: Callable[[Array], Array],
    count: int,
    *arguments: Array,
) -> list[Any]:
    """Each output from the first branch whose condition holds; NaN where the density is zero."""
    data = np.broadcast_arrays(to_observation(arguments[0]), *arguments[1:count])
    holds = [np.broadcast_to(np.asarray(each, bool), data[0].shape) for each in conditions(*data)]
    first = np.select(holds, range(len(holds)), -1)
    masks = [first == place for place in np.flatnonzero(is_possible)]
    outputs = zip(*(function(*arguments) for function in functions), strict=True)
    return [np.select(masks, choices, np.nan) for choices in outputs]
