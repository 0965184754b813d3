"""The four ways to join procedures."""

from collections.abc import Mapping
from typing import Any

from eqkit._errors import InputError
from eqkit._procedures._composition import Composite, Part
from eqkit._procedures._procedure import Procedure
from eqkit._results import Graph, Rule


def _checked(rule: Rule, unnamed: tuple[Any, ...], parts: Mapping[str, Any]) -> tuple[tuple[str, Part], ...]:
    if unnamed or not parts or not isinstance(parts, Mapping):
        example = "{'mean': first, 'spread': second}, ..." if rule == "graph" else "mean=first, spread=second"
        raise InputError(f"{rule} takes named parts, as in {rule}({example}).")
    for name, part in parts.items():
        if not isinstance(part, Procedure | Composite):
            raise InputError(f"Part {name!r} must be a Procedure or a composite, not {type(part).__name__}.")
        if not isinstance(name, str):
            raise InputError(f"The name of a part must be a string, not {name!r}.")
        if name in ("axis", "nan_policy"):
            raise InputError(f"A part cannot be named {name!r}, which is an argument of every procedure.")
    if rule != "all_of" and len({part.alpha for part in parts.values()}) > 1:
        levels = ", ".join(f"{name} has {part.alpha:g}" for name, part in parts.items())
        raise InputError(f"The parts of {rule} must share one alpha, which is then the composite's: {levels}.")
    return tuple(parts.items())


def _compose(rule: Rule, unnamed: tuple[Any, ...], parts: Mapping[str, Any]) -> Composite:
    checked = _checked(rule, unnamed, parts)
    shape = Graph.of_rule(rule, len(checked))
    if rule == "all_of":
        alphas = [part.alpha for _, part in checked]
        shape = shape._replace(weights=tuple(alpha / max(alphas) for alpha in alphas))
    return Composite(shape, checked)


def graph(
    parts: Mapping[str, Part], *, weights: Mapping[str, float], edges: Mapping[str, Mapping[str, float]] | None = None
) -> Composite:
    """Tests each part at its share of alpha, which it passes on if it rejects (Bretz et al. 2009).

    The risk of any false claim is at most alpha, however the parts depend on each other. The composite itself rejects
    when any part does.

    Parameters
    ----------
    parts
        Procedures or composites with one alpha, by name.
    weights
        The fraction of alpha that each part starts with. They add up to at most 1, and a part that is left out has 0.
    edges
        For each part, the fractions of its share that go to other parts once it rejects. They add up to at most 1.

    Examples
    --------
    >>> import eqkit
    >>> test = eqkit.Procedure("normal-difference", margin=1)
    >>> parts = {"sepal": test.on(column="Sepal.Width"), "petal": test.on(column="Petal.Length")}
    >>> trial = eqkit.graph(parts, weights={"sepal": 0.8, "petal": 0.2}, edges={"sepal": {"petal": 1}})
    >>> result = trial(data=eqkit.datasets.load("iris"), group="Species", groups=("versicolor", "virginica"))
    >>> result["sepal"].reject, result["petal"].reject
    (True, False)
    """
    checked = _checked("graph", (), parts)
    return Composite(Graph.checked(list(parts), weights, {} if edges is None else edges), checked)


def all_of(*unnamed: Any, **parts: Part) -> Composite:
    """Rejects when every part does (Berger 1982). The p-value is the largest, and needs no correction.

    The `parts` are procedures or composites, each under a name. An `unnamed` one is refused. Each may have its own
    alpha. The composite's is then the largest, and its p-value scales each part's up to that.

    Examples
    --------
    >>> import eqkit
    >>> mean = eqkit.Procedure("normal-difference", margin=1.0)
    >>> spread = eqkit.Procedure("variance-ratio", margin=(0.25, 4))
    >>> both = eqkit.all_of(mean=mean, spread=spread)
    >>> result = both(eqkit.Summary(40, 10.1, 1.0), eqkit.Summary(30, 10.0, 1.2))
    >>> print(result.conclusion, result["spread"].conclusion)
    equivalent equivalent
    """
    return _compose("all_of", unnamed, parts)


def any_of(*unnamed: Any, **parts: Part) -> Composite:
    """Rejects when at least one part does after the correction of Holm (1979).

    The `parts` are procedures or composites with one alpha, each under a name. An `unnamed` one is refused.
    """
    return _compose("any_of", unnamed, parts)


def in_sequence(*unnamed: Any, **parts: Part) -> Composite:
    """Tests the parts in order at the full alpha, and claims none after the first that fails.

    The composite itself rejects when it gets through them all.

    The `parts` are procedures or composites with one alpha, each under a name. An `unnamed` one is refused.
    """
    return _compose("in_sequence", unnamed, parts)
