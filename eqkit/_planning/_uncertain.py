"""True values that a plan knows only roughly: estimates from a pilot study, and distributions."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, Self

import attrs
import numpy as np
from scipy import special

from eqkit._errors import InputError, label_text
from eqkit.interfaces import as_number
from eqkit.numerics import Array

# The words by which the name of a true value shows that it is a spread, as "sd" and "slope_sd" do.
_SPREADS = {"sd", "sigma", "cv"}


@attrs.frozen(init=False, repr=False)
class Pilot:
    """A standard deviation or a CV that an earlier study has estimated, to give as `sd` or `cv` in a plan.

    The true variance is taken to be df s^2 / chi-squared(df), which for a CV is the variance of the logs. The plan then
    gives the expected power (O'Hagan, Stevens and Campbell 2005).

    Parameters
    ----------
    estimate
        The standard deviation, or the CV as a fraction.
    df
        Its degrees of freedom: n - 1 for one sample, and n - 2 for two pooled groups or a 2x2 crossover of n subjects.

    Examples
    --------
    >>> import eqkit
    >>> test = eqkit.Procedure("crossover", sequences=["TR", "RT"], margin=(0.8, 1.25))
    >>> test.sample_size(at=0.95, cv=0.3), test.sample_size(at=0.95, cv=eqkit.Pilot(0.3, df=10))
    (20, 24)
    """

    estimate: float
    df: float

    def __init__(self, estimate: float, df: float) -> None:
        self.__attrs_init__(as_number("A pilot's estimate", estimate, above=0), as_number("df", df, above=0))

    @property
    def _code(self) -> str:
        return f"eqkit.Pilot({self.estimate!r}, df={self.df!r})"

    def __repr__(self) -> str:
        return f"Pilot({self.estimate:g}, df={self.df:g})"


class Distribution(Protocol):
    """A frozen distribution of scipy.stats."""

    def ppf(self, q: Any, /) -> Any: ...


class Unknown(NamedTuple):
    """One uncertain value. `place` holds its keyword, and the keys or positions under which it stands there."""

    place: tuple[Any, ...]
    given: Any

    @property
    def name(self) -> str:
        return str(self.place[0]) + "".join(f"[{label_text(key)}]" for key in self.place[1:])

    @property
    def is_spread(self) -> bool:
        return isinstance(self.given, Pilot)

    @property
    def typical(self) -> float:
        """A pilot's estimate, or a distribution's median."""
        return float(self.given.estimate if self.is_spread else self.quantiles(np.array([0.5]))[0])

    def quantiles(self, chances: Array) -> Array:
        if self.is_spread:
            inflation = self.given.df / (2 * special.gammainccinv(self.given.df / 2, chances))
            if "cv" not in self.place[0].split("_"):
                return np.asarray(self.given.estimate * np.sqrt(inflation))
            with np.errstate(over="ignore"):
                return np.asarray(np.sqrt(np.expm1(np.log1p(self.given.estimate**2) * inflation)))
        inverse = self.given.ppf if hasattr(self.given, "ppf") else self.given.icdf
        try:
            values = np.asarray(inverse(chances), float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.shape != chances.shape or np.isnan(values).any():
            raise InputError(f"{self.name} must be one distribution with valid parameters, such as norm(0, 1).")
        return values

    def __str__(self) -> str:
        family = getattr(getattr(self.given, "dist", None), "name", None)
        if family is None:
            return repr(self.given) if self.is_spread else str(self.given)
        named = [f"{name}={value}" for name, value in self.given.kwds.items()]
        return f"{family}({', '.join([*map(label_text, self.given.args), *named])})"


class TrueValues(NamedTuple):
    """A plan's `at` and nuisance values as the user gave them, and the unknowns among them, which are independent."""

    given: Mapping[str, Any]
    unknowns: tuple[Unknown, ...]

    @classmethod
    def of(cls, at: Any, nuisance: Mapping[str, Any]) -> Self:
        given = {"at": at, **nuisance}
        unknowns = tuple(_unknowns_in(given, ()))
        for each in unknowns:
            if each.is_spread and _SPREADS.isdisjoint(each.place[0].split("_")):
                raise InputError(
                    f"A Pilot stands for an estimated sd or cv, not for {each.name}. Give that as a frozen "
                    "distribution, such as scipy.stats.norm(estimate, standard_error)."
                )
        return cls(given, unknowns)

    def typical(self) -> tuple[Any, dict[str, Any]]:
        return self.settled([each.typical for each in self.unknowns])

    def settled(self, values: Sequence[float]) -> tuple[Any, dict[str, Any]]:
        """`at` and the nuisance values, with each unknown at one of these `values`."""
        nuisance = dict(self.given)
        for unknown, value in zip(self.unknowns, values, strict=True):
            nuisance = _replaced(nuisance, unknown.place, float(value))
        return nuisance.pop("at"), nuisance

    def quantiles(self, chances: Array) -> Array:
        """For `chances` with a column for each unknown, the values in the same shape."""
        return np.column_stack([each.quantiles(own) for each, own in zip(self.unknowns, chances.T, strict=True)])


def _unknowns_in(value: object, place: tuple[Any, ...]) -> Iterator[Unknown]:
    if isinstance(value, Mapping):
        for key, entry in value.items():
            yield from _unknowns_in(entry, (*place, key))
    elif isinstance(value, tuple | list):
        for position, entry in enumerate(value):
            yield from _unknowns_in(entry, (*place, position))
    elif isinstance(value, Pilot) or any(callable(getattr(value, name, None)) for name in ("ppf", "icdf")):
        yield Unknown(place, value)


def _replaced(holder: Any, place: tuple[Any, ...], value: float) -> Any:
    if not place:
        return value
    copy = dict(holder) if isinstance(holder, Mapping) else list(holder)
    copy[place[0]] = _replaced(holder[place[0]], place[1:], value)
    return copy if isinstance(copy, dict) else tuple(copy)
