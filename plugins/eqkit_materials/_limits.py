"""`acceptance_limits`: what a specification asks of every future lot (CMH-17)."""

import math
from collections.abc import Mapping
from typing import cast

import attrs
import numpy as np
from numpy.typing import ArrayLike

from eqkit import InputError, Summary
from eqkit.commands import Report, Reported, select
from eqkit.interfaces import Layout, as_count, as_number, check_flag
from eqkit.numerics import Array, student_upper_quantile
from eqkit_materials._modified_cv import with_modified_cv
from eqkit_materials._qualification import NEGATIVE
from eqkit_materials._reports import as_dict, labelled
from eqkit_materials._risk import mean_minimum_risk
from eqkit_materials._specimens import NanPolicy, Specimens
from eqkit_materials._vangel import factors


@attrs.frozen(kw_only=True)
class AcceptanceLimits(Reported):
    """The limits for a lot of a given size.

    Attributes
    ----------
    minimum_limit, mean_limit
        For a strength: a lot fails if its lowest value is below the first, or its mean below the second.
    producer_risk
        The chance that a lot from the qualification's own population fails those two limits.
    modulus_limits
        For a modulus: the lowest and the highest mean that pass, if the lot varies as the qualification sample did.
    n
        The specimens of the qualification sample and of a lot.
    alpha, modified_cv
        The settings that the limits are for.
    """

    minimum_limit: float
    mean_limit: float
    producer_risk: float
    modulus_limits: tuple[float, float]
    n: tuple[int, int]
    alpha: float
    modified_cv: bool

    def to_dict(self) -> dict[str, object]:
        """The attributes, in the types of JSON."""
        return as_dict(self)

    def as_report(self) -> Report:
        """The limits as a `Report`."""
        title = f"Acceptance limits for a lot of {self.n[1]} at alpha = {self.alpha:g}"
        rows = [
            ("qualification specimens", self.n[0]),
            ("strength: lowest passing mean", self.mean_limit),
            ("strength: lowest passing minimum", self.minimum_limit),
            ("strength: chance of failing a good lot", f"{self.producer_risk:.2%}"),
            ("modulus: passing means", "{:.6g} to {:.6g}".format(*self.modulus_limits)),
        ]
        note = "A lot that passes is not thereby shown to be equivalent. To test one with the model 'qualification', "
        note += "give that the same alpha."
        return Report(title + ", with the modified CV" * self.modified_cv, "", labelled(rows), [note])


def acceptance_limits(
    qualification: ArrayLike | Summary | None = None,
    *,
    n: int,
    data: object = None,
    column: str | None = None,
    where: Mapping[str, object] | None = None,
    alpha: float = 0.01,
    modified_cv: bool = False,
    nan_policy: NanPolicy = "raise",
) -> AcceptanceLimits:
    """Compute the limits that CMH-17 sets for a lot of a material, before any lot exists.

    Parameters
    ----------
    qualification
        The values of the qualification sample, or their `Summary`.
    n
        The number of specimens that will be tested from each lot.
    data
        A table with a row for each specimen, in place of `qualification`.
    column
        The column of measurements.
    where
        Columns, each with the labels of the rows to keep, such as one condition.
    alpha
        The nominal chance of failing a good lot. The handbook accepts lots at 0.01, and judges equivalency at 0.05.
    modified_cv
        Raise a coefficient of variation below 8%, as the handbook does, which widens the limits.
    nan_policy
        "omit" leaves out rows with a missing value, which are otherwise an error.

    Returns
    -------
    `AcceptanceLimits`

    Examples
    --------
    >>> import eqkit
    >>> limits = acceptance_limits(eqkit.Summary(n=18, mean=100, sd=5.5), n=6, modified_cv=True)
    >>> round(limits.minimum_limit, 2), round(limits.mean_limit, 2)
    (78.88, 92.95)
    """
    check_flag("modified_cv", modified_cv)
    n, alpha = as_count("n", n, minimum=2), as_number("alpha", alpha, above=0, below=0.5)
    if qualification is None and data is None:
        raise InputError("Give the qualification sample or its Summary, or a table as data= with column=.")
    given = () if qualification is None else (qualification,)
    words = {"data": data, "column": column, "where": where}
    found = select("acceptance_limits", Layout(summaries=(Summary,)), *given, nan_policy=nan_policy, **words).samples[0]
    measured = qualification if isinstance(qualification, Summary) else Specimens(np.ravel(cast(Array, found))).summary
    if measured.sd <= 0:
        raise InputError("The qualification sample is constant, so it sets no limits.")
    if measured.mean < -3 * measured.sd:
        raise InputError(NEGATIVE)
    sample = with_modified_cv(measured) if modified_cv else measured
    (k1, k2), df = factors(n, alpha), sample.n + n - 2
    pooled = ((sample.n - 1) * sample.sd**2 + (n - 1) * measured.sd**2) / df
    reach = float(student_upper_quantile(alpha / 2, df)) * math.sqrt(pooled * (1 / sample.n + 1 / n))
    return AcceptanceLimits(
        minimum_limit=sample.mean - k1 * sample.sd,
        mean_limit=sample.mean - k2 * sample.sd,
        producer_risk=mean_minimum_risk(sample.n, n, alpha, measured.sd / measured.mean if modified_cv else None),
        modulus_limits=(sample.mean - reach, sample.mean + reach),
        n=(sample.n, n),
        alpha=alpha,
        modified_cv=bool(modified_cv),
    )
