"""The graphs of Bretz et al. (2009): each part starts with a share of alpha, and passes it on if it rejects."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np

from eqkit._errors import InputError, unknown
from eqkit.interfaces import as_number
from eqkit.numerics import Array

Rule: TypeAlias = Literal["all_of", "any_of", "in_sequence", "graph"]

_ROUNDING = 1e-9


class Graph(NamedTuple):
    """In the order of the parts. An `all_of` has no edges, and its weights are its parts' alphas over the largest."""

    rule: Rule
    weights: tuple[float, ...]
    edges: tuple[tuple[float, ...], ...]

    @classmethod
    def of_rule(cls, rule: Rule, count: int) -> Self:
        weights, edges = {
            "all_of": (np.ones(count), np.zeros((count, count))),
            "any_of": (np.full(count, 1 / count), (1 - np.eye(count)) / max(count - 1, 1)),
            "in_sequence": (np.eye(count)[0], np.eye(count, k=1)),
        }[rule]
        return cls(rule, tuple(weights.tolist()), tuple(map(tuple, edges.tolist())))

    @classmethod
    def checked(cls, names: Sequence[str], weights: object, edges: object) -> Self:
        initial = _shares(names, weights, "The weights")
        if not any(initial):
            raise InputError("The weights are all 0, so no part could ever reject.")
        if not isinstance(edges, Mapping):
            raise InputError("edges must map each part to the shares that it passes on, as in {'a': {'b': 1}}.")
        _require_parts(names, edges, "edges")
        rows = tuple(_shares(names, edges.get(name, {}), f"The edges from {name!r}") for name in names)
        for place, name in enumerate(names):
            if rows[place][place]:
                raise InputError(f"Part {name!r} has an edge to itself, but it can only pass alpha to other parts.")
        return cls("graph", initial, rows)

    @property
    def claims_apart(self) -> bool:
        """Whether a part's claim stands though others fail. The composite then rejects when any part does."""
        return self.rule in ("any_of", "graph")

    def entering(self, passed: Array) -> Array:
        """The share of alpha that reaches each part, given the share of its own that each has `passed` on.

        The last axis runs over the parts. The shares e solve e = w + (e passed) G, which is Bretz's update at once.
        """
        if self.rule == "any_of" and np.any(self.edges):
            # Holm's rule shares alpha equally among the parts that are left.
            left = np.sum(passed < 1, axis=-1, keepdims=True)
            return np.broadcast_to(1 / np.maximum(left, 1), passed.shape)
        flows, identity = passed[..., None, :] * np.transpose(self.edges), np.eye(len(self.weights))
        # Alpha circles for ever among parts that have all rejected and lead only to each other, unless a little leaks.
        is_trapped = np.linalg.slogdet(identity - flows)[1] < -30
        flows = flows * np.where(is_trapped, 1 - 1e-12, 1.0)[..., None, None]
        shares = np.linalg.solve(identity - flows, np.array(self.weights)[:, None])[..., 0]
        return np.where(shares > 1e-15, shares, 0.0)


def _shares(names: Sequence[str], given: object, what: str) -> tuple[float, ...]:
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must map the names of parts to shares of alpha, as in {{{names[0]!r}: 1}}.")
    _require_parts(names, given, what.lower()[:1] + what[1:])
    shares = {name: as_number(f"{what}: the share of {name!r}", given[name]) for name in given}
    if negative := [name for name, share in shares.items() if share < 0]:
        raise InputError(f"{what} give {negative[0]!r} a negative share.")
    if (total := sum(shares.values())) > 1 + _ROUNDING:
        listed = ", ".join(f"{name} {share:g}" for name, share in shares.items())
        raise InputError(f"{what} add up to {total:.10g} ({listed}). They are fractions, and may add up to at most 1.")
    return tuple(shares.get(name, 0.0) for name in names)


def _require_parts(names: Sequence[str], given: Mapping[object, object], where: str) -> None:
    if strangers := [name for name in given if name not in names]:
        raise InputError(unknown(f"part in {where}:", str(strangers[0]), names))
