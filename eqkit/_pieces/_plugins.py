"""Imports plugins and calls their hooks, so that whatever goes wrong in one stays with it."""

import sys
import warnings
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import metadata
from typing import NamedTuple

import pluggy

from eqkit import hookspecs
from eqkit._errors import InputError, PluginWarning
from eqkit._pieces._entry import MEMBERS, Entry, check_piece


class StillImporting(Exception):
    """The plugin called eqkit while it was being imported, so its hooks may not exist yet."""


class Plugin(NamedTuple):
    """A plugin whose hooks fit. Each is called only when what it offers is wanted."""

    name: str
    hooks: pluggy.HookRelay

    def offers(self, kind: str) -> Iterator[tuple[str, object]]:
        hook = getattr(self.hooks, f"eqkit_{kind}s")
        offered = hook()
        if len(offered) < len(hook.get_hookimpls()):
            message = f"{hook.name} in plugin {self.name!r} returned None, so it offers nothing. Is a return missing?"
            warnings.warn(message, PluginWarning, stacklevel=2)
        for offer in offered:
            if not isinstance(offer, Mapping) or not all(isinstance(key, str) for key in offer):
                raise InputError(
                    f"{hook.name} in plugin {self.name!r} must return a mapping of names to {kind}s, "
                    f'such as {{"my-{kind}": My{kind.capitalize()}}}.'
                )
            yield from offer.items()

    def entries(self) -> list[Entry]:
        """Its models, tests and approximations."""
        entries = []
        for kind in MEMBERS:
            for name, source in self.offers(kind):
                if not callable(source):
                    check_piece(kind, source)
                entries.append(Entry(kind, name, self.name, source))
        return entries


def installed_plugin(point: metadata.EntryPoint) -> Plugin:
    packages = point.module.split(".")
    if any(_is_importing(".".join(packages[: depth + 1])) for depth in range(len(packages))):
        raise StillImporting
    try:
        plugin = point.load()
    except (ImportError, AttributeError) as error:
        # The plugin may have reached into a module that is only half imported.
        module = error.name if isinstance(error, ImportError) else getattr(error.obj, "__name__", None)
        if module and _is_importing(module):
            raise StillImporting from error
        raise
    return checked_plugin(plugin, point.value)


def _is_importing(module: str) -> bool:
    return bool(getattr(getattr(sys.modules.get(module), "__spec__", None), "_initializing", False))


def checked_plugin(plugin: object, name: str) -> Plugin:
    # A manager for each plugin pins a misspelt hook on the plugin that has it.
    manager = pluggy.PluginManager("eqkit")
    manager.add_hookspecs(hookspecs)
    try:
        manager.register(plugin, name)
        manager.check_pending()
    except pluggy.PluginValidationError as error:
        raise InputError(f"Plugin {name!r} does not fit eqkit's hooks: {error}") from error
    hooks = vars(manager.hook).values()
    if not any(hook.get_hookimpls() for hook in hooks):
        for hook in hooks:
            if hasattr(plugin, hook.name):
                raise InputError(
                    f"{hook.name} in plugin {name!r} is not marked as a hook. Put @eqkit.hookimpl above it."
                )
    return Plugin(name, manager.hook)


def is_built_in(module: str) -> bool:
    """Whether a module is one of the plugins that come with eqkit."""
    return module in _own_plugins()


@cache
def _own_plugins() -> frozenset[str]:
    distributions = metadata.distributions(name="eqkit")
    return frozenset(point.value for each in distributions for point in each.entry_points.select(group="eqkit"))


def claimed_twice(kind: str, name: str, first: str, second: str, advice: str = "") -> InputError:
    """The error for a name that the plugins `first` and `second` both offer."""
    advice = advice or "Rename one of them, or uninstall its plugin."
    return InputError(f"The {kind} name {name!r} is claimed by both {first} and {second}. {advice}")
