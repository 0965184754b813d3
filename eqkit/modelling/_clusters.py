"""Which rows share a batch, a subject or another cluster, in data and in plans."""

from collections.abc import Iterator
from typing import Self

import attrs
import numpy as np

from eqkit._errors import InputError
from eqkit.interfaces import Column, Note, ReportTable, Table, as_count, as_number
from eqkit.numerics import Array, Index, Mask

CLUSTER = Column(
    "cluster",
    "the column of the batches, subjects or other clusters; of several nested ones, the outermost is first",
    kind="label",
    several=True,
    planned_by="cluster_size",
)
"""The column that a model declares to take `cluster=`."""


@attrs.frozen(eq=False)
class Clusters:
    """The clusters of one design.

    Attributes
    ----------
    names, levels
        For each level, the outermost first: its column, and each row's cluster, numbered from 0.
    is_crossed
        The levels are crossed factors, and then their cells.
    tested
        Each row's value in the tested column. That is 1 or -1 for two groups, and 0 for one sample.
    groups
        The labels that 1 and -1 stand for, if groups are compared.
    doubts
        Why the columns are probably not what was meant.
    """

    names: tuple[str, ...]
    levels: tuple[Index, ...]
    tested: Array
    groups: tuple[str, str] | None = None
    doubts: tuple[Note, ...] = ()
    is_crossed: bool = False

    @classmethod
    def designs(
        cls, labels: Table, tested: Array, matrix: Array, groups: tuple[str, str] | None = None
    ) -> Iterator[tuple[Index, Self]]:
        """The data sets of a batch that share a design, and their clusters. Those that allow no test are refused.

        `labels` is the column `CLUSTER`. `tested`, and the `matrix` of all predictors, may each be one for all.
        """
        names = labels.columns or ("cluster",)
        if labels.is_crossed:
            names = (*names, " by ".join(names))
        alike: dict[bytes, tuple[list[int], list[Index]]] = {}
        for place, own in enumerate(labels.values.astype(np.intp)):
            levels = [_numbered(own[:, 0])]
            for inner in own.T[1:]:
                levels.append(_numbered(levels[-1] * (inner.max() + 1) + inner))
            if labels.is_crossed:
                levels = [*map(_numbered, own.T), levels[-1]]
            key = np.array(levels).tobytes() + (matrix[place].tobytes() if len(matrix) > 1 else b"")
            alike.setdefault(key, ([], levels))[0].append(place)
        for sets, levels in alike.values():
            own_tested = tested[min(sets[0], len(tested) - 1)]
            clusters = cls(names, tuple(levels), own_tested, groups, is_crossed=labels.is_crossed)
            if fault := clusters._fault():
                error = InputError(fault)
                error.datasets = tuple(sets)
                raise error
            yield np.array(sets), attrs.evolve(clusters, doubts=tuple(clusters._reversed(labels.values[sets[0]])))

    def varying(self, level: int, values: Array | None = None) -> int:
        """The number of clusters of that `level` within which these `values`, by default the tested ones, differ."""
        return _varying(self.tested if values is None else values, self.levels[level])

    def keep_to(self, groups: Array) -> bool:
        """Whether most of the outermost clusters, or most labels of some crossed factor, hold one of the `groups`."""
        outermost = range(len(self.levels) - 1 if self.is_crossed else 1)
        return any(2 * self.varying(level, groups) <= self.levels[level].max() for level in outermost)

    def only(self, rows: Mask) -> Self:
        """The clusters of these `rows`."""
        levels = tuple(_numbered(codes[rows]) for codes in self.levels)
        return attrs.evolve(self, levels=levels, tested=self.tested[rows])

    def table(self) -> ReportTable:
        """The clusters of each level and group, for a report."""
        everything, rows = np.ones(len(self.tested), bool), []
        members = (
            [*zip(self.groups, (self.tested > 0, self.tested < 0), strict=True)]
            if self.groups
            else [("all", everything)]
        )
        for level, (name, codes) in enumerate(zip(self.names, self.levels, strict=True)):
            for group, own in members + [("all", everything)] * bool(self.groups and self.varying(level)):
                sizes = np.unique(codes[own], return_counts=True)[1]
                rows.append((name, group, len(sizes), int(sizes.min()), int(sizes.max())))
        return ReportTable("clusters", "Clusters", ("column", "group", "clusters", "fewest_rows", "most_rows"), rows)

    def _fault(self) -> str | None:
        counts = [int(codes.max()) + 1 for codes in self.levels]
        if min(counts) == 1:
            name = self.names[counts.index(1)]
            return f"There are too few clusters: column {name!r} has one label, so it shows no variation."
        if counts[0] == 2 and self.groups and not self.varying(0):
            return (
                f"The clusters in column {self.names[0]!r} are the groups: each group is a single cluster, so a "
                "difference between groups cannot be told from one between clusters. At least one group needs several."
            )
        if self.is_crossed:
            return None
        for outer, inner, before, count in zip(self.names, self.names[1:], counts, counts[1:], strict=False):
            if count == before:
                return f"Column {inner!r} divides no cluster of {outer!r}. In cluster=, name the outermost first."
        if counts[-1] == len(self.tested):
            return (
                f"Column {self.names[-1]!r} gives every row a cluster of its own, so no rows belong together. "
                "Leave it out of cluster=, unless it is crossed with the others: then say crossed=True."
            )
        return None

    def _reversed(self, labels: Array) -> Iterator[Note]:
        """Labels that restart in each outer cluster pass for outer clusters themselves, if they are named first."""
        if self.is_crossed:
            return
        for name, inner, codes in zip(self.names[1:], labels.T[1:].astype(np.intp), self.levels[1:], strict=True):
            own = _numbered(inner)
            if self.varying(0) and 2 <= own.max() < codes.max() and not _varying(self.tested, own):
                yield Note(
                    f"Each label of {name!r} occurs under several of {self.names[0]!r}, and was taken as a new cluster "
                    f"each time. If {self.names[0]!r} lies within {name!r} instead, name {name!r} first in cluster=."
                )


def _numbered(codes: Index) -> Index:
    """In the order in which they first occur, so that equal designs get equal numbers."""
    _, firsts, places = np.unique(codes, return_index=True, return_inverse=True)
    return np.asarray(firsts.argsort().argsort()[places])


def _varying(values: Array, codes: Index) -> int:
    one = np.empty(codes.max() + 1)
    one[codes] = values
    return int(np.count_nonzero(np.bincount(codes, values != one[codes])))


def planned_clusters(cluster_size: object, icc: object) -> tuple[int, float]:
    """Check a plan's `cluster_size` and `icc`. With neither, each row is a cluster of its own."""
    if cluster_size is None and icc is None:
        return 1, 0.0
    if cluster_size is None or icc is None:
        raise InputError("A plan with clusters needs both cluster_size= and icc=, the correlation within a cluster.")
    if not 0 <= (share := as_number("icc", icc)) <= 1:
        raise InputError(f"icc is the share of the variance that lies between clusters, from 0 to 1, not {share:g}.")
    return as_count("cluster_size", cluster_size, minimum=1), share


def cluster_mean_scale(cluster_size: object, icc: object) -> float:
    """The standard deviation of a planned cluster's mean, over that of one row, given `cluster_size` and `icc`."""
    size, share = planned_clusters(cluster_size, icc)
    return float((share + (1 - share) / size) ** 0.5)
