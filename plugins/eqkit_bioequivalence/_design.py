"""The linear algebra of a crossover, which depends only on who received what and when.

Subjects of one cohort with the same treatments in the same periods form a stratum. A fit needs only each stratum's
means and sums of squares, so no subject gets a column, and an analysis and a plan use the same weights.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from eqkit.numerics import Array, Index, Mask

TEST, REFERENCE, ABSENT, UNKNOWN = "T", "R", "-", "?"
_NEGLIGIBLE = 1e-9


class Stratum(NamedTuple):
    """`received` is the `sequence` with a dash for each period that its subjects lack."""

    sequence: str
    received: str
    size: int
    cohort: int = 0

    @property
    def is_complete(self) -> bool:
        return self.received == self.sequence

    @property
    def periods(self) -> int:
        return len(self.received) - self.received.count(ABSENT)

    @property
    def has_both(self) -> bool:
        return TEST in self.received and REFERENCE in self.received

    @property
    def lacks_a_product(self) -> bool:
        """The sequences TT and RR of Balaam's design do not count, since they are meant to repeat one product."""
        return not self.has_both and not (self.is_complete and self.periods > 1)

    def contrast_variance(self, test: float = 1.0, reference: float = 1.0) -> float:
        """Of a subject's mean test less mean reference, given the variances of single values."""
        return test / self.received.count(TEST) + reference / self.received.count(REFERENCE)


class Precision(NamedTuple):
    """What decides a scaled test's level where test and reference vary alike.

    The estimate has the variance `factor` times that of one value, and its standard error has `df` degrees of freedom.
    With `is_pooled`, those include the `df_reference` of the reference's own variance; otherwise they are independent.
    """

    factor: float
    df: int
    df_reference: int
    is_pooled: bool


@attrs.frozen(eq=False, slots=False)
class Residuals:
    """The sum of squares that a linear model leaves among some cells' means. `basis` spans what it explains."""

    cells: Index
    weights: Array
    blocks: Index
    basis: Array

    @staticmethod
    def of(cells: Index, sizes: Array, blocks: Index, effects: Array) -> "Residuals":
        """Each block has a level of its own, which is absorbed, and `effects` has a column for each further one."""
        absorbing = Residuals(
            cells, np.sqrt(sizes), np.unique(blocks, return_inverse=True)[1], np.empty((len(cells), 0))
        )
        columns = absorbing.left(effects.T).T
        vectors, lengths, _ = np.linalg.svd(columns, full_matrices=False)
        return attrs.evolve(absorbing, basis=vectors[:, lengths > 1e-12 * np.sqrt(sizes.sum())])

    @cached_property
    def df(self) -> int:
        return len(self.cells) - len(np.unique(self.blocks)) - int(self.basis.shape[1])

    def left(self, values: Array) -> Array:
        """The weighted residuals of rows of values, one for each of these cells."""
        members = (self.blocks[:, None] == np.arange(self.blocks.max(initial=-1) + 1)) * self.weights[:, None]
        basis = np.hstack([members / np.linalg.norm(members, axis=0), self.basis])
        weighted = values * self.weights
        return np.asarray(weighted - (weighted @ basis) @ basis.T)

    def squares(self, means: Array) -> Array:
        own = means.T[self.cells]
        left = self._complement @ own if len(means) > len(own) else self.left(own.T).T
        return np.asarray(np.einsum("ij,ij->j", left, left))

    @cached_property
    def _complement(self) -> Array:
        """A row of weights for each degree of freedom, which is the quicker way for many data sets."""
        vectors, lengths, _ = np.linalg.svd(self.left(np.eye(len(self.cells))))
        return np.asarray((vectors * lengths).T[: self.df])


@attrs.frozen(slots=False)
class Design:
    """A cell is a stratum in one of its periods. Arrays over cells run through the strata in order."""

    strata: tuple[Stratum, ...]

    @cached_property
    def letters(self) -> NDArray[np.str_]:
        return np.array([list(stratum.received) for stratum in self.strata])

    @cached_property
    def sizes(self) -> Array:
        return np.array([stratum.size for stratum in self.strata], float)

    @cached_property
    def stratum_of(self) -> Index:
        return np.nonzero(self.letters != ABSENT)[0]

    @cached_property
    def is_test(self) -> Mask:
        return np.asarray(self.letters[self.letters != ABSENT] == TEST)

    @cached_property
    def cohorts(self) -> Index:
        return np.array([stratum.cohort for stratum in self.strata])

    @cached_property
    def period_of(self) -> Index:
        """Each cohort has periods of its own."""
        periods = np.nonzero(self.letters != ABSENT)[1]
        return np.asarray(self.cohorts[self.stratum_of] * self.letters.shape[1] + periods)

    @cached_property
    def sequence_of(self) -> Index:
        """Within cohorts. Subjects whose sequence is not known stand with those who received the same."""
        keys = [(each.cohort, each.sequence, each.received * (each.sequence == UNKNOWN)) for each in self.strata]
        return np.array([keys.index(key) for key in keys])[self.stratum_of]

    @cached_property
    def period_columns(self) -> Array:
        return indicators(self.period_of)

    @cached_property
    def all_columns(self) -> Array:
        return np.column_stack([self.period_columns, self.is_test])

    def residuals(self, effects: Array, *, blocks: Index | None = None, only: Mask | None = None) -> Residuals:
        """By default on all cells, with a level for each stratum, which is what absorbs its subjects."""
        cells = np.arange(len(self.stratum_of)) if only is None else np.flatnonzero(only)
        blocks = self.stratum_of if blocks is None else blocks
        return Residuals.of(cells, self.sizes[self.stratum_of[cells]], blocks[cells], effects[cells])

    @cached_property
    def without_treatment(self) -> Residuals:
        return self.residuals(self.period_columns)

    @cached_property
    def full(self) -> Residuals:
        return self.residuals(self.all_columns)

    @cached_property
    def alone(self) -> dict[str, Residuals]:
        """For each treatment, the model of subjects and periods on its own values."""
        masks = {TEST: self.is_test, REFERENCE: ~self.is_test}
        return {treatment: self.residuals(self.period_columns, only=mask) for treatment, mask in masks.items()}

    @cached_property
    def repeats_one_product(self) -> bool:
        """Then one pooled variance is wrong wherever the two products differ in theirs."""
        return sum(any(stratum.received.count(each) > 1 for stratum in self.strata) for each in (TEST, REFERENCE)) == 1

    @property
    def is_confounded(self) -> bool:
        return self.full.df == self.without_treatment.df

    @cached_property
    def effect_weights(self) -> Array:
        """The least-squares estimate of test less reference, as weights on the cells' means."""
        left = self.without_treatment.left(self.is_test[None].astype(float))[0]
        return np.asarray(left * self.without_treatment.weights / (left @ left))

    @cached_property
    def df(self) -> int:
        return self.full.df + sum((stratum.size - 1) * (stratum.periods - 1) for stratum in self.strata)

    def within_df(self, treatment: str) -> int:
        """Of the spread of one treatment's repeats about their subjects' and their cells' means."""
        return sum((stratum.size - 1) * max(stratum.received.count(treatment) - 1, 0) for stratum in self.strata)

    def df_alone(self, treatment: str) -> int:
        return self.alone[treatment].df + self.within_df(treatment)

    def variance_factor(self, weights: Array) -> float:
        """The variance of a weighted sum of the cells' means, if single values have the variance 1."""
        return float((weights**2 / self.sizes[self.stratum_of]).sum())

    @cached_property
    def effect_variance(self) -> float:
        return self.variance_factor(self.effect_weights)

    @cached_property
    def precision(self) -> Precision:
        return Precision(self.effect_variance, self.df, self.df_alone(REFERENCE), True)

    @cached_property
    def contrasted(self) -> list[int]:
        """The places of the strata whose subjects have every period of their sequence, and both treatments."""
        return [place for place, stratum in enumerate(self.strata) if stratum.is_complete and stratum.has_both]

    @cached_property
    def contrast_shares(self) -> Array:
        """Each stratum's weight. Those of one cohort count alike, and cohorts count by their precision."""
        shares, cohorts = np.zeros(len(self.strata)), self.cohorts[self.contrasted]
        shares[self.contrasted] = np.bincount(cohorts)[cohorts]
        shares[self.contrasted] /= np.bincount(cohorts, 1 / self.sizes[self.contrasted])[cohorts]
        return np.asarray(shares / shares.sum())

    @cached_property
    def contrast_weights(self) -> Array:
        """Mean test less mean reference, averaged over those strata."""
        repeats = np.where(self.is_test, *((self.letters == each).sum(axis=1)[self.stratum_of] for each in "TR"))
        return np.asarray(np.where(self.is_test, 1.0, -1.0) * self.contrast_shares[self.stratum_of] / repeats)

    @property
    def contrast_is_biased(self) -> bool:
        """Whether period effects stay in that average."""
        return bool(np.abs(self.contrast_weights @ self.period_columns).max() > _NEGLIGIBLE)

    @cached_property
    def by_sequence(self) -> dict[str, Residuals]:
        """For each treatment, the model of its values with separate period effects for each arrangement of them."""
        models = {}
        for treatment, own in {TEST: self.is_test, REFERENCE: ~self.is_test}.items():
            kinds = np.unique(self.letters == treatment, axis=0, return_inverse=True)[1].ravel()[self.stratum_of]
            models[treatment] = self.residuals(indicators(self.period_of * len(self.strata) + kinds), only=own)
        return models

    def df_by_sequence(self, treatment: str) -> int:
        return self.by_sequence[treatment].df + self.within_df(treatment)

    @cached_property
    def contrast_precision(self) -> Precision:
        df = sum(self.strata[place].size - 1 for place in self.contrasted)
        return Precision(self.variance_factor(self.contrast_weights), df, self.df_by_sequence(REFERENCE), False)


def indicators(codes: Index) -> Array:
    return np.asarray(codes[:, None] == np.unique(codes), float)


@lru_cache(maxsize=256)
def design_of(strata: tuple[Stratum, ...]) -> Design:
    """Equal designs share their weights."""
    return Design(strata)


@lru_cache(maxsize=256)
def complete_design(sequences: tuple[str, ...], sizes: tuple[int, ...]) -> Design:
    return design_of(tuple(Stratum(each, each, size) for each, size in zip(sequences, sizes, strict=True)))
