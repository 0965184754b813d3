"""Finds plugins and looks up their pieces by name."""

import threading
import warnings
from collections.abc import Mapping
from importlib import metadata
from typing import Any, TypeVar

from eqkit._errors import InputError, PluginWarning, fault, unknown
from eqkit._pieces._entry import MEMBERS, Entry, Kind, check_piece, kind_of
from eqkit._pieces._plugins import Plugin, StillImporting, checked_plugin, claimed_twice, installed_plugin
from eqkit.interfaces import Approximation, Model, Test

Piece = TypeVar("Piece")

BY_HAND = "eqkit.register"


class Registry:
    """Models, tests and approximations by name.

    Parameters
    ----------
    installed
        Load the plugins of the ``eqkit`` entry-point group, on first use. With False it starts empty.
    """

    def __init__(self, *, installed: bool = True) -> None:
        self._claims: dict[Kind, dict[str, list[Entry]]] = {kind: {} for kind in MEMBERS}
        self._plugins: list[Plugin] = []
        self._failures: dict[str, str] = {}
        self._pending: list[metadata.EntryPoint] | None = None if installed else []
        self._lock = threading.RLock()

    @property
    def failures(self) -> Mapping[str, str]:
        """The installed plugins that could not be loaded, each with the reason."""
        self._load()
        return dict(self._failures)

    def model(self, name: str, /, **options: Any) -> Model:
        """Build a model from its name and options."""
        model: Model = self.entry("model", name).build(options)
        return model

    def test(self, name: str, /, **options: Any) -> Test:
        """Build a test from its name and options."""
        test: Test = self.entry("test", name).build(options)
        return test

    def approximation(self, name: str, /, **options: Any) -> Approximation:
        """Build an approximation from its name and options."""
        approximation: Approximation = self.entry("approximation", name).build(options)
        return approximation

    def entries(self, kind: Kind) -> list[Entry]:
        """Every piece of one kind in order of name, each with its `name`, `plugin` and `options`."""
        self._load()
        return [entry for _, claims in sorted(self._claims[kind].items()) for entry in claims]

    def entry(self, kind: Kind, name: str) -> Entry:
        """The piece with this name."""
        entry = entry_if_any(self, kind, name) if isinstance(name, str) else None
        if entry is None:
            failed = "".join(f" Plugin {key!r} failed to load: {why}" for key, why in self.failures.items())
            raise InputError(unknown(kind, name, self._claims[kind]) + failed)
        return entry

    def register(self, piece: Piece, /, *, replace: bool = False) -> Piece:
        """Make a model, test or approximation, or a class of them, known by its `name`.

        A name that is taken is an error unless `replace` is True.
        """
        kind, name = kind_of(piece), getattr(piece, "name", None)
        if kind is None or not isinstance(name, str):
            raise InputError(f"Only a model, test or approximation with a name can be registered: {piece!r}.")
        if not isinstance(piece, type):
            check_piece(kind, piece)
        entry = Entry(kind, name, BY_HAND, piece)
        self._load()
        with self._lock:
            if not replace:
                self._refuse_clash(entry, "Choose another name, or pass replace=True.")
            self._claims[kind][name] = [entry]
        return piece

    def add_plugin(self, plugin: object, name: str) -> None:
        """Add the pieces of a module or object that implements the hooks, without installing it."""
        checked = checked_plugin(plugin, name)
        entries = checked.entries()
        self._load()
        with self._lock:
            for entry in entries:
                self._refuse_clash(entry, "Rename one of them.")
            for entry in entries:
                self._claim(entry)
            self._plugins.append(checked)

    def _refuse_clash(self, entry: Entry, advice: str) -> None:
        for holder in self._claims[entry.kind].get(entry.name, ()):
            if holder.source is not entry.source:
                raise claimed_twice(entry.kind, entry.name, holder.plugin, entry.plugin, advice)

    def _load(self) -> None:
        """A plugin may ask for a model while it loads, which comes back here and goes on with the others."""
        failed, waiting = [], []
        with self._lock:
            if self._pending is None:
                self._pending = list(metadata.entry_points(group="eqkit"))
            while self._pending:
                point = self._pending.pop(0)
                try:
                    plugin = installed_plugin(point)
                    entries = plugin.entries()
                except StillImporting:
                    waiting.append(point)
                except (Exception, SystemExit) as error:
                    self._failures[point.value] = fault(error)
                    failed.append(point.value)
                else:
                    self._plugins.append(plugin)
                    for entry in entries:
                        self._claim(entry)
            self._pending += waiting
        for name in failed:
            warnings.warn(f"Plugin {name!r} failed to load: {self._failures[name]}", PluginWarning, stacklevel=2)

    def _claim(self, entry: Entry) -> None:
        """A clash is raised when the name is asked for, so that all other names stay usable."""
        claims = self._claims[entry.kind].setdefault(entry.name, [])
        if not any(holder.source is entry.source for holder in claims):
            claims.append(entry)


def loaded_plugins(registry: Registry) -> list[Plugin]:
    registry._load()
    return list(registry._plugins)


def entry_if_any(registry: Registry, kind: Kind, name: str) -> Entry | None:
    """The piece with this name, or None if there is none."""
    registry._load()
    claims = registry._claims[kind].get(name, [])
    if len(claims) > 1:
        raise claimed_twice(kind, name, claims[0].plugin, claims[1].plugin)
    return claims[0] if claims else None


default_registry = Registry()


def model(name: str, /, **options: Any) -> Model:
    """Build a model from its name and options.

    Examples
    --------
    >>> import eqkit
    >>> eqkit.model("gamma-shape").parameter.name
    'shape'
    """
    return default_registry.model(name, **options)


def test(name: str, /, **options: Any) -> Test:
    """Build a test from its name and options, for a procedure or to build another test on.

    Examples
    --------
    >>> import eqkit
    >>> eqkit.test("significance", alternative="greater").name
    'significance'
    """
    return default_registry.test(name, **options)


# Keeps pytest from collecting it in any module that imports it.
test.__test__ = False  # type: ignore[attr-defined]


def approximation(name: str, /, **options: Any) -> Approximation:
    """Build an approximation from its name and options.

    Examples
    --------
    >>> import eqkit
    >>> eqkit.approximation("saddlepoint", form="barndorff-nielsen")
    Saddlepoint(form='barndorff-nielsen')
    """
    return default_registry.approximation(name, **options)


def register(piece: Piece, /, *, replace: bool = False) -> Piece:
    """Make a `piece`, which is a model, test or approximation, known by its name in this process, and return it.

    A name that is taken is an error unless `replace` is True.
    """
    return default_registry.register(piece, replace=replace)
