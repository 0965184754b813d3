"""The model `deming`, with the jackknife of Linnet (1993)."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

from eqkit.interfaces import Fitted, Layout, Note, Outcome, Parameter, as_number, require
from eqkit.modelling import StudentData
from eqkit.numerics import Array, student_upper_quantile

_NO_LINE = (
    "The two methods' readings do not clearly rise together, so they fix no line. Take specimens over a wider range, "
    "or more of them."
)


@attrs.frozen(eq=False)
class Line(StudentData):
    """The first method's readings `y` against the second's `x`, and the line through them."""

    y: Array
    x: Array
    intercept: Array
    slope: Array
    point: float | None

    def notes(self) -> Iterator[Note]:
        if self.point is not None:
            is_outside = (self.point < self.x.min(axis=1)) | (self.point > self.x.max(axis=1))
            yield Note(
                "The decision point lies outside the readings, where nothing shows that the line holds.", is_outside
            )

    def fitted_model(self) -> Fitted:
        tested = {} if self.point is None else {"bias": self.estimate}
        return Fitted(tested | {"slope": self.slope, "intercept": self.intercept})

    def draw(self, axes: Any, names: Sequence[str], outcome: Outcome) -> None:
        shown = np.append(self.x, [] if self.point is None else self.point)
        ends = np.array([shown.min(), shown.max()])
        axes.plot(self.x[0], self.y[0], "o", markersize=4, alpha=0.7, label="specimens")
        axes.plot(ends, self.intercept + self.slope * ends, label=f"Deming's line, with a slope of {self.slope[0]:.3g}")
        axes.plot(ends, ends, ":", color="0.4", label="no bias")
        if self.point is not None and outcome.problem.has_margin:
            allowed = self.point + np.clip(outcome.problem.margin, -np.ptp(ends), np.ptp(ends))
            axes.plot([self.point] * 2, allowed, color="tab:green", linewidth=6, alpha=0.35, label="margin")
        axes.set(xlabel=names[1], ylabel=names[0])


@attrs.frozen(kw_only=True)
class Deming:
    """The bias between two methods that both have errors. Without a decision point it is their slope.

    The samples are the two methods' readings of the same specimens, with the new method first.

    Parameters
    ----------
    error_ratio
        The variance of the first method's errors over that of the second's, as replicates show it. It has no default,
        since it can decide the verdict.
    decision_point
        The second method's reading at which the bias is tested, such as a clinical threshold.
    """

    name: ClassVar[str] = "deming"
    layout: ClassVar[Layout] = Layout(samples=(2,), paired=True, minimum=4)
    default_test: ClassVar[str] = "tost"

    error_ratio: float
    decision_point: float | None = None

    def __attrs_post_init__(self) -> None:
        as_number("error_ratio", self.error_ratio, above=0)
        if self.decision_point is not None:
            as_number("decision_point", self.decision_point)

    @property
    def parameter(self) -> Parameter:
        if self.decision_point is None:
            return Parameter("slope", "ratio", neutral=1.0, units="of the first method on the second")
        return Parameter(f"bias at {self.decision_point:g}", "difference", neutral=0.0, units="first - second")

    def assumed(self, outcome: Outcome) -> str:
        return f"a straight line, and errors whose variances are as {self.error_ratio:g} to 1"

    def reduce(self, y: Array, x: Array) -> Line:
        n = x.shape[1]
        centre_x, centre_y = x.mean(axis=1, keepdims=True), y.mean(axis=1, keepdims=True)
        unit = np.ptp(x, axis=1, keepdims=True)
        require((unit > 0) & (np.ptp(y, axis=1, keepdims=True) > 0), _NO_LINE)
        u, v = (x - centre_x) / unit, (y - centre_y) / unit
        products = np.array([u * u, v * v, u * v])
        sums = products.sum(axis=2, keepdims=True)
        # The sums without each pair in turn.
        others = sums - n / (n - 1) * products
        # Where the correlation may be 0, the line may point anywhere, and no standard error describes that.
        t = student_upper_quantile(0.025, np.array([n - 2.0]))
        is_clear = sums[2] > t / np.sqrt(n - 2 + t**2) * np.sqrt(sums[0] * sums[1])
        require(is_clear & (others[2] > 0), _NO_LINE)

        slope, slopes = self._slope(*sums), self._slope(*others)
        estimate = self._tested(slope, centre_x, centre_y)
        left_out = self._tested(slopes, centre_x - u * unit / (n - 1), centre_y - v * unit / (n - 1))
        error = math.sqrt(n - 1) * left_out.std(axis=1)
        require(
            (slopes.std(axis=1) > 1e-13 * slope[:, 0]), "The readings lie exactly on a line, so they show no error."
        )
        line = ((centre_y - slope * centre_x)[:, 0], slope[:, 0], self.decision_point)
        return Line(n, estimate[:, 0], error, np.array([n - 2.0]), y.copy(), x.copy(), *line, stand_in="jackknife")

    def _slope(self, xx: Array, yy: Array, xy: Array) -> Array:
        """The root of Deming's (1943) quadratic, in the form that does not cancel."""
        gap = yy - self.error_ratio * xx
        root = np.hypot(gap, 2 * math.sqrt(self.error_ratio) * xy)
        return np.where(gap > 0, (gap + root) / (2 * xy), 2 * self.error_ratio * xy / (root + np.abs(gap)))

    def _tested(self, slope: Array, centre_x: Array, centre_y: Array) -> Array:
        if self.decision_point is None:
            return slope
        return centre_y - self.decision_point + slope * (self.decision_point - centre_x)

    def approximate_pivot(self, data: Line) -> Line:
        return data

    def sample(
        self,
        rng: np.random.Generator,
        n: tuple[int, ...],
        size: int,
        at: float,
        *,
        sd: float,
        span: tuple[float, float],
        slope: float = 1.0,
    ) -> tuple[Array, Array]:
        """The sample size n counts the specimens.

        Parameters
        ----------
        sd
            The standard deviation of the second method's errors.
        span
            The least and the greatest true value. The specimens are drawn evenly between them.
        slope
            The true slope, where `at` is the bias at a decision point.
        """
        ends = [as_number("Each end of span", end) for end in np.ravel(span)]
        require(np.array([len(ends) == 2 and ends[0] < ends[1]]), "span must be the least and the greatest true value.")
        true = rng.uniform(ends[0], ends[1], (size, n[0]))
        point = self.decision_point
        line = at * true if point is None else point + at + as_number("slope", slope, above=0) * (true - point)
        errors = as_number("sd", sd, above=0) * rng.standard_normal((2, size, n[0]))
        return line + math.sqrt(self.error_ratio) * errors[0], true + errors[1]
