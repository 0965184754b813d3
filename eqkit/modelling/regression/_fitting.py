"""Finds the maximum of a regression's likelihood, or the reason why there is none."""

from typing import Any

import attrs
import numpy as np

from eqkit._errors import ConvergenceError
from eqkit.interfaces import Fitted, Note, require
from eqkit.modelling.likelihood._censoring import limits_may_follow
from eqkit.modelling.likelihood._fit import Fit
from eqkit.modelling.likelihood._newton import maximise
from eqkit.modelling.regression._account import Account
from eqkit.modelling.regression._design import Design
from eqkit.modelling.regression._likelihood import RowLikelihood
from eqkit.numerics import Array, Index, Mask, is_separated, take

# A one-sided row whose score is smaller than this may be on its way to infinity.
_FADED = 3e-7


@attrs.frozen(eq=False)
class RegressionFit(Fit[Any]):
    """The fit of a `RowLikelihood`.

    Attributes
    ----------
    account
        What its result says of it.
    """

    account: Account | None = None

    def doubts(self) -> tuple[Note, ...]:
        """Those of the account."""
        return tuple(self.account.doubts()) if self.account else ()

    def fitted_model(self) -> Fitted:
        """That of the account."""
        return self.account.fitted() if self.account else super().fitted_model()


def fitted(
    likelihood: RowLikelihood[Any], start: Array, sides: Array, separation: str, *, may_pin: bool = False
) -> RegressionFit:
    """The maximum of a `likelihood`, from a `start`. With `may_pin`, nuisance values may lie on their boundary.

    `sides` is 1 for a row whose likelihood only rises with the predictor, -1 where it only falls, and otherwise 0.
    `separation` is the message for data without a finite estimate, with {} for the covariates at fault.
    """
    peak, found = maximise(likelihood, start, 0, may_pin=may_pin)
    if sides.any():
        with np.errstate(all="ignore"):
            scores = np.abs(likelihood.rows.derivatives(likelihood.own(peak.theta), 1)[(0,)])
        has_faded = (scores < _FADED * scores.max(axis=1, keepdims=True).clip(min=1)) & (sides != 0)
        _refuse_separation(likelihood.design, sides, ~found | has_faded.any(axis=1), separation)
    require(found, "No maximum of the likelihood was found.", ConvergenceError)
    likelihood.design.require_finite_ratio(peak.theta[:, 0])
    fit = attrs.evolve(
        Fit.at(likelihood, peak, sides.shape[1]), may_pin=may_pin, limits_may_follow=_may_follow(likelihood)
    )
    return fit.extended(RegressionFit)


def _may_follow(likelihood: RowLikelihood[Any]) -> Mask | None:
    rows = likelihood.rows
    return None if rows.event is None else limits_may_follow(rows.response, rows.event, likelihood.design.standard)


def _refuse_separation(design: Design, sides: Array, suspect: Mask, message: str) -> None:
    if not suspect.any():
        return
    # Where the two-sided rows alone fix every coefficient, none can run away.
    scales = design.lengths
    eigenvalues = np.linalg.eigvalsh(design.weighted((sides == 0) * 1.0) / scales[:, :, None] / scales[:, None])
    separated, culprits = np.zeros_like(suspect), ""
    rows = np.flatnonzero(suspect & ~(eigenvalues[:, 0] > 1e-10))
    examples = _examples(design, sides, rows)
    for row in np.unique(examples):
        standard = take(design.standard, np.array([row]))[0]
        separated[rows[examples == row]] = _is_separated(standard, sides[row])
        if separated[row] and not culprits:
            needed = list(range(standard.shape[1]))
            for column in needed[:-1] + needed[-1:] * (len(needed) > 1):
                rest = [other for other in needed if other != column]
                if rest and _is_separated(standard[:, rest], sides[row]):
                    needed = rest
            culprits = ", ".join(design.names[column] for column in needed)
    require(~separated, message.format(culprits))


def _examples(design: Design, sides: Array, rows: Index) -> Index:
    """For each of these data sets, the first that has the same sides at each setting of the covariates."""
    if len(design.standard) > 1 or len(rows) < 2:
        return rows
    settings = np.unique(design.standard[0], axis=0, return_inverse=True)[1].ravel()
    occurs = np.zeros((len(rows), settings.max() + 1, 3), bool)
    occurs[np.arange(len(rows))[:, None], settings, sides[rows].astype(int)] = True
    _, first, kinds = np.unique(occurs.reshape(len(rows), -1), axis=0, return_index=True, return_inverse=True)
    return np.asarray(rows[first[kinds.ravel()]])


def _is_separated(covariates: Array, sides: Array) -> bool:
    return is_separated(np.column_stack([np.ones(len(sides)), covariates]), sides)
