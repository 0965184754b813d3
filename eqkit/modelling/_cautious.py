"""A claim that needs both the textbook's test and one that does without its assumption."""

from collections.abc import Iterable
from typing import NamedTuple

import attrs
import numpy as np
from scipy import special

from eqkit.interfaces import HasOwnInterval, Interval, Note, Pivot, notes_of, offers
from eqkit.modelling._sandwich import Sandwich
from eqkit.numerics import Array, Mask, Tails, student_upper_quantile, take


class ExcessVariance(NamedTuple):
    """How much more an estimate varies than its model says. It corrects a test as quasi-likelihood does.

    Attributes
    ----------
    factor
        The estimated variance over the model's, for each data set.
    df
        The degrees of freedom of that estimate. A factor of 1 with infinitely many changes nothing.
    """

    factor: Array
    df: Array

    @staticmethod
    def of_counts(sandwich: Sandwich, residuals: Array, can_show: Mask) -> "ExcessVariance":
        """From the Pearson `residuals` of counts and their design's `sandwich`.

        The factor is 1 where the rows cannot show any other: where not `can_show`, or where each fits itself.
        """
        factor, df = sandwich.estimate(residuals)
        is_shown = can_show & (sandwich.seen > 1e-6)
        return ExcessVariance(np.where(is_shown, factor, 1.0), np.where(is_shown, df, np.inf))

    def corrected(self, tails: Tails) -> Tails:
        """The normal scores of the model's `tails`, shrunk by the root of the factor and referred to Student's t."""
        # Each tail has a score of its own, since those of a count overlap.
        scores = special.ndtri_exp(np.minimum(tails, 0.0)).clip(-1e100, 1e100)
        lower, upper = scores / np.sqrt(np.maximum(self.factor, 1e-100))
        return Tails(Tails.from_student(lower, self.df).log_lower, Tails.from_student(upper, self.df).log_lower)

    def uncorrected(self, tail: float) -> Array:
        """The model's tail that becomes `tail` once it is corrected."""
        return np.asarray(special.ndtr(-student_upper_quantile(tail, self.df) * np.sqrt(self.factor)))


@attrs.frozen(eq=False)
class Cautious:
    """The more cautious of two pivots. Its p-value is the larger one, and its interval is the hull of both.

    It keeps the textbook test's level where that is exact, however rough the other is in small samples.

    Attributes
    ----------
    textbook
        The pivot that rests on the doubtful assumption.
    robust
        One that does not, or the excess variance that makes one of the textbook's.
    """

    textbook: Pivot
    robust: Pivot | ExcessVariance

    def tails(self, value: Array) -> Tails:
        """The larger of each tail, if the parameter were `value`."""
        first = self.textbook.tails(value)
        second = self.robust.corrected(first) if isinstance(self.robust, ExcessVariance) else self.robust.tails(value)
        return Tails(np.maximum(first.log_lower, second.log_lower), np.maximum(first.log_upper, second.log_upper))

    def notes(self) -> Iterable[Note]:
        """Those of the textbook's pivot."""
        return notes_of(self.textbook)

    @property
    def unavailable(self) -> dict[type, str]:
        """Only a correction of a pivot that finds its own interval can pass that on."""
        has_own = offers(self.textbook, HasOwnInterval) and isinstance(self.robust, ExcessVariance)
        return {} if has_own else {HasOwnInterval: "a search for a root will do"}

    def inverted(self, tail: float) -> Interval[Array]:
        """The textbook's interval, at whichever of `tail` and its correction is smaller."""
        assert isinstance(self.robust, ExcessVariance) and offers(self.textbook, HasOwnInterval)
        tails = np.minimum(self.robust.uncorrected(tail), tail).clip(min=1e-300)
        if (tails == tails[0]).all():
            return self.textbook.inverted(float(tails[0]))
        ends = [take(self.textbook, np.array([row])).inverted(own) for row, own in enumerate(tails.tolist())]
        return Interval(*np.hstack(ends))
