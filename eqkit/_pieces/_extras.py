"""What plugins offer to the command line besides pieces. Their hooks are called only when it asks."""

from typing import NamedTuple

from eqkit._errors import InputError, fault, unknown
from eqkit._pieces._plugins import claimed_twice
from eqkit._pieces._registry import Registry, loaded_plugins


class Extra(NamedTuple):
    kind: str
    name: str
    plugin: str
    source: object


class Extras:
    """All the papers, or all the commands.

    Attributes
    ----------
    claims
        For each name, the offers. More than one is a clash.
    failures
        A sentence for each plugin whose hook failed.
    """

    def __init__(self, registry: Registry, kind: str) -> None:
        self.kind = kind
        self.failures: list[str] = []
        offered: dict[str, list[Extra]] = {}
        for plugin in loaded_plugins(registry):
            try:
                offers = list(plugin.offers(kind))
            except (Exception, SystemExit) as error:
                self.failures.append(f"Plugin {plugin.name!r} failed to offer its {kind}s: {fault(error)}")
                continue
            for name, source in offers:
                rivals = offered.setdefault(name, [])
                if not any(rival.source is source for rival in rivals):
                    rivals.append(Extra(kind, name, plugin.name, source))
        self.claims = dict(sorted(offered.items()))
        self._unloaded = [f"Plugin {name!r} failed to load: {why}" for name, why in registry.failures.items()]

    def find(self, name: str, known: list[str]) -> Extra:
        """The one offer with this name. `known` has the names to suggest if there is none."""
        if name not in self.claims:
            raise InputError(" ".join([unknown(self.kind, name, known), *self._unloaded, *self.failures]))
        first, *others = self.claims[name]
        if others:
            raise claimed_twice(self.kind, name, first.plugin, others[0].plugin)
        return first
