"""Two proportions in strata, by the score of Miettinen and Nurminen (1985) with Mantel and Haenszel's weights."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import special

from eqkit import Counts, InputError
from eqkit.interfaces import Fitted, Note, Outcome, ReportTable, Table, require
from eqkit.modelling import ExcessVariance
from eqkit.modelling.regression import stratum_numbers
from eqkit.numerics import Array, Index, Mask, Tails
from eqkit_everyday._counts import Further, successes
from eqkit_everyday._scores import MOST_PLANNED_STRATA, IndependentSamples, TwoProportions, sparse_note, standardized

# The p-value below which the strata are said to disagree.
_CLEAR = 0.01
# The expected count in each cell from which a stratum's score is nearly normal.
_ENOUGH = 3


@attrs.frozen(eq=False)
class Labels:
    """The strata as users know them. `codes` has the shape (data sets, strata, columns).

    `levels` is a list, so that picking data sets does not go through thousands of labels.
    """

    codes: Index
    levels: list[tuple[str, ...] | None]

    def of(self, index: int, stratum: int) -> str:
        return ", ".join((own or ())[code] for own, code in zip(self.levels, self.codes[index, stratum], strict=True))


@attrs.frozen(eq=False)
class Stratified:
    """`trials` and `successes` have the shape (data sets, 2 samples, strata). The statistic is the score for no effect.

    A data set that has fewer strata than others is filled up with empty ones.
    """

    design: IndependentSamples
    trials: Array
    successes: Array
    excess: ExcessVariance | None = None
    labels: Labels | None = None

    @property
    def n(self) -> tuple[Any, Any]:
        first, second = self.trials.sum(axis=2).astype(np.intp).T
        return (int(first[0]), int(second[0])) if np.ptp(first) == np.ptp(second) == 0 else (first, second)

    @property
    def weights(self) -> Array:
        """n1 n2 / (n1 + n2), which is 0 for a stratum that lacks a sample."""
        return np.asarray(self.trials.prod(axis=1) / self.trials.sum(axis=1).clip(min=1))

    @property
    def estimate(self) -> Array:
        """That of Mantel and Haenszel (1959), which compares the samples' weighted proportions."""
        return self._weighted.estimate

    @property
    def standard_error(self) -> Array:
        """That of the score at the estimate."""
        estimate = np.nan_to_num(self.estimate)
        return np.asarray(np.sqrt(self.sums(estimate)[1]) / self.weights.sum(axis=1) * self._weighted.change_for_gap())

    @property
    def statistic(self) -> Array:
        return self.score(np.array([self.design.kind.neutral]))

    def score(self, value: Array) -> Array:
        return standardized(*self.sums(value))

    def sums(self, value: Array) -> tuple[Array, Array]:
        """The weighted sum of the strata's gaps, and its variance."""
        gaps, variances = self._by_stratum(value)
        weights = self.weights
        return (weights * gaps).sum(axis=1), (weights**2 * variances).sum(axis=1)

    @np.errstate(all="ignore")
    def shortfall(self) -> Array:
        """The variance at the observed proportions over that at a common effect, if it is the larger.

        Both are taken at the estimate, so they differ only as far as the strata's effects do.
        """
        estimate = np.nan_to_num(self.estimate)
        trials = self.trials.clip(min=1)
        chances = self.successes / trials
        inflation = self._two_samples(*trials.swapaxes(0, 1), *chances.swapaxes(0, 1)).inflation
        of_first, of_second = ((inflation * self.weights**2)[:, None] * chances * (1 - chances) / trials).sum(axis=2).T
        first, second = self.design.kind.multipliers(estimate)
        return np.asarray(np.fmax((first**2 * of_first + second**2 * of_second) / self.sums(estimate)[1], 1.0))

    def _by_stratum(self, value: Array) -> tuple[Array, Array]:
        """Each stratum that has both samples is treated as a data set of its own. The others get zeros."""
        counts = (*self.trials.swapaxes(0, 1), *self.successes.swapaxes(0, 1))
        n1, n2, x1, x2, value = np.broadcast_arrays(*counts, value[:, None])
        has_both = (n1 > 0) & (n2 > 0)
        strata = self._two_samples(n1[has_both], n2[has_both], x1[has_both], x2[has_both])
        gaps, variances = np.zeros((2, *has_both.shape))
        gaps[has_both], variances[has_both] = strata.gap_and_variance(value[has_both])
        return gaps, variances

    def _two_samples(self, n1: Any, n2: Any, x1: Array, x2: Array) -> TwoProportions:
        return self.design.kind((n1, n2), x1, x2, self.design.correction)

    @property
    def _weighted(self) -> TwoProportions:
        """Two samples with the weighted proportions. Were all strata alike, they would be the crude samples."""
        whole = self.weights.sum(axis=1)
        first, second = (self.weights[:, None] * (self.successes / self.trials.clip(min=1))).sum(axis=2).T
        return self._two_samples(whole, whole, first, second)

    @property
    def _least_expected(self) -> Array:
        """For each stratum, the least of its four counts that would be expected without an effect."""
        size, found = self.trials.sum(axis=1), self.successes.sum(axis=1)
        return np.asarray(np.minimum(found, size - found) * self.trials.min(axis=1) / size.clip(min=1))

    def scarcity(self) -> Iterator[Note]:
        yield sparse_note("few successes or few failures", self._least_expected.sum(axis=1), is_exact=False)

    def notes(self) -> Iterator[Note]:
        yield from self._weighted.notes()
        lost = (self.trials.sum(axis=1) * (self.weights == 0)).astype(np.intp)
        yield Note(
            "A stratum that holds only one of the groups says nothing about how they compare, so it has no weight.",
            lost.any(axis=1),
            lambda: f"That applies to {np.count_nonzero(lost)} of the strata, with {lost.sum():,} of the trials.",
        )
        yield Note(
            "The effect differs between the strata. The claim is about its weighted average, and not about each one.",
            self._disagree(),
        )

    def _disagree(self) -> Mask:
        """By the sum of the squared scores at the estimate, over the strata that are large enough for that."""
        is_large = self._least_expected >= _ENOUGH
        scores = np.where(is_large, standardized(*self._by_stratum(np.nan_to_num(self.estimate))), 0.0)
        df = is_large.sum(axis=1) - (is_large == (self.weights > 0)).all(axis=1)
        return np.asarray((df > 0) & (special.chdtrc(df.clip(min=1), (scores**2).sum(axis=1)) < _CLEAR))

    def fitted_model(self) -> Fitted:
        crude = self._two_samples(*self.trials.sum(axis=2).T, *self.successes.sum(axis=2).T)
        return Fitted({"stratified": self.estimate, "crude": crude.estimate})

    def report_tables(self, outcome: Outcome, index: int) -> Iterator[ReportTable]:
        (n1, n2), (x1, x2) = self.trials[index], self.successes[index]
        shares = self.weights[index] / self.weights[index].sum()
        with np.errstate(all="ignore"):
            estimates = self._two_samples(n1, n2, x1, x2).estimate
        counts = np.column_stack([x1, n1, x2, n2]).astype(np.intp).tolist()
        rows = []
        for place in np.flatnonzero(n1 + n2).tolist():
            label = self.labels.of(index, place) if self.labels else place + 1
            estimate = None if np.isnan(estimates[place]) else estimates[place]
            rows.append((label, *counts[place], estimate, shares[place]))
        columns = ("stratum", "first", "first_total", "second", "second_total", "estimate", "weight")
        yield ReportTable("strata", "The successes in each stratum", columns, rows, formats={"weight": ".1%"})


@attrs.frozen(eq=False)
class CorrectedScore:
    """The score, with its gap shortened by half of the most that one success can move it.

    For a difference in one stratum, that is the correction of Hauck and Anderson (1986). The variance is multiplied by
    the data's `shortfall`, so that the test also holds for the average of effects that differ.
    """

    data: Stratified
    shortfall: Array

    def tails(self, value: Array) -> Tails:
        data = self.data
        gap, variance = data.sums(value)
        variance *= self.shortfall
        steps = (data.weights[:, None] / data.trials.clip(min=1)).max(axis=2)
        first, second = data.design.kind.multipliers(value)
        correction = np.maximum(first * steps[:, 0], second * steps[:, 1]) / 2
        lower = special.log_ndtr(standardized(correction + gap, variance))
        upper = special.log_ndtr(standardized(correction - gap, variance))
        return Tails(lower, upper)


def stratified(
    design: IndependentSamples, samples: Sequence[Array | Counts], totals: Further, strata: Sequence[Table | None]
) -> Stratified:
    """From each sample's rows, their `totals` if they are not single trials, and their labels."""
    outcomes = [each for each in samples if isinstance(each, np.ndarray)]
    tables = [each for each in strata if each is not None]
    if len(outcomes) < 2 or len(tables) < 2:
        raise InputError("With strata=, both samples must be rows of the table, since published counts have no strata.")
    for sample, total in zip(outcomes, totals, strict=True):
        successes(sample, total)  # It refuses what cannot be counts.
    labels = attrs.evolve(tables[0], values=np.hstack([each.values for each in tables]))
    numbers = stratum_numbers(labels)
    sizes = np.hstack([np.ones_like(x) if total is None else total for x, total in zip(outcomes, totals, strict=True)])
    cells = _Cells.of(numbers, outcomes[0].shape[1])
    data = _checked(Stratified(design, cells.sums(sizes), cells.sums(np.hstack(outcomes))))
    if totals[0] is not None:
        data = attrs.evolve(data, excess=_excess(data, cells, np.hstack(outcomes), sizes))
    if labels.levels is None:
        return data
    codes = np.zeros((len(numbers), cells.strata, labels.values.shape[2]), np.intp)
    codes[np.arange(len(numbers))[:, None], numbers] = labels.values
    return attrs.evolve(data, labels=Labels(codes, list(labels.levels)))


def from_drawn_rows(design: IndependentSamples, samples: Sequence[Table]) -> Stratified:
    """The design's sampler gives each row's outcome and stratum."""
    strata = [Table(each.values[:, :, 1:] * MOST_PLANNED_STRATA) for each in samples]
    return stratified(design, [each.values[:, :, 0] for each in samples], (None, None), strata)


def drawn_counts(
    design: IndependentSamples,
    rng: np.random.Generator,
    n: tuple[int, ...],
    size: int,
    at: float,
    *,
    baseline: Any,
    stratum_shares: Any,
) -> Stratified:
    trials, chances = design.planned(n, at, baseline, stratum_shares)
    counts = rng.binomial(trials, chances, (size, *trials.shape))
    return _checked(Stratified(design, trials[None].astype(float), counts.astype(float)))


def _checked(data: Stratified) -> Stratified:
    require(
        data.weights.any(axis=1),
        "No stratum holds both groups, so they cannot be compared within strata. In strata=, name only columns that "
        "cut across the groups, as sites do.",
    )
    return data


@attrs.frozen(eq=False)
class _Cells:
    """A cell is one sample in one stratum of one data set. `places` has each row's cell, counted through them all."""

    places: Index
    strata: int

    @classmethod
    def of(cls, numbers: Index, rows_of_first: int) -> "_Cells":
        sets, rows = numbers.shape
        strata = int(numbers.max()) + 1
        samples = 2 * np.arange(sets)[:, None] + (np.arange(rows) >= rows_of_first)
        return cls(samples * strata + numbers, strata)

    def sums(self, values: Array | Mask) -> Array:
        shape = (len(self.places), 2, self.strata)
        return np.asarray(np.bincount(self.places.ravel(), values.ravel(), int(np.prod(shape))).reshape(shape), float)

    def for_rows(self, values: Array) -> Array:
        return values.ravel()[self.places]


@np.errstate(divide="ignore", invalid="ignore")
def _excess(data: Stratified, cells: _Cells, counts: Array, sizes: Array) -> ExcessVariance:
    """How much more the rows within the cells vary than chance, by HC2. A cell of one row cannot show that."""
    trials = data.trials
    chances = data.successes / trials.clip(min=1)
    leverages = sizes / cells.for_rows(trials).clip(min=1)
    residuals = counts - sizes * cells.for_rows(chances)
    seen = cells.sums(np.where(leverages < 1, residuals**2 / (1 - leverages), 0.0))
    expected = trials**2 / (trials - 1).clip(min=1) * chances * (1 - chances)
    # Rows of unequal sizes count as fewer, but any two give a degree of freedom.
    df = np.maximum(1 / cells.sums(leverages**2) - 1, 1.0)
    can_show = cells.sums(sizes > 0) > 1
    squared_weights = can_show * (data.weights[:, None] / trials.clip(min=1)) ** 2
    shares = squared_weights * expected
    whole = shares.sum(axis=(1, 2))
    factor = (squared_weights * seen).sum(axis=(1, 2)) / whole
    whole_df = whole**2 / (shares**2 / df).sum(axis=(1, 2))
    # Single trials have no dispersion.
    is_shown = ((shares > 0) & (cells.sums(sizes > 1) > 0)).any(axis=(1, 2))
    return ExcessVariance(np.where(is_shown, factor, 1.0), np.where(is_shown, whole_df, np.inf))
