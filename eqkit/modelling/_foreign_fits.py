"""Takes one term from a statsmodels result, without importing statsmodels."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from eqkit._errors import InputError, listing, nearest, quoted, warn
from eqkit.interfaces import as_number
from eqkit.modelling._foreign_errors import small_sample_error
from eqkit.numerics import is_separated

# statsmodels has no types, and its results share no more than the names of some attributes.
_Fit = Any
_CERTAIN = 1e-8
# Over a covariate's range. A coefficient that runs off to infinity has always come further.
_LARGE_EFFECT = 4.0
# With fewer, clustered errors on the degrees of freedom that statsmodels gives them pass a level of 6.5%.
_LEAST_CONTRAST_DF = 10
_NORMAL, _T = "normal approximation", "t approximation"
_DISCRETE_FAMILIES = ("Binomial", "Poisson", "NegativeBinomial")
_LOG_MODELS = ("Logit", "CountModel", "PHReg", "ConditionalLogit", "ConditionalPoisson")
_FAMILIES_WITH_DISPERSION = ("NegativeBinomial", "NegativeBinomialP", "GeneralizedPoisson")


class Term(NamedTuple):
    value: float
    se: float
    df: float | None
    origin: "FitOrigin"


class FitOrigin(NamedTuple):
    """What the fit behind an estimate says about it: that it is a log ratio, and what stands in for its law."""

    is_log_ratio: bool = False
    approximation: str | None = None


def term_of(fitted: _Fit, term: str | int | Mapping[str | int, float] | None) -> Term:
    if hasattr(fitted, "effect") and hasattr(fitted, "sd"):
        return _tested_contrast(fitted, term)
    values = _parameters(fitted)
    names = _names(fitted, len(values))
    _check_convergence(fitted)
    contrast = np.zeros(len(values))
    for each, weight in term.items() if isinstance(term, Mapping) else [(term, 1.0)]:
        place = _place(names, each)
        name = quoted(names[place])
        _refuse_variance(fitted, place, name)
        _check_rank(fitted, place, name)
        _check_separation(fitted, place, name)
        contrast[place] += as_number(f"The weight of {name}", weight)
    used = np.flatnonzero(contrast)
    name = quoted(names[used[0]]) if len(used) == 1 else "the contrast"
    value = float(contrast[used] @ values[used])
    se = _standard_error(fitted, contrast)
    if not (math.isfinite(value) and 0 < se < math.inf):
        raise InputError(
            f"The fit has no usable standard error for {name}. The term may be fixed or penalised, or the data may "
            "have missing values or too few rows."
        )
    se, df = small_sample_error(fitted, contrast, se, name)
    return Term(value, se, df, _origin(fitted, df))


def _standard_error(fitted: _Fit, contrast: np.ndarray) -> float:
    used = np.flatnonzero(contrast)
    try:
        with np.errstate(invalid="ignore", divide="ignore"):
            covariance = np.asarray(fitted.cov_params())[np.ix_(used, used)]
            return float(np.sqrt(contrast[used] @ covariance @ contrast[used]))
    except (AttributeError, NotImplementedError, ValueError):
        return math.nan


def _parameters(fitted: _Fit) -> np.ndarray:
    if not hasattr(fitted, "params") or not hasattr(fitted, "model"):
        if hasattr(fitted, "fit") and hasattr(fitted, "endog"):
            raise InputError("This model has not been fitted. Give from_fit the result of its fit().")
        raise InputError(f"from_fit takes the result of a statsmodels fit, not {type(fitted).__name__}.")
    values = np.asarray(fitted.params, float)
    if values.ndim != 1:
        raise InputError("This fit has several equations, so give Estimate the value and standard error that you mean.")
    return values


def _names(fitted: _Fit, count: int) -> list[str]:
    if hasattr(fitted.params, "keys"):
        return [str(name) for name in fitted.params.index]
    names = list(getattr(getattr(fitted.model, "data", None), "param_names", None) or ())[:count]
    return [*map(str, names), *(f"parameter {place}" for place in range(len(names), count))]


def _place(names: list[str], term: object) -> int:
    if isinstance(term, Integral) and not isinstance(term, bool):
        place = int(term)
        if not -len(names) <= place < len(names):
            raise InputError(f"The fit has no term at position {place}. Its {len(names)} terms count from 0.")
        if str(place) in names and names[place] != str(place):
            raise InputError(f"{place} is both a position and the name of another term. Give a name, as in '{place}'.")
        return place % len(names)
    if not isinstance(term, str):
        raise InputError(f"term must be one name or position, not {term!r}.")
    if names.count(term) > 1:
        raise InputError(f"The fit has several terms called {quoted(term)}. Give a position, counted from 0.")
    if term not in names:
        levels = [name for name in names if name.startswith((f"{term}[", f"C({term})", f"C({term},"))]
        hint = f" Did you mean {levels[0]!r}?" if len(levels) == 1 else nearest(term, names)
        raise InputError(
            f"The fit has no term {quoted(term)}.{hint} Its terms are {listing((levels[1:] and levels) or names)}."
        )
    return names.index(term)


def _refuse_variance(fitted: _Fit, place: int, name: str) -> None:
    model, kinds = fitted.model, _kinds(fitted)
    is_dispersion = getattr(model, "k_extra", 0) > 0 and place == len(fitted.params) - 1
    if (
        place >= getattr(model, "k_fe", math.inf)
        or (is_dispersion and not kinds.isdisjoint(_FAMILIES_WITH_DISPERSION))
        or (name.startswith("'sigma2") and "MLEModel" in kinds)
    ):
        raise InputError(
            f"{name} is a variance parameter, whose estimate is too skewed for a test from its standard error. "
            "Choose a coefficient."
        )


def _check_convergence(fitted: _Fit) -> None:
    # A constrained fit is copied into the shell of an ordinary one, which never ran.
    fitted = getattr(fitted, "results_constrained", fitted)
    details = getattr(fitted, "mle_retvals", None)
    verdicts = [
        getattr(fitted, "converged", True),
        details.get("converged", True) if isinstance(details, dict) else True,
    ]
    if not all(verdict is None or np.all(verdict) for verdict in verdicts):
        raise InputError("The fit did not converge, so its estimates cannot be tested. Fit it again until it does.")


def _check_separation(fitted: _Fit, place: int, name: str) -> None:
    """A fit stops when its likelihood settles, which it also does while a coefficient runs off to infinity."""
    means = getattr(fitted, "mu", None) if _family(fitted) in _DISCRETE_FAMILIES else None
    is_certain = np.zeros(1, bool)
    if means is not None:
        is_certain = (np.minimum(means, 1 - means) if _family(fitted) == "Binomial" else means) < _CERTAIN
    if is_certain.all():
        raise InputError("The fit predicts every outcome perfectly, so its estimates do not converge to any value.")
    sides, design = _sides(fitted), getattr(fitted.model, "exog", None)
    column = place - getattr(fitted.model, "k_inflate", 0)
    if sides is not None and design is not None and np.ndim(design) == 2 and 0 <= column < design.shape[1]:
        # A Cox model's baseline hazard stands in for an intercept.
        design = np.column_stack([design, np.ones(len(design))]) if "PHReg" in _kinds(fitted) else np.asarray(design)
        sizes = np.abs(design).max(axis=0)
        is_large = abs(np.asarray(fitted.params)[place]) * sizes[column] > _LARGE_EFFECT
        if is_large and is_separated(design / np.where(sizes > 0, sizes, 1), sides, moving=column):
            raise InputError(
                f"The estimate of {name} is infinite in truth, as when a group has no events, so the fit only seems to "
                "converge and its standard error means nothing. Use an exact model, such as 'odds-ratio' or "
                "'poisson-ratio'."
            )
    if is_certain.any():
        warn("The fit predicts some outcomes with certainty, so some of its estimates may be infinite in truth.")


def _sides(fitted: _Fit) -> np.ndarray | None:
    """1 for a row whose likelihood only rises with its predictor, and -1 where it only falls."""
    kinds, outcome = _kinds(fitted), np.asarray(getattr(fitted.model, "endog", ()))
    if "PHReg" in kinds:
        return np.asarray(-1.0 * (np.asarray(fitted.model.status) == 0))
    if outcome.ndim == 1 and (_family(fitted) == "Binomial" or "BinaryModel" in kinds):
        return np.asarray((outcome == 1) - (outcome == 0) * 1.0)
    is_count = _family(fitted) in _DISCRETE_FAMILIES or "CountModel" in kinds
    return np.asarray(-1.0 * (outcome == 0)) if is_count and outcome.ndim == 1 else None


def _family(fitted: _Fit) -> str:
    return type(getattr(fitted.model, "family", None)).__name__


def _kinds(fitted: _Fit) -> set[str]:
    # Zero-inflated and hurdle models keep the model of their counts within.
    models = (fitted.model, getattr(fitted.model, "model_main", None))
    return {kind.__name__ for each in models for kind in type(each).__mro__}


def _origin(fitted: _Fit, df: float | None) -> FitOrigin:
    kinds = _kinds(fitted)
    link = type(getattr(getattr(fitted.model, "family", None), "link", None)).__name__
    is_log_ratio = link.lower() in ("log", "logit", "cloglog") or not kinds.isdisjoint(_LOG_MODELS)
    if df is None:
        return FitOrigin(is_log_ratio, _NORMAL)
    is_exact = "RegressionModel" in kinds and "QuantReg" not in kinds and getattr(fitted, "cov_type", "") == "nonrobust"
    return FitOrigin(is_log_ratio, None if is_exact else _T)


def _tested_contrast(tested: _Fit, term: object) -> Term:
    """One row of what a result's `t_test` returns, which does not say how its standard error was found."""
    effects = np.ravel(tested.effect)
    errors = np.ravel(tested.sd)
    if term is None and len(effects) > 1:
        raise InputError(f"This test has {len(effects)} contrasts. Give the position of one, counted from 0.")
    place = _place([str(name) for name in tested.c_names], 0 if term is None else term)
    if not 0 < errors[place] < math.inf:
        raise InputError("The contrast has no usable standard error. Its terms may be fixed.")
    if tested.distribution != "t" or tested.df_denom < _LEAST_CONTRAST_DF:
        raise InputError(
            "A result of t_test does not show whether its standard error rests on too few clusters or rows. Give the "
            'fit and the weights of its terms instead, as in from_fit(fitted, {"a": 1, "b": -1}).'
        )
    return Term(float(effects[place]), float(errors[place]), float(tested.df_denom), FitOrigin(approximation=_T))


def _check_rank(fitted: _Fit, place: int, name: str) -> None:
    """With dependent columns, statsmodels reports one of many solutions, with a standard error that looks sound."""
    design = getattr(fitted.model, "exog", None)
    if design is None or np.ndim(design) != 2 or not np.isfinite(design).all():
        return
    # The parameters of a zero-inflated model start with those of the inflation.
    place -= getattr(fitted.model, "k_inflate", 0)
    lengths = np.linalg.norm(design, axis=0)
    design = design / np.where(lengths > 0, lengths, 1)
    rank = np.linalg.matrix_rank(design)
    if rank == design.shape[1]:
        return
    if 0 <= place < design.shape[1] and np.linalg.matrix_rank(np.delete(design, place, axis=1)) == rank:
        raise InputError(
            f"The data do not determine {name}, because its column is a combination of others. Drop the redundant "
            "terms and fit again."
        )
    warn(f"Some columns of the fit are combinations of others, although that of {name} is not.")
