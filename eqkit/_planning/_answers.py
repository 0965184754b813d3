"""Numbers that also say how they were found."""

from collections.abc import Mapping
from typing import Any, Self

from eqkit._plain import plain
from eqkit._report import figure


class Power(float):
    """The probability of rejecting.

    Attributes
    ----------
    method : "exact" or "simulation"
    standard_error : float
        0 for an exact answer.
    replications, failures : int
        The simulated data sets, and those of them that could not be tested. These count as not rejected.
    n, at
        As assumed.
    """

    method: str
    standard_error: float
    replications: int
    failures: int
    n: Any
    at: Any

    @classmethod
    def of(cls, value: float, n: Any, at: Any, replications: int = 0, failures: int = 0) -> Self:
        power = cls(min(max(value, 0.0), 1.0))
        power.method = "simulation" if replications else "exact"
        power.standard_error = (power * (1 - power) / replications) ** 0.5 if replications else 0.0
        power.replications, power.failures, power.n, power.at = replications, failures, n, at
        return power

    def report(self) -> str:
        how = "exact"
        if self.replications:
            how = f"by simulation of {self.replications} data sets, standard error {self.standard_error:.2g}"
            how += f"; {self.failures} could not be tested and count as not rejected" if self.failures else ""
        sizes = f"one sample of {self.n}" if isinstance(self.n, int) else f"n = {figure(self.n)}"
        return f"Power {self:.4g} with {sizes} and a true value of {figure(self.at)} ({how})."

    def to_dict(self) -> dict[str, Any]:
        names = ("method", "standard_error", "replications", "failures", "n", "at")
        return {"power": float(self)} | {name: plain(getattr(self, name)) for name in names}

    def __str__(self) -> str:
        return self.report()

    def __format__(self, specification: str) -> str:
        return format(float(self), specification)


class _Planned:
    """The smallest samples that reach a power.

    Attributes
    ----------
    n : int or tuple of int
        The size of each sample, as `Procedure.power` takes it.
    power : Power
        What those sizes give.
    target : float
    """

    n: Any
    power: Power
    target: float
    notes: tuple[str, ...]

    @property
    def method(self) -> str:
        return self.power.method

    def report(self) -> str:
        return " ".join(
            [f"Sample size {figure(self.n)} for a power of {self.target:g}.", self.power.report(), *self.notes]
        )

    def to_dict(self) -> dict[str, Any]:
        return self.power.to_dict() | {"target": self.target, "notes": list(self.notes)}


class SampleSize(_Planned, int):
    """The size of each of equal samples."""


class SampleSizes(_Planned, tuple[int, ...]):
    """The sizes of unequal samples, or of samples in an allocation that was asked for."""


def planned(n: tuple[int, ...], power: Power, target: float, notes: Mapping[str, bool], *, as_tuple: bool) -> Any:
    answer = SampleSizes(n) if as_tuple else SampleSize(n[0])
    answer.n, answer.power, answer.target = (n if len(n) > 1 else n[0]), power, target
    answer.notes = tuple(note for note, applies in notes.items() if applies)
    return answer
