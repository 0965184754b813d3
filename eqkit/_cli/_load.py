"""--load, which makes the pieces in a user's own file known to one command."""

import importlib.util
import sys
import traceback
from pathlib import Path
from types import ModuleType

from eqkit._cli._parser import UsageError
from eqkit._errors import InputError, fault
from eqkit._pieces._entry import kind_of
from eqkit._pieces._registry import Registry, entry_if_any


def load_files(words: list[str], registry: Registry) -> list[str]:
    """Run the file of each --load among the `words`, and return the other words."""
    others = []
    remaining = iter(words)
    for word in remaining:
        flag, has_value, value = word.partition("=")
        if flag != "--load":
            others.append(word)
            continue
        name = value if has_value else next(remaining, "")
        if not name.endswith(".py"):
            raise UsageError("--load needs the name of a Python file, such as models.py.")
        _register(_imported(Path(name)), name, registry)
    return others


def _imported(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"There is no file {str(path)!r} to load.")
    # Under its own name, a file called numbers.py would hide Python's module.
    spec = importlib.util.spec_from_file_location(f"eqkit_loaded_{path.stem}", path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == spec.origin]
        where = f" at line {lines[-1]}" if lines else ""
        raise InputError(f"The file {str(path)!r} failed{where}: {fault(error)}") from error
    return module


def _register(module: ModuleType, name: str, registry: Registry) -> None:
    """Through its hooks if it has any, and else each piece that a variable holds."""
    members = vars(module)
    if any(key.startswith("eqkit_") and callable(value) for key, value in members.items()):
        registry.add_plugin(module, name)
        return
    for piece in members.values():
        kind = kind_of(piece)
        if kind is None or not isinstance(getattr(piece, "name", None), str):
            continue
        holder = entry_if_any(registry, kind, piece.name)
        # A piece that the file only fetched or imported has a holder already.
        is_foreign = isinstance(piece, type) and piece.__module__ != module.__name__
        is_fetched = holder is not None and (holder.source is piece or holder.source is type(piece))
        if not (is_foreign or is_fetched or (holder is not None and not holder.required and holder.specimen is piece)):
            registry.register(piece)
