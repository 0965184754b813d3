"""What the models of counts do about rows that vary more than chance."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import attrs
import numpy as np

from eqkit import Counts
from eqkit.interfaces import CheckedOptions, Outcome, Pivot
from eqkit.modelling import Cautious, ExcessVariance, Sandwich
from eqkit.numerics import Array


@attrs.frozen(kw_only=True)
class Dispersed(CheckedOptions):
    """A base for models whose reduction has the `excess` variance of its rows, or None if they cannot show any.

    Parameters
    ----------
    dispersion
        Where a group has several rows of counts, they may by default vary more than chance, and a claim also needs a t
        test that allows for that. "fixed" states that they do not, as one `Counts` or one row for each group does.
    """

    dispersion: Literal["fixed", "estimated"] | None = None

    @property
    def default_approximation(self) -> str | None:
        return "robust" if self.dispersion == "estimated" else None

    def for_column(self, name: str) -> Self:
        """Single trials have no dispersion, but counts out of a total have."""
        return attrs.evolve(self, dispersion="estimated") if self.dispersion is None else self

    def for_summaries(self) -> Self:
        return self if self.dispersion == "fixed" else attrs.evolve(self, dispersion="fixed")

    def assumed(self, outcome: Outcome) -> str:
        return (
            "counts that may vary more than chance"
            if outcome.problem.uses("robust")
            else "counts that vary only by chance"
        )

    def robust_pivot(self, data: Any) -> Pivot:
        textbook = self.textbook_pivot(data)
        return textbook if data.excess is None else Cautious(textbook, data.excess)

    def textbook_pivot(self, data: Any) -> Pivot:
        raise NotImplementedError


def excess_of_trials(samples: Sequence[Array | Counts], totals: Sequence[Array | None]) -> ExcessVariance | None:
    """That of successes out of their `totals`."""
    rows = [
        (x, total) for x, total in zip(samples, totals, strict=False) if isinstance(x, np.ndarray) and total is not None
    ]
    return _excess(rows, is_binomial=True) if rows else None


def excess_of_events(samples: Sequence[Array | Counts], exposures: Sequence[Array | None]) -> ExcessVariance | None:
    """That of events in their `exposures`, each of which is by default 1."""
    rows = [
        (x, np.ones((1, x.shape[1])) if exposure is None else exposure)
        for x, exposure in zip(samples, exposures, strict=True)
        if isinstance(x, np.ndarray)
    ]
    return _excess(rows, is_binomial=False) if rows else None


def _excess(samples: list[tuple[Array, Array]], *, is_binomial: bool) -> ExcessVariance:
    """The sandwich of a model with one rate for each sample, from its counts and their sizes."""
    size = max(len(counts) for counts, _ in samples)
    residuals, shares, contrasts, can_show = [], [], [], np.full(size, not is_binomial)
    for counts, sizes in samples:
        counts, sizes = (np.broadcast_to(each, (size, counts.shape[1])) for each in (counts, sizes))
        whole = sizes.sum(axis=1, keepdims=True)
        rate = counts.sum(axis=1, keepdims=True) / whole
        variances = sizes * rate * (1 - rate * is_binomial)
        residuals.append((counts - sizes * rate) / np.sqrt(np.where(variances > 0, variances, np.inf)))
        shares.append(np.sqrt(sizes / whole))
        # A sample without events shows no dispersion, so the other speaks for it.
        contrasts.append(shares[-1] / np.sqrt(whole) * (variances > 0))
        can_show |= (sizes > 1).any(axis=1)
    groups = np.repeat(np.eye(len(samples), dtype=bool), [each.shape[1] for each in shares], axis=1)
    contrast = np.hstack(contrasts)
    contrast /= np.linalg.norm(contrast, axis=1, keepdims=True) + 1e-300
    sandwich = Sandwich.of(np.hstack(shares)[:, :, None] * groups.T, contrast, groups[None])
    return ExcessVariance.of_counts(sandwich, np.hstack(residuals), can_show)
