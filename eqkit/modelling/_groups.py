"""Normal samples as a plan assumes them."""

import math

import attrs
import numpy as np

from eqkit._errors import InputError
from eqkit.interfaces import as_number
from eqkit.modelling._moments import Moments
from eqkit.modelling._student import StudentData
from eqkit.numerics import Array, exp_remainder


def per_sample(name: str, value: object, n: tuple[int, ...]) -> tuple[float, ...]:
    """Check a positive nuisance `value` that is given once or for each sample, and return one for each.

    `name` is what a message calls it, and `n` holds the sample sizes.
    """
    values = tuple(value) if isinstance(value, tuple | list | np.ndarray) and np.ndim(value) else (value,) * len(n)
    if len(values) != len(n):
        raise InputError(f"{name} must be one number, or one for each of the {len(n)} sample(s), not {value!r}.")
    return tuple(as_number(name, entry, above=0) for entry in values)


@attrs.frozen(eq=False)
class StudentMixture:
    """How an estimated standard error varies, as a mixture of multiples of one chi variable.

    The estimate itself is normal and independent of it. Welch's test is such a mixture over the share of the sum of
    squares that falls to each sample.

    Attributes
    ----------
    error
        The true standard error of the linked estimate.
    df
        The degrees of freedom of the chi variable.
    weights
        The chance of each component. They are the nodes of a quadrature, in order.
    scales
        In each component the estimated error is ``scale * error * sqrt(chi-squared / df)``.
    test_df
        The degrees of freedom that the test uses in each component.
    noncentrality
        For a claim about quantiles that lie this many true errors either side of the mean. There is then one component.
    groups
        For Welch's test, the samples behind it, so that a plan can correlate several such tests.
    """

    error: float
    df: float
    weights: Array
    scales: Array
    test_df: Array
    noncentrality: float = attrs.field(default=0.0, kw_only=True)
    groups: "NormalGroups | None" = attrs.field(default=None, kw_only=True)

    @staticmethod
    def single(error: float, df: float) -> "StudentMixture":
        """That of a statistic that is exactly Student's t."""
        return StudentMixture(error, df, np.array([1.0]), np.array([1.0]), np.array([float(df)]))


@attrs.frozen
class NormalGroups:
    """One or two independent normal samples to plan with: their sizes and their true standard deviations.

    The first has the mean `at`, and the second has the mean 0.

    Attributes
    ----------
    n
        The size of each sample.
    sds
        The true standard deviation of each sample.
    """

    n: tuple[int, ...]
    sds: tuple[float, ...]

    @property
    def pooled_sd(self) -> float:
        """The root of the variances' mean, weighted by their degrees of freedom."""
        dfs = [count - 1 for count in self.n]
        return math.hypot(*(sd * math.sqrt(df / sum(dfs)) for sd, df in zip(self.sds, dfs, strict=True)))

    def sample(self, rng: np.random.Generator, size: int, at: float) -> tuple[Array, ...]:
        """The observations of `size` data sets."""
        return tuple(rng.normal(mean, sd, (size, count)) for count, mean, sd in self._groups(at))

    def sample_moments(self, rng: np.random.Generator, size: int, at: float) -> list[Moments]:
        """Draws each sample's mean and standard deviation directly, which costs the same at any n."""
        drawn = []
        for count, mean, sd in self._groups(at):
            error = rng.normal(0.0, sd / math.sqrt(count), size)
            variance = rng.chisquare(count - 1, size) / (count - 1)
            drawn.append(Moments(count, np.array([mean]), error, sd * np.sqrt(variance)))
        return drawn

    def sample_reduction(
        self, rng: np.random.Generator, size: int, at: float, *, equal_var: bool = True
    ) -> StudentData:
        """The t statistic of those draws."""
        first, *others = self.sample_moments(rng, size, at)
        return StudentData.two_samples(first, *others, equal_var=equal_var) if others else StudentData.one_sample(first)

    def student_design(self, *, equal_var: bool = True) -> tuple[float, float] | None:
        """The true standard error and the degrees of freedom, where the statistic is exactly Student's t."""
        n, sds = self.n, self.sds
        if len(n) == 2 and not (equal_var and sds[0] == sds[1]):
            return None
        return sds[0] * math.sqrt(sum(1 / size for size in n)), sum(n) - len(n)

    def student_mixture(self, *, equal_var: bool = True) -> StudentMixture:
        """How the standard error varies, also for Welch's test and for pooling variances that differ."""
        if (design := self.student_design(equal_var=equal_var)) is not None:
            return StudentMixture.single(*design)
        df = np.array(self.n, float) - 1
        weights, variances = _variance_shares(*df)
        error = math.hypot(*(sd / math.sqrt(count) for count, sd in zip(self.n, self.sds, strict=True)))
        first, second = (
            Moments(count, np.zeros(1), np.zeros(1), sd / error * np.sqrt(variance))
            for count, sd, variance in zip(self.n, self.sds, variances, strict=True)
        )
        data = StudentData.two_samples(first, second, equal_var=equal_var)
        test_df = np.broadcast_to(data.df, weights.shape)
        return StudentMixture(
            error, df.sum(), weights, data.standard_error, test_df, groups=None if equal_var else self
        )

    def _groups(self, at: float) -> list[tuple[int, float, float]]:
        return list(zip(self.n, (at, 0.0)[: len(self.n)], self.sds, strict=True))


def _variance_shares(df1: float, df2: float) -> tuple[Array, tuple[Array, Array]]:
    """A quadrature over two independent chi-squared variables, each over its df, given that their sum is its mean.

    The first one's share of the sum has a beta distribution. The trapezoid rule runs over the log odds of that share,
    in steps that widen towards the tails.
    """
    # With few degrees of freedom the share has long tails, over which the power changes abruptly.
    steps = np.linspace(-4.2, 4.2, 421 if min(df1, df2) < 6 else 61)
    log_ratio = np.sinh(steps) * math.sqrt(2 / df1 + 2 / df2)
    p, q = df1 / (df1 + df2), df2 / (df1 + df2)
    log_density = -(df1 + df2) / 2 * np.log1p(q * exp_remainder(-p * log_ratio) + p * exp_remainder(q * log_ratio))
    weights = np.exp(log_density) * np.cosh(steps)
    kept = weights > 1e-15
    ratio = np.exp(log_ratio[kept])
    second = 1 / (q + p * ratio)
    return weights[kept] / weights[kept].sum(), (ratio * second, second)
