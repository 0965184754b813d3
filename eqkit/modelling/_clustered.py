"""The t statistic of normal data in clusters, from a mixed model."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import attrs
import numpy as np

from eqkit._errors import InputError
from eqkit.interfaces import Fitted, Interval, Note, Outcome, Parameter, ReportTable, Table
from eqkit.modelling._clusters import Clusters
from eqkit.modelling._components import MixedEstimate, VarianceComponents
from eqkit.modelling._nesting import nested_blocks
from eqkit.modelling._student import STATE_EQUAL_VAR, LinkedStudentData, StudentData, limited_df
from eqkit.numerics import Array, Mask, student_upper_quantile

# With negative components, the df can collapse as V nears singularity. Below this share of those at 0, 0 stands in.
_LEAST_SHARE_OF_DF = 0.5
_FEW_SHARED = 8
_AT_ZERO = (
    "The clusters agree more closely than their rows would lead one to expect, and the mixed model has no usable "
    "maximum. Negative variances were raised to 0 instead, which errs on the safe side."
)
_NEGATIVE = "A variance is negative, which means that the clusters agree more closely than their rows would suggest."
_FEW_DF = (
    "The clusters give fewer than 2 degrees of freedom, so the interval is very wide. More clusters would help most."
)
_SHARED = "A few clusters hold rows of both groups. The groups were fitted apart all the same, which loses power."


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
        data = cls.of_regression(np.hstack(samples), matrix, sides, joined, parameter, groups)[0]
        # Where most clusters hold both groups, the one model already gives each group a variance between them.
        outermost = data.clusters[0]
        if not equal_var and 2 * outermost.varying(0) <= outermost.levels[0].max():
            try:
                apart = [cls.of_samples([each], [own], parameter) for each, own in zip(samples, tables, strict=True)]
            except InputError as error:
                error.explain(f"Each group needs clusters of its own to show its spread. {STATE_EQUAL_VAR}")
                raise
            data = data._from_groups(apart, groups)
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
    ) -> tuple[Self, Array]:
        """The first coefficient of a regression of the `response` on a `matrix` with orthogonal columns, and them all.

        `tested` is that covariate as it was given. For `groups`, it is 1 in the first and -1 in the second. `labels` is
        the column `CLUSTER`, and the coefficient is on the link scale of the `parameter`.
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
        clusters, places, fits = np.empty(size, object), [], []
        for sets, own in Clusters.designs(labels, tested, matrix, groups):
            clusters[sets] = own
            places.append(sets)
            try:
                fits.append(_Design.of(own, table[sets]).fitted())
            except InputError as error:
                error.datasets = tuple(sets.tolist())
                raise
        order = np.concatenate(places).argsort()
        beta, errors, df, is_exact, is_raised, phi = (np.concatenate(each)[order] for each in zip(*fits, strict=True))
        coefficients = (plain + beta * unit) / scales
        student = StudentData(rows, coefficients[:, 0], errors * unit[:, 0] / scales[:, 0], df)
        sources = zip(_sources(clusters[0].names), (phi * unit**2).T, strict=True)
        components = tuple((name, values) for name, values in sources if not np.isnan(values).all())
        cautions = (
            Note(_AT_ZERO, is_raised),
            Note(_FEW_DF, df < 2),
            Note(_NEGATIVE, np.asarray((phi[:, :-1:3] < 0).any(axis=1))),
        )
        return cls(student, parameter, clusters, components, is_exact, cautions, clusters[0].doubts), coefficients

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

    def _from_groups(self, apart: list[Self], groups: tuple[str, str]) -> Self:
        """Satterthwaite's rule joins them, which in a balanced design is Welch's test on the clusters' means."""
        first, second = (each.linked for each in apart)
        error = np.hypot(first.standard_error, second.standard_error)
        df = 1 / sum((each.standard_error / error) ** 4 / each.df for each in (first, second))
        df = limited_df(np.asarray(df), np.column_stack([first.df, second.df]))
        components = tuple(
            (f"{name} in {group}", values)
            for group, each in zip(groups, apart, strict=True)
            for name, values in each.components
        )
        cautions = (
            Note(_AT_ZERO, np.logical_or.reduce([np.asarray(each.cautions[0].where) for each in apart])),
            Note(_FEW_DF, np.asarray(df < 2)),
            Note(_SHARED, np.array([each.varying(0) > 0 for each in self.clusters])),
        )
        student = StudentData(None, first.estimate - second.estimate, error, df, stand_in="welch")
        is_exact = apart[0].is_exact & apart[1].is_exact
        return attrs.evolve(self, linked=student, components=components, is_exact=is_exact, cautions=cautions)


def _sources(names: Sequence[str]) -> list[str]:
    kinds = ("variance between labels of {}", "variance of the effect between labels of {}", "their covariance for {}")
    return [*(kind.format(name) for name in names for kind in kinds), "residual variance"]


class _Design(NamedTuple):
    """The model of data sets that share a design, with the components that this can tell apart.

    `basis` takes those to the components of `nested_blocks`. `levels` has each level's places among them.
    """

    model: VarianceComponents
    basis: Array
    levels: list[list[int]]
    slope_scale: float
    most_df: float

    @classmethod
    def of(cls, clusters: Clusters, table: Array) -> "_Design":
        tested, count = clusters.tested, 1 + 3 * len(clusters.levels)
        low, high = tested.min(), tested.max()
        is_binary = ((tested == low) | (tested == high)).all()
        centre, spread = ((low + high) / 2, (high - low) / 2 or 1.0) if is_binary else (tested.mean(), tested.std())
        has_slopes = [clusters.varying(level) > 0 for level in range(len(clusters.levels))]
        model = VarianceComponents(nested_blocks(table, (tested - centre) / spread, clusters.levels, has_slopes))
        kept, is_shown = model.identified(np.eye(count)[:1])
        axes, columns, levels = np.eye(count), [np.eye(count)[0]], []
        for level, (name, codes) in enumerate(zip(clusters.names, clusters.levels, strict=True)):
            a, b, c = range(1 + 3 * level, 4 + 3 * level)
            if not is_shown[a]:
                raise InputError(
                    f"There are too few clusters in column {name!r}: the fitted terms use up all {codes.max() + 1}, "
                    "so none shows how they vary. Leave out covariates that are the same within each cluster."
                )
            if a in kept and has_slopes[level]:
                own = [axes[k] for k in (a, b, c) if k in kept and (k != c or codes.max() >= 2)]
            else:
                # The intercept alone. A slope that merges with what lies within the clusters is counted there.
                own = [(axes[a] + axes[b]) / 2] * (a in kept or b in kept)
            levels.append(list(range(len(columns), len(columns) + len(own))))
            columns += own
        # A covariance that rests on a few clusters with both groups makes far too much of those with only one.
        shared, most_df = clusters.varying(0), np.inf
        if 2 <= shared < _FEW_SHARED and shared <= clusters.levels[0].max():
            most_df = shared - 1
        slope_scale = spread / (2 if clusters.groups else 1)
        return cls(model.combined(np.array(columns)), np.array(columns), levels, slope_scale, most_df)

    def fitted(self) -> tuple[Array, Array, Array, Mask, Mask, Array]:
        """Coefficients, standard error, df, where the test is exact, where variances were raised, and those."""
        model = self.model
        moments = model.scored(np.eye(len(self.basis))[[0] * len(model.blocks[0].products)])
        count, within = model.blocks[0].counts[0, 0], model.blocks[0].products[:, 0, 0, 0]
        ridged = within[0, :-1, :-1] + 1e-12 * np.eye(within.shape[1] - 1)
        squares = within[:, -1, -1] - (np.linalg.solve(ridged, within[:, -1, :-1].T).T * within[:, -1, :-1]).sum(axis=1)
        # Newton's method would take many steps down to a tiny residual, which the rows within clusters show at once.
        moments[:, 0] = np.where(squares < 0.01 * count, squares / max(count, 1), moments[:, 0])
        start = self._raised(moments)
        if (start != moments).any():
            start = np.where(model.is_possible(moments)[:, None], moments, start)
        phi, converged = model.fit(start)
        raised = self._raised(np.where(converged[:, None], phi, moments))
        free = safe = model.kenward_roger(phi)
        if (raised != phi).any():
            safe = model.kenward_roger(raised)
        is_free = converged & (free.df >= _LEAST_SHARE_OF_DF * safe.df)
        is_free &= free.standard_error > 1e-5 * safe.standard_error
        beta, error, df, is_exact = MixedEstimate(
            *(np.where(is_free, x.T, y.T).T for x, y in zip(free, safe, strict=True))
        )
        variances = self._variances(np.where(is_free[:, None], phi, raised))
        return beta, error, df.clip(1, self.most_df), is_exact & is_free & (df <= self.most_df), ~is_free, variances

    def _raised(self, phi: Array) -> Array:
        """So that no level has a negative variance in any direction."""
        phi = phi.copy()
        phi[:, 0] = np.where(phi[:, 0] > 0, phi[:, 0], 1e-3)
        for first, *others in filter(None, self.levels):
            phi[:, first] = np.maximum(phi[:, first], np.linalg.norm(phi[:, others], axis=1))
        return phi

    def _variances(self, phi: Array) -> Array:
        """In the order of `_sources`. An effect is the tested coefficient, and the other variance is at its middle."""
        whole, absent, found = phi @ self.basis, np.full(len(phi), np.nan), []
        for level, own in enumerate(self.levels):
            a, b, c = whole.T[1 + 3 * level : 4 + 3 * level]
            has_slope = bool(own) and self.basis[own[0]].max() == 1
            found += [a + b if own else absent, (a - b) / self.slope_scale**2 if has_slope else absent]
            found += [c / self.slope_scale if self.basis[:, 3 + 3 * level].any() else absent]
        return np.column_stack([*found, phi[:, 0]])
