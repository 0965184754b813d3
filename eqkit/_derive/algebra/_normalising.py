"""The constant that makes a kernel a density: in closed form for the common kernels, and otherwise as a number."""

import math
from functools import cache, partial
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from eqkit._derive.algebra._branches import branches_of, possible_regions, with_explicit_conditions
from eqkit._derive.algebra._structure import SampleForm, Variables, separate
from eqkit._derive.algebra._symbolic import compile_numpy, in_linked_terms, split_logs, stand_in, stretch, unlink
from eqkit._derive.quadrature._kernel import KernelIntegral, Term, continuous_rule, discrete_rule
from eqkit.interfaces import Parameter

if TYPE_CHECKING:
    from eqkit._derive.algebra._specification import Specification

_NUMBERS = count()


def log_constant(specification: "Specification", kernel: Any) -> Any:
    """The log of the sum or integral of exp(kernel), in the user's symbols."""
    users = (*specification.variables, *specification.parameters)
    stand_ins = dict(zip(users, map(stand_in, (*specification.ranges, *specification.domains)), strict=True))
    x, *others = stand_ins.values()
    kernel = with_explicit_conditions(kernel)
    if kernel.has(sympy.Piecewise):
        # A stand-in is positive, and would settle a condition on 0.
        x = stand_ins[specification.observed] = sympy.Dummy(real=True)
    formula = split_logs(kernel.xreplace(stand_ins))
    form = None if formula.has(sympy.Piecewise) else separate(formula, Variables([x], []), others)
    if isinstance(form, SampleForm):
        base = sympy.expand(formula, log=False).as_independent(*others, as_Add=True)[0]
        found = _closed_form(specification, x, dict(zip(form.statistics, form.naturals, strict=True)), base)
        if found is None:
            naturals = [sympy.Dummy(real=True) for _ in form.naturals]
            linear = base + sum(each * statistic for each, statistic in zip(naturals, form.statistics, strict=True))
            found = _by_numbers(specification, kernel, linear, x, naturals)(*form.naturals)
        found += form.rest
    else:
        present = [each for each in others if formula.has(each)]
        found = _by_numbers(specification, kernel, formula, x, present)(*present)
    return found.xreplace({own: user for user, own in stand_ins.items()})


def _closed_form(specification: "Specification", x: Any, naturals: dict[Any, Any], base: Any) -> Any:
    """Of normal, beta, Poisson and generalised gamma kernels, or None. sympy's own integrator can take minutes."""
    constant, base = base.as_independent(x, as_Add=True)
    weights, log, support = dict(naturals), sympy.log, specification.support
    for term in sympy.Add.make_args(base) if base != 0 else ():
        weight, statistic = term.as_independent(x, as_Add=False)
        weights[statistic] = weights.get(statistic, 0) + weight
    terms = set(weights)
    if specification.observed.is_integer:
        is_poisson = terms == {x, sympy.loggamma(x + 1)} and weights[sympy.loggamma(x + 1)] == -1
        is_whole = support == (0, math.inf) and not specification.observed.is_positive
        return constant + sympy.exp(weights[x]) if is_poisson and is_whole else None
    if support == (-math.inf, math.inf) and terms - {x} == {x**2}:
        return constant - weights.get(x, 0) ** 2 / (4 * weights[x**2]) + (log(sympy.pi) - log(-weights[x**2])) / 2
    first, second = weights.get(log(x), 0) + 1, weights.get(log(1 - x), 0) + 1
    if support == (0, 1) and terms <= {log(x), log(1 - x)}:
        return constant + sympy.loggamma(first) + sympy.loggamma(second) - sympy.loggamma(first + second)
    if support == (0, math.inf) and len(rest := terms - {log(x)}) == 1:
        root, power = (statistic := rest.pop()).as_base_exp()
        if root == x and power.is_number:
            return constant + sympy.loggamma(first / power) - first / power * log(-weights[statistic]) - log(abs(power))
    return None


class cumulant(sympy.Function):  # type: ignore[misc]
    """The base of the numerical functions. `terms` are the derivatives of the kernel whose joint cumulant one is."""

    is_real = True

    def fdiff(self, argindex: int = 1) -> Any:
        terms, place = self.terms, argindex - 1
        raised = [(*terms[:k], tuple(sorted((*term, place))), *terms[k + 1 :]) for k, term in enumerate(terms)]
        return sympy.Add(
            *(type(self).relative(tuple(sorted(each)))(*self.args) for each in [*raised, (*terms, (place,))])
        )

    def _eval_evalf(self, prec: int) -> Any:
        return sympy.Float(float(self._imp_(*map(float, self.args)))) if self.is_number else None


def _by_numbers(specification: "Specification", written: Any, formula: Any, x: Any, arguments: list[Any]) -> Any:
    """A sympy function of the `arguments`, whose derivatives are functions of the same kind."""
    observed, support = specification.observed, specification.support
    if observed.is_integer:
        z, find_rule = x, partial(discrete_rule, *specification.count_bounds)
    else:
        z, regions = sympy.Dummy(real=True), possible_regions(branches_of(written, observed, support))
        formula = in_linked_terms(formula + sympy.log(stretch(x, support)), {x: unlink(z, support)})
        with np.errstate(all="ignore"):
            cuts = Parameter("x", bounds=support).link(np.array([0.0, *(float(each.low) for each in regions)]))
        find_rule = partial(
            continuous_rule, cuts[np.isfinite(cuts)], 1e150 if support == (-math.inf, math.inf) else 700.0
        )

    @cache
    def slope(term: Term) -> Any:
        return slope(term[:-1]).diff(arguments[term[-1]]) if term else formula

    @cache
    def compiled(term: Term) -> Any:
        function = compile_numpy([z, *arguments], [slope(term).xreplace({sympy.zoo: sympy.nan})])
        return lambda *values: function(*values)[0]

    integral = KernelIntegral(compiled, find_rule)

    @cache
    def relative(terms: tuple[Term, ...]) -> Any:
        if any(slope(term) == 0 for term in terms):
            return lambda *_: sympy.S.Zero
        members = {
            "terms": terms,
            "relative": staticmethod(relative),
            "_imp_": staticmethod(partial(integral.cumulant, terms)),
        }
        return type(f"cumulant_{next(_NUMBERS)}", (cumulant,), members)

    return relative(())
