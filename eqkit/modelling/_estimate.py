"""A published or fitted estimate that stands in for a sample."""

from collections.abc import Mapping
from typing import Self

import attrs

from eqkit.interfaces import as_number
from eqkit.modelling._foreign_fits import FitOrigin, term_of


def _value(value: object) -> float:
    return as_number("The estimate", value)


def _se(value: object) -> float:
    return as_number("se", value, above=0)


def _df(value: object) -> float | None:
    return None if value is None else as_number("df", value, above=0, finite=False)


class _WithOrigin:
    """The origin is no field, so that estimates with the same figures stay equal and unpack alike."""

    origin: FitOrigin | None = None

    def __reduce__(self) -> tuple[object, ...]:
        return _restored, (type(self), attrs.astuple(self), self.origin)  # type: ignore[arg-type]


def _restored(
    kind: type["Estimate"], figures: tuple[float, float, float | None], origin: FitOrigin | None
) -> "Estimate":
    estimate = kind(*figures)
    object.__setattr__(estimate, "origin", origin)
    return estimate


@attrs.frozen
class Estimate(_WithOrigin):
    """An estimate with its standard error: Student's t on `df` degrees of freedom, or normal without.

    Parameters
    ----------
    value
        The estimate.
    se
        Its standard error.
    df
        The degrees of freedom of the standard error. Leave it out for an estimate that is normal.

    Attributes
    ----------
    origin
        What `from_fit` learnt from the fit: `is_log_ratio`, and the name of its `approximation`.
    """

    value: float = attrs.field(converter=_value)
    se: float = attrs.field(converter=_se)
    df: float | None = attrs.field(default=None, converter=_df)

    @classmethod
    def from_fit(cls, fitted: object, term: str | int | Mapping[str | int, float] | None = None) -> Self:
        """One term of a statsmodels result, by its name or its position counted from 0, or a weighted sum of terms.

        Below 50 degrees of freedom the fit's own figures are too bold. An estimated scale then gets Student's t, and
        clustered or robust errors get Satterthwaite's degrees of freedom and lose their bias. A fit that did not
        converge, a term that is infinite or that the data do not determine, and a variance parameter are refused.

        Parameters
        ----------
        fitted
            The result of a fit, or of its `t_test` if that has at least 10 degrees of freedom.
        term
            A name, a position, or a mapping from those to weights, such as ``{"a": 1, "b": -1}``.
        """
        value, se, df, origin = term_of(fitted, term)
        estimate = cls(value, se, df)
        object.__setattr__(estimate, "origin", origin)
        return estimate
