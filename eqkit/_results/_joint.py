"""How the decisions of a composite's parts combine, with the risk of any false claim held to alpha.

Alpha flows through a tree of graphs: a test that rejects passes its share on. A *unit* is what stands as one test in
that flow.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from eqkit._errors import InputError
from eqkit._results._graph import Graph
from eqkit.numerics import Array, Mask

Path: TypeAlias = tuple[str, ...]
"""The names that lead to a part through nested composites."""


class Verdict(NamedTuple):
    """A decision before any correction from above, for one data set or a batch. A composite's has a graph and parts.

    In a plan, so many data sets as `spared` were decided without running the test.
    """

    reject: Any
    pvalue: Any
    graph: Graph | None = None
    parts: Mapping[str, "Verdict"] = {}
    joint: "Joint | None" = None
    spared: int = 0

    @property
    def is_unit(self) -> bool:
        """Whether it makes no claim that outlives its own failure."""
        return self.graph is None or (not self.graph.claims_apart and all(part.is_unit for part in self.parts.values()))


class Joint(NamedTuple):
    """A decision and its p-value after correction, and whether the rule above lets it claim anything.

    `parts` is empty where the correction does not reach inside.
    """

    reject: Any
    pvalue: Any
    permitted: Any
    parts: tuple["Joint", ...] = ()


def combine(graph: Graph, alpha: float, parts: Mapping[str, Verdict], *, decisions_only: bool = False) -> Joint:
    """With `decisions_only`, as in a plan, an adjusted p-value only says on which side of alpha it lies."""
    shapes = {name: np.shape(part.reject) for name, part in parts.items()}
    if len(set(shapes.values())) > 1:
        raise InputError(f"The parts' batches of data sets have different shapes: {shapes}.")
    without = [name for name, part in parts.items() if part.pvalue is None]
    if graph.rule == "all_of":
        reject = np.all([part.reject for part in parts.values()], axis=0)
        own = [
            Joint(part.reject, _scaled(part.pvalue, share), np.ones_like(reject))
            for part, share in zip(parts.values(), graph.weights, strict=True)
        ]
        pvalue = None if without else np.max([part.pvalue for part in own], axis=0)
        return Joint(reject, pvalue, np.ones_like(reject), tuple(own))
    if without:
        raise InputError(f"{graph.rule} needs a p-value from every part, but part {without[0]!r} has none.")
    whole = Verdict(None, None, graph, parts)
    adjusted = 1.0 * _left_open(whole, alpha) if decisions_only else _adjusted_pvalues(whole)
    return _corrected(whole, iter(adjusted), alpha, np.ones(shapes.popitem()[1], bool))


def _scaled(pvalue: Any, share: float) -> Any:
    """The least alpha of the whole at which a part with this share of it rejects."""
    return pvalue if pvalue is None or share == 1 else np.minimum(pvalue / share, 1.0)


def claims(node: Verdict, joint: Joint) -> Iterator[tuple[Path, Mask]]:
    """Where each part, at any depth, rejects once the rule has had its say."""
    for (name, part), own in zip(node.parts.items(), joint.parts, strict=True):
        inner = own if own.parts else part.joint or own
        yield (name,), (inner if part.graph else part).reject & own.permitted
        yield from (((name, *path), rejects & own.permitted) for path, rejects in claims(part, inner))


def reached(whole: Verdict, joint: Joint, alpha: float) -> Iterator[tuple[Path, Mask]]:
    """Where each unit was tested at all: it rejects, or holds some alpha once all rejections have passed theirs on."""
    paths, pvalues = zip(*_unit_pvalues(whole, joint), strict=True)
    is_open = np.array(pvalues) >= alpha
    shares = np.array(_flow(whole, is_open, is_gate=False)[0])
    return zip(paths, ~is_open | (shares > 0), strict=True)


def _unit_pvalues(node: Verdict, joint: Joint) -> Iterator[tuple[Path, Array]]:
    for (name, part), own in zip(node.parts.items(), joint.parts, strict=True):
        inner = [((), own.pvalue)] if part.is_unit else _unit_pvalues(part, own)
        yield from (((name, *path), pvalue) for path, pvalue in inner)


def _units(node: Verdict) -> Iterator[Verdict]:
    for part in node.parts.values():
        yield from [part] if part.is_unit else _units(part)


def _adjusted_pvalues(whole: Verdict) -> Array:
    """For each unit, the least alpha at which it rejects. One after another, the most significant is settled."""
    pvalues = np.array([unit.pvalue for unit in _units(whole)], float)
    places = np.arange(len(pvalues)).reshape(-1, *[1] * (pvalues.ndim - 1))
    is_open, adjusted, reached = np.ones(pvalues.shape, bool), np.empty_like(pvalues), np.zeros(pvalues.shape[1:])
    for _ in pvalues:
        shares = np.array(_flow(whole, is_open, is_gate=False)[0])
        # An open unit without any alpha is settled last, and a settled one never again.
        needed = np.divide(pvalues, shares, out=np.where(is_open, 1e300, np.inf), where=shares > 0)
        reached = np.maximum(reached, needed.min(axis=0).clip(max=1.0))
        settled = places == needed.argmin(axis=0)
        adjusted = np.where(settled, reached, adjusted)
        is_open &= ~settled
    return adjusted


def _left_open(whole: Verdict, alpha: float) -> Mask:
    """For each unit and data set of a batch, whether it fails to reject. All that can reject do so at once."""
    pvalues = np.array([unit.pvalue for unit in _units(whole)], float)
    is_open = np.ones(pvalues.shape, bool)
    changed = np.arange(pvalues.shape[1])
    while len(changed):
        # Many data sets have rejected the same units, and so have the same shares.
        packed = np.ascontiguousarray(np.packbits(is_open[:, changed], axis=0).T)
        _, firsts, kinds = np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True, return_inverse=True)
        shares = np.array(_flow(whole, is_open[:, changed[firsts]], is_gate=False)[0])
        rejects = pvalues[:, changed] < alpha * shares[:, kinds.ravel()]
        is_open[:, changed] &= ~rejects
        changed = changed[rejects.any(axis=0) & is_open[:, changed].any(axis=0)]
    return is_open


def _flow(node: Verdict, is_open: Mask, *, is_gate: bool) -> tuple[list[Array], Array]:
    """Of the alpha that enters a composite, the share that each unit holds, and the share that comes out.

    A gate has tests waiting behind it. An any_of that is one passes each rejected part's share on to them, so it
    cannot also hand that share to its other parts.
    """
    assert node.graph is not None
    graph, held, passed, start = node.graph, [], [], 0
    for part, edges in zip(node.parts.values(), graph.edges, strict=True):
        if part.is_unit:
            shares, out = [1.0 * is_open[start]], 1.0 * ~is_open[start]
        else:
            is_followed = is_gate or (graph.rule != "any_of" and any(edges))
            shares, out = _flow(part, is_open[start : start + len(list(_units(part)))], is_gate=is_followed)
        held.append(shares)
        passed.append(out)
        start += len(shares)
    outs = np.stack(passed, axis=-1)
    if graph.rule == "all_of":
        entering, leaving = np.broadcast_to(graph.weights, outs.shape), outs.min(axis=-1)
    else:
        if graph.rule == "any_of":
            outs = outs if is_gate else 1.0 * (outs > 1 - 1e-12)
            graph = graph._replace(edges=tuple((0.0,) * len(held) for _ in held)) if is_gate else graph
        entering = graph.entering(outs)
        leaving = (sum(graph.weights) - (entering * (1 - outs)).sum(axis=-1)).round(14).clip(0, 1)
    return [share * entering[..., place] for place, shares in enumerate(held) for share in shares], leaving


def _corrected(node: Verdict, adjusted: Iterator[Array], alpha: float, has_whole_alpha: Mask) -> Joint:
    assert node.graph is not None
    parts, claims_apart = [], node.graph.claims_apart
    has_whole_alpha = has_whole_alpha & (not claims_apart)
    for part in node.parts.values():
        if part.is_unit:
            pvalue = next(adjusted)
            joint = Joint(part.reject & (pvalue < alpha), pvalue, None)
            # A composite that fails keeps what its own rule allows, if it was given all the alpha that it assumed.
            permitted = joint.reject | has_whole_alpha
        else:
            joint = _corrected(part, adjusted, alpha, has_whole_alpha)
            permitted = joint.reject | (node.graph.rule != "any_of")
        parts.append(joint._replace(permitted=permitted))
        if node.graph.rule == "in_sequence":
            has_whole_alpha = has_whole_alpha & _passes_all(part, joint)
    rejects, pvalues = np.array([part.reject for part in parts]), np.array([part.pvalue for part in parts])
    if claims_apart:
        return Joint(rejects.any(axis=0), pvalues.min(axis=0), None, tuple(parts))
    return Joint(rejects.all(axis=0), pvalues.max(axis=0), None, tuple(parts))


def _passes_all(node: Verdict, joint: Joint) -> Any:
    """A graph whose weights add up to less than 1 never does."""
    is_whole = node.graph is None or sum(node.graph.weights) > 1 - 1e-12
    return np.all([joint.reject, *map(_passes_all, node.parts.values(), joint.parts)], axis=0) & is_whole
