"""r* from expectations under the fitted model, for counts and censored data."""

from typing import ClassVar

import attrs
import numpy as np
from scipy import special

from eqkit.interfaces import (
    HasCanonicalLikelihood,
    HasExpectations,
    HasLikelihood,
    Likelihood,
    Model,
    Pivot,
    Reduction,
    lacks,
    offers,
)
from eqkit.modelling import StudentRoot
from eqkit.numerics import Array, Mask, Tails, take
from eqkit_asymptotics._shared import WithForm, having
from eqkit_asymptotics._tangent import TangentPivot

# With more rows than this, sums over them are as good as expectations, and far cheaper.
_AMPLE_ROWS = 200
_ROWS_AT_ONCE = 2000
# In standard errors from the estimate, in the order of a rising root.
_PROBES = np.sinh(np.linspace(3.5, -3.5, 14))
# Keeps a table from being level, so that each end of an interval is a single value.
_SLOPE = 1e-6


@attrs.frozen
class Skovgaard(WithForm):
    """An r* for counts, censored data and any other smooth model. Covariances under the fitted model take the place of
    its sample-space derivatives (Skovgaard 1996).
    """

    name: ClassVar[str] = "skovgaard"
    default_for: ClassVar[tuple[str, ...]] = ("censored", "discrete")

    def refusal(self, model: Model) -> str | None:
        if offers(model, HasCanonicalLikelihood):
            return None
        return lacks(model, HasLikelihood) or lacks(model, HasExpectations)

    def pivot(self, model: Model, data: Reduction) -> Pivot:
        if not offers(model, HasExpectations):
            # In a full exponential family it is the plain r*.
            return TangentPivot.canonical(having(model, HasCanonicalLikelihood).fit(data), self.form)
        rows = np.sum(data.n or 1)
        if len(data.estimate) > 1 and rows <= _AMPLE_ROWS and len(data.estimate) * rows > _ROWS_AT_ONCE:
            return _InBlocks(self, model, data)
        fit = having(model, HasLikelihood).fit(data)
        theta = fit.peak.theta
        # The data show only roughly how they were censored, so sums over the rows take over as the events allow.
        events = np.broadcast_to(np.where(fit.events < np.sum(fit.n), fit.events, np.inf), len(theta))
        trust = np.where(events < np.inf, ((events / theta.shape[1] - 2) / 3).clip(0, 0.9), 0.0)[:, None]
        natural: _Covariances | _Blend
        if np.sum(fit.n) > _AMPLE_ROWS:
            natural = _Covariances.of(fit.likelihood, np.ones((1, 1)), theta)
        else:
            natural = _Covariances.of(*model.possible_rows(data), theta)
            if trust.any():
                natural = _Blend(natural, _Covariances.of(fit.likelihood, np.ones((1, 1)), theta), trust)
        pivot, is_scant = TangentPivot(fit, natural, natural.natural(theta), self.form), events <= theta.shape[1]
        found: Pivot = _Steadied.of(pivot, is_scant) if is_scant.any() else pivot
        if fit.limits_may_follow is None or not fit.limits_may_follow.any() or rows > _AMPLE_ROWS:
            return found
        return _WithStudentRoot(found, StudentRoot(fit), fit.limits_may_follow)


@attrs.frozen(eq=False)
class _WithStudentRoot:
    """The expectations guess at each row's limit. `where` that matters, the root must also pass as Student's t."""

    own: Pivot
    student: StudentRoot
    where: Mask

    def tails(self, value: Array) -> Tails:
        own = self.own.tails(value)
        return Tails(*np.where(self.where, np.maximum(own, self.student.tails(value)), own))


@attrs.frozen(eq=False)
class _Covariances:
    """The covariance of the log-likelihood with the score at the estimate, whose slope there is the information."""

    rows: Likelihood
    peak_values: Array
    weights: Array

    @classmethod
    def of(cls, rows: Likelihood, chances: Array, theta: Array) -> "_Covariances":
        values, scores = rows.contributions(theta)
        return cls(rows, values, (scores * chances[:, :, None]).swapaxes(1, 2))

    def natural(self, theta: Array) -> tuple[Array, Array]:
        values, scores = self.rows.contributions(theta)
        return (self.weights @ (values - self.peak_values)[:, :, None])[:, :, 0], self.weights @ scores


@attrs.frozen(eq=False)
class _Blend:
    """The sums over the rows have poles far from the estimate, so their share fades past a root of about 3."""

    expected: _Covariances
    observed: _Covariances
    trust: Array

    def natural(self, theta: Array) -> tuple[Array, Array]:
        drop = self.observed.peak_values.sum(axis=1) - self.observed.rows.contributions(theta)[0].sum(axis=1)
        share = self.trust / (1 + (drop[:, None] / 5) ** 4)
        (phi, slopes), (own_phi, own_slopes) = self.expected.natural(theta), self.observed.natural(theta)
        return phi + share * (own_phi - phi), slopes + share[:, :, None] * (own_slopes - slopes)


@attrs.frozen(eq=False)
class _Steadied:
    """With no more events than parameters, r* can turn back. It is then read from a table that never does.

    The table has the likelihood `roots` at some values, and their `scores`.
    """

    pivot: TangentPivot
    is_scant: Mask
    roots: Array
    scores: Array

    @classmethod
    def of(cls, pivot: TangentPivot, is_scant: Mask) -> "_Steadied":
        roots, scores = np.full((2, len(is_scant), len(_PROBES)), np.nan)
        some = take(pivot, np.repeat(np.flatnonzero(is_scant), len(_PROBES)))
        linked = some.fit.position + some.fit.spread * np.tile(_PROBES, is_scant.sum())
        with np.errstate(all="ignore"):
            null, converged = some.fit.try_constrained(linked, 0)
            w = np.copysign(np.sqrt(2 * (some.fit.peak.value - null.value)), some.fit.position - linked)
            modified = w + (some.log_u(null, some.source.natural(null.theta)) - np.log(np.abs(w))) / w
        is_known = converged & np.isfinite(modified)
        roots[is_scant], scores[is_scant] = np.where(is_known, [w, modified], np.nan).reshape(2, -1, len(_PROBES))
        # Of two scores in the wrong order, the one nearer to 0 stands for both.
        least, most = np.fmin.accumulate(scores[:, ::-1], axis=1)[:, ::-1], np.fmax.accumulate(scores, axis=1)
        return cls(pivot, is_scant, roots, np.clip(0, least, most) + _SLOPE * roots)

    def tails(self, value: Array) -> Tails:
        fit = self.pivot.fit
        tails = self.pivot.tails(value)
        is_scant, linked = np.broadcast_arrays(self.is_scant, fit.likelihood.parameters[0].link(value))
        rows = np.flatnonzero(is_scant)
        some = take(fit, rows)
        for row, w in zip(rows, some.root(some.toward(linked[rows])) if len(rows) else (), strict=True):
            roots, scores = (each[int(row) % len(each)] for each in (self.roots, self.scores))
            if (known := ~np.isnan(roots)).any():
                inside = np.clip(w, roots[known].min(), roots[known].max())
                score = np.interp(inside, roots[known], scores[known]) + (w - inside) / 2
                tails.log_lower[row], tails.log_upper[row] = special.log_ndtr([score, -score])
        return tails


@attrs.frozen(eq=False)
class _InBlocks:
    """The possible rows of a large batch would not fit in memory, so they are made when they are needed."""

    approximation: Skovgaard
    model: Model
    data: Reduction

    def tails(self, value: Array) -> Tails:
        size, at_once = len(self.data.estimate), max(_ROWS_AT_ONCE // int(np.sum(self.data.n or 1)), 1)
        blocks = [np.arange(start, min(start + at_once, size)) for start in range(0, size, at_once)]
        blocks = blocks if size > 1 else [np.arange(len(value))]
        found = [
            self.approximation.pivot(self.model, take(self.data, rows)).tails(take(value, rows)) for rows in blocks
        ]
        return Tails(*map(np.concatenate, zip(*found, strict=True)))
