"""The t statistic of normal data in clusters, from a mixed model."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import attrs
import numpy as np

from eqkit._errors import ConvergenceError, InputError
from eqkit.interfaces import Fitted, Interval, Note, Outcome, Parameter, ReportTable, Table, require
from eqkit.modelling._clusters import Clusters
from eqkit.modelling._student import LinkedStudentData, StudentData
from eqkit.modelling.mixed._components import MixedFit
from eqkit.modelling.mixed._random_effects import fit_random_effects
from eqkit.modelling.mixed._slopes import Columns, populations
from eqkit.modelling.mixed._visits import fit_visits
from eqkit.numerics import Array, Index, Mask, student_upper_quantile

_AT_ZERO = (
    "The clusters agree more closely than their rows would lead one to expect, and the mixed model has no usable "
    "maximum. Negative variances were raised to 0 instead, which errs on the safe side."
)
_NEGATIVE = "A variance is negative, which means that the clusters agree more closely than their rows would suggest."
_FEW_DF = (
    "The clusters give fewer than 2 degrees of freedom, so the interval is very wide. More clusters would help most."
)
_SHARED = "Some clusters hold rows of both groups. The groups were fitted apart all the same, which loses power."
_NO_MAXIMUM = "The mixed model has no maximum, as where one visit's values follow from the others'. Keep fewer visits."


@attrs.frozen(eq=False)
class ClusteredData(LinkedStudentData):
    """A reduction of normal data in clusters, with Kenward and Roger's (1997) t statistic. It is its own pivot.

    Attributes
    ----------
    clusters
        The `Clusters` of each data set.
    components
        The variance components, each after its name. They are NaN where the design cannot tell one from the others.
    is_exact
        Where the t test is exact, as it is in a balanced design.
    coefficients
        The fitted coefficients, each after its name, where there are several.
    covariates
        How each covariate entered, in words.
    cautions, suspicions
        Its notes and its doubts.
    """

    clusters: Any
    components: tuple[tuple[str, Array], ...]
    is_exact: Mask
    cautions: tuple[Note, ...] = ()
    suspicions: tuple[Note, ...] = ()
    coefficients: tuple[tuple[str, Array], ...] = ()
    covariates: Mapping[str, str] = attrs.field(factory=dict)

    @classmethod
    def of_samples(
        cls, samples: Sequence[Array], labels: Sequence[Table | None], parameter: Parameter, *, equal_var: bool = True
    ) -> Self:
        """A mean or a difference of means, from one or two `samples` on the link scale of the `parameter`.

        `labels` is the column `CLUSTER`. Where it has two entries for one sample, that holds the differences of pairs.
        Without `equal_var`, each sample has components of its own.
        """
        tables = [table for table in labels if table is not None]
        if len(tables) < len(labels):
            raise InputError("A summary does not say how its rows were clustered, so cluster= needs all the rows.")
        if len(samples) == 1:
            if (tables[0].values != tables[-1].values).any():
                raise InputError("The two rows of a pair lie in different clusters, but a pair must lie within one.")
            ones = np.ones((1, samples[0].shape[1], 1))
            return cls.of_regression(samples[0], ones, np.zeros(ones.shape[:2]), tables[0], parameter)[0]
        n, groups = tuple(each.shape[1] for each in samples), (tables[0].label or "first", tables[1].label or "second")
        joined = attrs.evolve(tables[0], values=np.hstack([table.values for table in tables]))
        sides = np.repeat([1.0, -1.0], n)[None]
        matrix = np.stack([(sides - sides.mean()) / 2, np.ones_like(sides)], axis=2)
        data = cls.of_regression(np.hstack(samples), matrix, sides, joined, parameter, groups, equal_var=equal_var)[0]
        return attrs.evolve(data, linked=attrs.evolve(data.linked, n=n))

    @classmethod
    def of_regression(
        cls,
        response: Array,
        matrix: Array,
        tested: Array,
        labels: Table,
        parameter: Parameter,
        groups: tuple[str, str] | None = None,
        *,
        equal_var: bool = True,
        covariates: Array | None = None,
        trend: Array | None = None,
        visits: Table | None = None,
    ) -> tuple[Self, Array]:
        """The first coefficient of a regression, and them all.

        Parameters
        ----------
        response, matrix
            The columns of the matrix are orthogonal.
        tested, groups
            The tested covariate as it was given. For two named groups, it is 1 in the first and -1 in the second.
        labels
            The column `CLUSTER`.
        parameter
            The coefficient is on its link scale.
        equal_var
            Without it, groups that have clusters of their own get components of their own.
        covariates
            The columns as they were given, among which a product's group is looked for.
        trend, visits
            The column whose slopes the groups compare, or that of the visits at one of which they are compared.
        """
        size, rows = response.shape
        scales = np.abs(matrix).max(axis=1)
        columns = matrix / scales[:, None]
        # The fit is most accurate on what least squares leaves, at unit size.
        plain = (response[:, None] @ columns)[:, 0] / (columns**2).sum(axis=1)
        left = response - (columns @ plain[:, :, None])[:, :, 0]
        unit = np.abs(left).max(axis=1, keepdims=True)
        unit = unit * np.sqrt(((left / unit) ** 2).mean(axis=1, keepdims=True))
        table = np.dstack([np.broadcast_to(columns, (size, *columns.shape[1:])), left / unit])

        clusters = np.empty(size, object)
        fits: list[tuple[Index, MixedFit]] = []
        for sets, own in Clusters.designs(labels, tested, matrix, groups):
            clusters[sets] = own
            try:
                if visits is None:
                    given = Columns(*(_of_set(each, sets[0]) for each in (matrix, covariates, trend)))
                    fit = fit_random_effects(populations(own, table[sets], given, equal_var=equal_var))
                else:
                    codes = visits.values[sets[0], :, 0].astype(np.intp)
                    fit = fit_visits(own, table[sets], codes, (visits.levels or ((),))[0] or (), equal_var=equal_var)
            except InputError as error:
                error.datasets = tuple(sets.tolist())
                raise
            fits.append((sets, fit))

        order = np.concatenate([sets for sets, _ in fits]).argsort()
        figures = [(*fit.estimate, fit.is_raised, np.full(len(sets), fit.is_by_group)) for sets, fit in fits]
        beta, errors, df, is_exact, is_raised, is_apart = (
            np.concatenate(each)[order] for each in zip(*figures, strict=True)
        )
        require(np.isfinite(errors), _NO_MAXIMUM, ConvergenceError)
        coefficients = (plain + beta * unit) / scales
        # With components for each group, a balanced design gives Welch's test on one figure for each cluster.
        stand_in = "welch" if is_apart.any() else None
        student = StudentData(rows, coefficients[:, 0], errors * unit[:, 0] / scales[:, 0], df, stand_in=stand_in)

        components: dict[str, Array] = {}
        for sets, fit in fits:
            for name, values in fit.components.items():
                components.setdefault(name, np.full(size, np.nan))[sets] = values * unit[sets, 0] ** 2
        variances = [values for name, values in components.items() if name.startswith("variance between")]
        cautions = (
            Note(_AT_ZERO, is_raised),
            Note(_FEW_DF, df < 2),
            Note(_NEGATIVE, np.nanmin([np.zeros(size), *variances], axis=0) < 0),
            Note(_SHARED, is_apart & _are_shared(clusters, fits)),
        )
        data = cls(student, parameter, clusters, tuple(components.items()), is_exact, cautions, clusters[0].doubts)
        return data, coefficients

    @property
    def stand_in(self) -> str | None:
        """The name of the approximation, unless the t test is exact."""
        return self.linked.stand_in if self.is_exact.all() else "kenward-roger"

    def inverted(self, tail: float) -> Interval[Array]:
        """The t interval with the probability `tail` beyond each end."""
        reach = student_upper_quantile(tail, self.df) * self.linked.standard_error
        return Interval(*(self.parameter.unlink(self.linked.estimate + side * reach) for side in (-1, 1)))

    def notes(self) -> tuple[Note, ...]:
        """Its `cautions`."""
        return self.cautions

    def doubts(self) -> tuple[Note, ...]:
        """Its `suspicions`."""
        return self.suspicions

    def fitted_model(self) -> Fitted:
        """The coefficients and the variance components."""
        coefficients = self.coefficients or ((self.parameter.name, self.estimate),)
        return Fitted(dict(coefficients + self.components), None, self.covariates)

    def report_tables(self, outcome: Outcome, index: int) -> Iterator[ReportTable]:
        """The clusters, the variance components and the t test of the data set at `index`, whatever the `outcome`."""
        yield self.clusters[index].table()
        rows = [(name, values[index]) for name, values in self.components if not np.isnan(values[index])]
        yield ReportTable("variance_components", "Variance components, by REML", ("component", "estimate"), rows)
        yield self.linked.table(
            index, (self.linked.stand_in or "exact") if self.is_exact[index] else "Kenward and Roger"
        )


def _of_set(values: Array | None, place: int) -> Any:
    """Those of one data set, where one entry may stand for all."""
    return None if values is None else values[min(place, len(values) - 1)]


def _are_shared(clusters: Any, fits: list[tuple[Index, MixedFit]]) -> Mask:
    """The data sets in which some cluster holds both groups."""
    found = np.zeros(len(clusters), bool)
    for sets, _ in fits:
        own = clusters[sets[0]]
        found[sets] = own.groups is not None and any(map(own.varying, range(len(own.levels))))
    return found
