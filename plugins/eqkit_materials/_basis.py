"""`basis_values`: the strengths that a design may rely on (CMH-17)."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import get_args, overload

from numpy.typing import ArrayLike

from eqkit import InputError, InputWarning, Summary
from eqkit.interfaces import check_choice, check_flag
from eqkit_materials._basis_result import BasisByCondition, BasisValues
from eqkit_materials._choice import MODIFIABLE, POOLED, Choice, Method, choose, verify
from eqkit_materials._diagnostics import Outlier, find_outliers
from eqkit_materials._modified_cv import with_modified_cv
from eqkit_materials._nonparametric import nonparametric_bound
from eqkit_materials._normal import A_CONTENT, B_CONTENT, anova_bound, lognormal_bound, normal_bound, pooled_bound
from eqkit_materials._qualification import NEGATIVE
from eqkit_materials._specimens import NanPolicy, Specimens, read_specimens
from eqkit_materials._weibull import weibull_bound

_FROM_VALUES = {
    "lognormal": lognormal_bound,
    "weibull": weibull_bound,
    "nonparametric": nonparametric_bound,
    "anova": anova_bound,
}
# The fewest batches and specimens behind a basis value.
_LEAST = {"B": (3, 18), "A": (5, 55)}
_LEAST_FOR_ANOVA = 5


@overload
def basis_values(
    sample: ArrayLike | Summary | None = ...,
    *,
    data: object = ...,
    column: str | None = ...,
    batch: ArrayLike | None = ...,
    condition: None = ...,
    id: ArrayLike | None = ...,
    where: Mapping[str, object] | None = ...,
    method: Method | None = ...,
    modified_cv: bool = ...,
    nan_policy: NanPolicy = ...,
) -> BasisValues: ...
@overload
def basis_values(
    sample: ArrayLike | None = ...,
    *,
    data: object = ...,
    column: str | None = ...,
    batch: ArrayLike | None = ...,
    condition: ArrayLike,
    id: ArrayLike | None = ...,
    where: Mapping[str, object] | None = ...,
    method: Method | None = ...,
    modified_cv: bool = ...,
    nan_policy: NanPolicy = ...,
) -> BasisByCondition: ...
def basis_values(
    sample: ArrayLike | Summary | None = None,
    *,
    data: object = None,
    column: str | None = None,
    batch: ArrayLike | None = None,
    condition: ArrayLike | None = None,
    id: ArrayLike | None = None,
    where: Mapping[str, object] | None = None,
    method: Method | None = None,
    modified_cv: bool = False,
    nan_policy: NanPolicy = "raise",
) -> BasisValues | BasisByCondition:
    """Compute a material's A- and B-basis values, with the diagnostics of CMH-17.

    They are lower 95% confidence bounds for the strength that 99% (A) and 90% (B) of specimens exceed.

    Parameters
    ----------
    sample
        The specimens' values, or their `Summary` for the normal method. `batch`, `condition` and `id` then hold a
        label for each value.
    data
        A table with a row for each specimen, in place of `sample`.
    column
        The column of measurements.
    batch
        The column of each specimen's batch. Without it, every figure is only an estimate.
    condition
        The column of each specimen's test condition. Each condition gets its own values.
    id
        The column of the specimens' names, by which outliers are reported.
    where
        Columns, each with the labels of the rows to keep.
    method
        By default the diagnostics choose it.
    modified_cv
        Raise a coefficient of variation below 8%, as the handbook does. It applies to the normal and the pooled
        methods, whose values it lowers. It may also let data pass a diagnostic, and lead to a method with higher ones.
    nan_policy
        "omit" leaves out rows with a missing value or label, which are otherwise an error.

    Returns
    -------
    `BasisValues`, or with `condition` a mapping from each condition to its `BasisValues`.

    Examples
    --------
    >>> import eqkit
    >>> values = basis_values(eqkit.Summary(n=19, mean=90.06, sd=3.31))
    >>> round(values.b, 2), round(values.a, 2)
    (83.61, 79.03)
    """
    check_flag("modified_cv", modified_cv)
    if method is not None:
        check_choice("method", method, get_args(Method))
        if modified_cv and method not in MODIFIABLE:
            raise InputError(f"modified_cv applies to the methods {', '.join(MODIFIABLE)}, and not to {method!r}.")
    if isinstance(sample, Summary):
        if method not in (None, "normal") or any(x is not None for x in (data, column, batch, condition, id, where)):
            raise InputError("A Summary serves only method 'normal', without a table, batches or conditions.")
        return _from_summary(sample, bool(modified_cv))
    if method == "anova" and batch is None:
        raise InputError("Method 'anova' needs each specimen's batch, so give batch=.")
    labels = {"batch": batch, "condition": condition, "id": id}
    conditions = read_specimens(sample, data, column, labels, where, nan_policy)
    if method in POOLED and len(conditions) < 2:
        raise InputError(
            f"Method {method!r} pools at least 2 conditions, so it needs condition= with 2 labels or more."
        )
    for each in conditions:
        if each.values.max() < 0:
            raise InputError(NEGATIVE)
        if modified_cv or method in POOLED:
            each.require_positive("modified_cv" if modified_cv else f"Method {method!r}")
    choices = choose(conditions, modified_cv) if method is None else verify(conditions, method, modified_cv)
    found = {}
    for each, choice in zip(conditions, choices, strict=True):
        doubts = list(_doubts(each, choice, modified_cv))
        found[each.condition or ""] = _of_condition(each, choice, bool(modified_cv), doubts)
        for doubt in doubts:
            warnings.warn(doubt, InputWarning, stacklevel=2)
    return found[""] if condition is None else BasisByCondition(found)


def _from_summary(sample: Summary, modified_cv: bool) -> BasisValues:
    if sample.n < 2 or sample.sd <= 0:
        raise InputError("Basis values need a Summary of at least 2 specimens, with a positive sd.")
    choice = Choice("normal", "A summary allows no other method, and no diagnostics.", ())
    bound = partial(normal_bound, with_modified_cv(sample) if modified_cv else sample)
    return _result(sample, None, choice, bound, modified_cv, (), [])


def _of_condition(own: Specimens, choice: Choice, modified_cv: bool, doubts: list[str]) -> BasisValues:
    def summary(specimens: Specimens) -> Summary:
        return with_modified_cv(specimens.summary) if modified_cv else specimens.summary

    bound: Callable[[float], float]
    if choice.method == "normal":
        bound = partial(normal_bound, summary(own))
    elif choice.method in POOLED:
        bound = partial(pooled_bound, summary(own), [*map(summary, choice.pool)], by_cv=choice.method == "pooled-cv")
    else:
        bound, modified_cv = partial(_FROM_VALUES[choice.method], own), False
    screening, outliers = find_outliers(own)
    choice = Choice(choice.method, choice.reason, (screening, *choice.findings), choice.is_sound)
    return _result(own.summary, len(own.batches) or None, choice, bound, modified_cv, outliers, doubts)


def _result(
    sample: Summary,
    batches: int | None,
    choice: Choice,
    bound: Callable[[float], float],
    modified_cv: bool,
    outliers: tuple[Outlier, ...],
    doubts: list[str],
) -> BasisValues:
    a, b = float(bound(A_CONTENT)), float(bound(B_CONTENT))
    shortfalls = {letter: _shortfall(letter, sample.n, batches, choice) for letter in _LEAST}
    notes = [f"The {letter} value is only an estimate: {why}." for letter, why in shortfalls.items() if why]
    if outliers:
        notes.append("Look for a physical cause of each outlier. Only such a cause justifies removing one.")
    if min(a, b) <= 0 < sample.mean:
        notes.append(
            "A value of 0 or less gives a design nothing to rely on: the spread is too large or too uncertain."
        )
    return BasisValues(
        a=a,
        b=b,
        a_is_estimate=bool(shortfalls["A"]),
        b_is_estimate=bool(shortfalls["B"]),
        method=choice.method,
        reason=choice.reason,
        modified_cv=modified_cv,
        n=sample.n,
        batches=batches,
        mean=sample.mean,
        sd=sample.sd,
        findings=choice.findings,
        outliers=outliers,
        notes=(*doubts, *notes),
    )


def _shortfall(letter: str, n: int, batches: int | None, choice: Choice) -> str:
    """Why the figure is not a basis value, if it is not."""
    least_batches, least_specimens = _LEAST[letter]
    if choice.method == "anova":
        least_batches = max(least_batches, _LEAST_FOR_ANOVA)
    needs = [f"{least_batches} batches (here {batches or 'not given'})"] if (batches or 0) < least_batches else []
    needs += [f"{least_specimens} specimens (here {n})"] if n < least_specimens else []
    reasons = [f"a basis value needs {' and '.join(needs)}"] if needs else []
    return ", and ".join(reasons + ([] if choice.is_sound else ["the data fail a diagnostic of this method"]))


def _doubts(specimens: Specimens, choice: Choice, modified_cv: bool) -> Iterator[str]:
    if modified_cv and choice.method not in MODIFIABLE:
        yield (
            f"The modified CV is not applied to {specimens.title}: the diagnostics lead to method {choice.method!r}, "
            "which takes the data as measured."
        )
