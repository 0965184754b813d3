"""The hooks through which a plugin offers its pieces.

A plugin is a module named in the ``eqkit`` entry-point group. Each hook returns a mapping from names to
factories, usually classes, whose keyword arguments are the piece's options. A ready-made piece may stand in
for its factory. Hooks only register: no computation runs through them.
"""

from collections.abc import Callable, Mapping

import pluggy

from eqkit.interfaces import Approximation, Model, Test

hookimpl = pluggy.HookimplMarker("eqkit")
_hookspec = pluggy.HookspecMarker("eqkit")


@_hookspec
def eqkit_models() -> Mapping[str, Callable[..., Model] | Model]:  # type: ignore[empty-body]
    """Offer models by name."""


@_hookspec
def eqkit_tests() -> Mapping[str, Callable[..., Test] | Test]:  # type: ignore[empty-body]
    """Offer tests by name."""


@_hookspec
def eqkit_approximations() -> Mapping[str, Callable[..., Approximation] | Approximation]:  # type: ignore[empty-body]
    """Offer approximations by name."""
