"""The model `agreement`, for the limits of agreement of Bland and Altman (1986)."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, Self

import attrs
import numpy as np
from scipy import special

from eqkit import InputError, Summary
from eqkit.interfaces import (
    CheckedOptions,
    Fitted,
    HasExactPivot,
    HasStudent,
    Interval,
    Layout,
    Outcome,
    Parameter,
    ReportTable,
    Table,
    as_number,
    require,
)
from eqkit.modelling import CLUSTER, StudentMixture, differences, log_scale_doubt, moments, planned_clusters
from eqkit.numerics import Array, Tails, noncentral_t_quantile, noncentral_t_tails
from eqkit_everyday._count_outside import HasDifferences
from eqkit_everyday._limits_of_agreement import LimitsOfAgreement
from eqkit_everyday._repeated_agreement import RepeatedDifferences

_LAYOUT = Layout(samples=(1, 2), paired=True, summaries=(Summary,), columns=(CLUSTER,))

_NEEDS_NORMAL = (
    "Several readings of each subject need normal differences, so say normal=True if they are. Otherwise keep one pair "
    "of each subject, chosen without looking at its values."
)


@attrs.frozen(eq=False)
class Differences(LimitsOfAgreement):
    """The mean and sd on the link scale, where the limits lie `z` sds from the mean. It is its own pivot.

    `values` are the differences themselves on that scale, unless they are taken to be normal.
    """

    n: int
    mean: Array
    sd: Array
    z: float
    parameter: Parameter
    pairs: tuple[Array, Array] | None
    values: Array | None

    @property
    def statistic(self) -> Array:
        return self.mean / self.sd * math.sqrt(self.n)

    def tails(self, value: Array) -> Tails:
        """The upper tail tests that the lower limit is at the value, and the lower tail that the upper limit is."""
        root = math.sqrt(self.n)
        with np.errstate(over="ignore"):
            t = (self.mean - self.parameter.link(value)) / self.sd * root
        lower, upper = (noncentral_t_tails(side * t, self.n - 1, self.z * root).log_upper for side in (-1, 1))
        return Tails(lower, upper)

    def fitted_model(self) -> Fitted:
        if self.values is None:
            limits = self.mean + np.array([[-self.z], [self.z]]) * self.sd
        else:
            limits = np.quantile(self.values, special.ndtr([-self.z, self.z]), axis=1)
        low, high = self.parameter.unlink(limits)
        spread = "sd of logs" if self.parameter.kind == "ratio" else "sd"
        return Fitted({"mean": self.estimate, spread: self.sd, "lower limit": low, "upper limit": high})

    def report_tables(self, outcome: Outcome, index: int) -> Iterator[ReportTable]:
        alpha, root, rows = outcome.problem.alpha, math.sqrt(self.n), []
        for name, z in (("lower limit", -self.z), ("mean", 0.0), ("upper limit", self.z)):
            steps = np.append(z, noncentral_t_quantile(np.array([alpha, 1 - alpha]), self.n - 1, z * root) / root)
            figures = self.mean[index] + steps * self.sd[index]
            if self.values is not None and z:
                figures = _quantile_with_interval(self.values[index], float(special.ndtr(z)), alpha)
            rows.append((name, *self.parameter.unlink(figures)))
        title = f"Limits of agreement, with {100 * (1 - 2 * alpha):g}% intervals"
        yield ReportTable("limits", title, ("quantity", "estimate", "low", "high"), rows)


def _quantile_with_interval(values: Array, share: float, alpha: float) -> Array:
    """The ends are ordered values, or infinite where there are too few."""
    n = len(values)
    ordered = np.concatenate([[-np.inf], np.sort(values), [np.inf]])
    # The number of values below the true quantile is binomial.
    at_most = special.bdtr(np.arange(n + 1), n, share)
    low = np.searchsorted(at_most, alpha, side="right")
    high = np.searchsorted(at_most, 1 - alpha) + 1
    return np.array([np.quantile(values, share), ordered[low], ordered[high]])


@attrs.frozen(kw_only=True)
class Agreement(CheckedOptions):
    """The agreement of two methods on single readings. It shows that nearly all differences lie within the margin.

    It takes pairs, their differences, or a summary of those. The estimate is the mean difference. By default
    the test counts the differences outside the margin, which needs no distribution but at least 59 pairs. With
    `normal`, `cluster` may name subjects who each have several pairs.

    Parameters
    ----------
    content
        The share of the differences that must lie within the margin, as a fraction.
    normal
        True states that the differences are normal, as a summary does. The claim is then that their central share lies
        within the margin, and the interval runs between the outer confidence bounds of the limits of agreement.
    ratio
        The margin is for the ratios within pairs, as suits errors that grow with the reading.
    """

    name: ClassVar[str] = "agreement"

    content: float = 0.95
    normal: bool | None = None
    ratio: bool = False

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if 1 < as_number("content", self.content) < 100:
            raise InputError(f"content is a fraction: write {self.content:g}% as {self.content / 100:g}.")
        as_number("content", self.content, above=0, below=1)

    @property
    def parameter(self) -> Parameter:
        share = f"{'central' if self.normal else 'nearest'} {100 * self.content:g}% of the"
        if self.ratio:
            return Parameter(f"{share} ratios", "ratio", (0, math.inf), 1.0, "the estimate is their geometric mean")
        return Parameter(f"{share} differences", "difference", neutral=0.0, units="the estimate is their mean")

    @property
    def layout(self) -> Layout:
        return attrs.evolve(_LAYOUT, summaries=(), takes_logs=True) if self.ratio else _LAYOUT

    @property
    def default_test(self) -> str:
        return "tost" if self.normal else "count-outside"

    @property
    def unavailable(self) -> dict[type, str]:
        if self.normal:
            return {HasDifferences: "with normal=True only their mean and spread are kept"}
        return dict.fromkeys(
            [HasExactPivot, HasStudent], "that needs normal differences, so say normal=True if they are"
        )

    def for_summaries(self) -> Self:
        return self if self.normal else attrs.evolve(self, normal=True)

    def assumed(self, outcome: Outcome) -> str:
        return f"normal {'logs of the ratios' if self.ratio else 'differences'}" if self.normal else "no distribution"

    @property
    def _z(self) -> float:
        return float(-special.ndtri((1 - self.content) / 2))

    def margin_doubts(self, margin: Interval[float]) -> Iterator[str]:
        if not self.ratio and (doubt := log_scale_doubt(margin, "a difference", "ratio")):
            yield doubt

    def reduce(self, *samples: Any, cluster: tuple[Table | None, ...] = ()) -> Differences | RepeatedDifferences:
        if isinstance(samples[0], Table):
            # A plan's draws have a row for each subject.
            size, subjects, readings = samples[0].values.shape
            labels = Table(
                np.broadcast_to(np.arange(subjects).repeat(readings)[:, None], (size, subjects * readings, 1))
            )
            return self.reduce(*(each.values.reshape(size, -1) for each in samples), cluster=(labels,))
        if len(samples) == 2 and any(isinstance(sample, Summary) for sample in samples):
            raise InputError("Agreement needs one summary, of the differences, and not one of each method.")
        for sample in samples if self.ratio else ():
            require(sample > 0, "With ratio=True all values must be positive.", by_row=True)
        pairs = (samples[0].copy(), samples[1].copy()) if len(samples) == 2 else None
        if pairs:
            within = differences(*pairs, log=self.ratio)
            values = self.parameter.link(pairs[0]) - self.parameter.link(pairs[1])
        else:
            values = np.log(samples[0]) if self.ratio else samples[0]
            within = moments(values)
        require(within.sd > 0, f"The {'ratios' if self.ratio else 'differences'} are constant, so they show no spread.")
        if cluster:
            return RepeatedDifferences.of(values, self._subjects(cluster), self._z, self.parameter, pairs)
        kept = None if self.normal else np.array(values)
        return Differences(within.n, within.mean, within.sd, self._z, self.parameter, pairs, kept)

    def _subjects(self, cluster: tuple[Table | None, ...]) -> Array:
        labels, partners = cluster[0], cluster[-1]
        if not self.normal:
            raise InputError(_NEEDS_NORMAL)
        if labels is None or partners is None or labels.values.shape[2] > 1 or (labels.values != partners.values).any():
            raise InputError("For agreement, cluster= names one column of subjects, and each pair belongs to one.")
        return labels.values[:, :, 0]

    def linked_differences(self, data: Differences) -> Array:
        assert data.values is not None
        return data.values

    def chance_outside(self, margin: Interval[float], at: float, *, sd: float, **clusters: Any) -> float:
        if planned_clusters(clusters.get("cluster_size"), clusters.get("icc"))[0] > 1:
            raise InputError(_NEEDS_NORMAL)
        low, high = self.parameter.link(np.clip(margin, *self.parameter.bounds)) - self.parameter.link(np.array(at))
        sd = as_number("sd", sd, above=0)
        return float(special.ndtr(low / sd) + special.ndtr(-high / sd))

    def exact_pivot(self, data: Differences) -> Differences:
        return data

    def row_cost(self, nuisance: Mapping[str, Any]) -> float:
        return 8.0 if nuisance.get("cluster_size") else 0.0

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        sd: float,
        cluster_size: int | None = None,
        icc: float | None = None,
    ) -> tuple[Any, ...]:
        """The true mean difference, or geometric mean ratio, is `at`.

        Parameters
        ----------
        sd
            The true standard deviation of the differences, or of the natural logs of the ratios.
        cluster_size, icc
            The pairs of each subject, and the share of that variance that lies between subjects. n then counts those.
        """
        readings, share = planned_clusters(cluster_size, icc)
        scores = rng.standard_normal((size, n[0], readings))
        if readings > 1:
            scores = math.sqrt(1 - share) * scores + math.sqrt(share) * rng.standard_normal((size, n[0], 1))
        linked = self.parameter.link(np.array(at)) + as_number("sd", sd, above=0) * scores
        pair = (self.parameter.unlink(linked), self.parameter.unlink(np.zeros_like(linked)))
        return tuple(Table(each) if readings > 1 else each[:, :, 0] for each in pair)

    def student_mixture(self, n: tuple[int, ...], *, sd: float, **clusters: Any) -> StudentMixture | None:
        if planned_clusters(clusters.get("cluster_size"), clusters.get("icc"))[0] > 1:
            return None
        single = StudentMixture.single(as_number("sd", sd, above=0) / math.sqrt(n[0]), n[0] - 1)
        return attrs.evolve(single, noncentrality=self._z * math.sqrt(n[0]))

    @property
    def true_limits(self) -> Callable[..., Array] | None:
        return self._central_limits if self.normal else None

    def _central_limits(self, at: float, *, sd: float, **_: object) -> Array:
        reach = self._z * as_number("sd", sd, above=0) * np.array([-1, 1])
        return self.parameter.unlink(self.parameter.link(np.array(at)) + reach)
