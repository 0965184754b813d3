"""The survival curve of Kaplan and Meier (1958)."""

from typing import Any, NamedTuple, Self

import numpy as np

from eqkit.interfaces import require
from eqkit.numerics import Array, Mask


def events_of(times: Array, codes: Array | None) -> Mask:
    """Where a lifetime was seen to end. Times that these models cannot take are refused."""
    require(times >= 0, "The lifetimes must not be negative. Give them unlogged.", by_row=True)
    if codes is None:
        return np.ones(times.shape, bool)
    require(codes >= 0, "This model takes no left-censored values. Use 'weibull-regression' for those.", by_row=True)
    return np.asarray(codes == 1)


class Curve(NamedTuple):
    """Each data set's `times` in order, and where they `ended`. Tied events come one by one, before tied losses."""

    times: Array
    ended: Mask

    @classmethod
    def of(cls, times: Array, ended: Mask) -> Self:
        order = np.lexsort((~ended, times), axis=1)
        return cls(np.take_along_axis(times, order, 1), np.take_along_axis(ended, order, 1))

    @property
    def at_risk(self) -> Array:
        return np.arange(self.times.shape[1], 0, -1, dtype=float)

    @property
    def survival(self) -> Array:
        """Just after each time."""
        return np.asarray(np.cumprod(1 - self.ended / self.at_risk, axis=1), float)

    def draw(self, axes: Any, name: str) -> None:
        """A tick marks each time that is censored."""
        times, ended, survival = self.times[0], self.ended[0], self.survival[0]
        (line,) = axes.step(np.append(0, times), np.append(1, survival), where="post", label=name)
        axes.plot(times[~ended], survival[~ended], "|", color=line.get_color())
        axes.set(xlabel="time", ylabel="share without the event", ylim=(-0.02, 1.02))
