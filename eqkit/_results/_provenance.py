"""What it takes to repeat an answer: the call, the formulas, the seed, the version and the data's fingerprint."""

import math
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import xxhash

from eqkit._errors import printable
from eqkit._results._graph import Graph

# A larger table of settings is left out of the call.
_MOST_SHOWN = 400
# How a procedure is applied to the data, which the reader must have.
ON_TABLE, ON_SAMPLES = "(data=table)", "(*samples)"
VERSION = "eqkit version"


class Code(str):
    """Python source, which a call holds without quotation marks."""

    __slots__ = ()


def literal(value: object) -> str:
    if isinstance(value, Code):
        return value
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{literal(key)}: {literal(each)}" for key, each in value.items()) + "}"
    if isinstance(value, float):
        return repr(float(value)) if math.isfinite(value) else f"float('{value}')"
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(literal, value))}{',' * (len(value) == 1)})"
    if isinstance(value, np.ndarray | np.generic) and value.size <= _MOST_SHOWN:
        return literal(value.tolist())
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        frozen: Any = value
        return call(f"scipy.stats.{frozen.dist.name}", *frozen.args, **frozen.kwds)
    if isinstance(value, int):
        return repr(value if isinstance(value, bool) else int(value))
    if isinstance(value, str) or value is None:
        return repr(value)
    return getattr(value, "_code", f"<{type(value).__name__}>")


def call(function: str, /, *arguments: object, **keywords: object) -> Code:
    """Keywords that are None are left out, as their default."""
    given = {name: value for name, value in keywords.items() if value is not None}
    named = [f"{name}={literal(value)}" for name, value in given.items()]
    if not all(map(str.isidentifier, given)):
        named = [f"**{literal(given)}"]
    return Code(f"{function}({', '.join([*map(literal, arguments), *named])})")


def composite_call(graph: Graph, parts: Mapping[str, Code]) -> Code:
    if graph.rule != "graph":
        return call(f"eqkit.{graph.rule}", **parts)
    edges = {
        name: {to: share for to, share in zip(parts, row, strict=True) if share}
        for name, row in zip(parts, graph.edges, strict=True)
    }
    return call("eqkit.graph", parts, weights=dict(zip(parts, graph.weights, strict=True)), edges=edges)


def fingerprint_of(items: Iterable[object]) -> str:
    """A hash of the numbers and labels that were tested, in their order. The file's format plays no part.

    It is taken at every call, since the user may change the data later, so it must be far quicker than any test.
    """
    digest = xxhash.xxh3_128()
    for item in items:
        if isinstance(item, np.ndarray):
            digest.update(repr(item.shape).encode())
            digest.update(np.ascontiguousarray(item.T, "<f8").data)
        else:
            digest.update(ascii(item).encode())
    return f"xxh128:{digest.hexdigest()}"


class Provenance(NamedTuple):
    """`procedure` builds the test, and `use` runs it. `formulas` are those of the derived models, by name."""

    procedure: Code
    formulas: Mapping[str, str]
    seed: object = None
    use: str = ""
    fingerprint: str | None = None

    @classmethod
    def joined(cls, procedure: Code, parts: "Iterable[Provenance]", use: str = "") -> "Provenance":
        """That of a whole with these `parts`. The call holds each part's own seed."""
        parts = list(parts)
        formulas = {name: text for part in parts for name, text in part.formulas.items()}
        seed = next((part.seed for part in parts if part.seed is not None), None)
        fingerprints = [part.fingerprint for part in parts if part.fingerprint]
        return cls(
            procedure, formulas, seed, use or parts[0].use, fingerprint_of(fingerprints) if fingerprints else None
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "call": self.procedure + self.use,
            "formula": "\n".join(f"{name}: {text}" for name, text in self.formulas.items()) or None,
            "seed": self.seed,
            "version": version(),
            "fingerprint": self.fingerprint,
        }

    def in_words(self) -> dict[str, str]:
        labels = {"version": VERSION, "fingerprint": "fingerprint of the data"}
        found = {labels.get(key, key): str(value) for key, value in self.to_dict().items() if value is not None}
        return {label: "\n".join(map(printable, text.split("\n"))) for label, text in found.items()}


@cache
def version() -> str:
    from importlib import metadata

    return metadata.version("eqkit")
