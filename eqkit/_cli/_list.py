"""`eqkit list`: the pieces, where each comes from, and which of them work together."""

import re
import textwrap
from collections.abc import Iterator
from typing import Any

from eqkit import datasets
from eqkit._cli._options import documentation
from eqkit._cli._output import Output, strict_json
from eqkit._cli._parser import Parser
from eqkit._errors import InputError, fault
from eqkit._pieces._combinations import working_combinations
from eqkit._pieces._entry import MEMBERS, Entry, options_of_comparison
from eqkit._pieces._plugins import is_built_in
from eqkit._pieces._registry import Registry
from eqkit.interfaces import check_choice

SUMMARY = "show the models, tests and approximations, or the details of one"
_WIDTH = 100


def execute(words: list[str], registry: Registry) -> Output:
    parser = Parser("list", "[NAME] [--json]", SUMMARY, ("eqkit list", "eqkit list gamma-shape", "eqkit list --json"))
    parser.add_argument("name", nargs="?", metavar="NAME", help="a model, test, approximation or data set")
    arguments = parser.read(words)
    entries = [entry for kind in MEMBERS for entry in registry.entries(kind)]
    wanted = arguments.name
    if wanted is not None:
        check_choice("name", wanted, {*(entry.name for entry in entries), *datasets.names()})
    # What a test works with is known only from the models.
    described = [(entry, _describe(entry, registry)) for entry in entries]
    content: dict[str, Any] = {
        f"{kind}s": [piece for entry, piece in described if entry.kind == kind and wanted in (None, entry.name)]
        for kind in MEMBERS
    }
    content["datasets"] = [
        {"name": name, "credit": datasets.credit(name)} for name in datasets.names() if wanted in (None, name)
    ]
    content["failed_plugins"] = dict(registry.failures)
    if arguments.json:
        return Output(strict_json(content))
    if wanted is None:
        return Output("\n".join(_overview(content)))
    models = [piece for entry, piece in described if entry.kind == "model"]
    lines = [line for entry, piece in described if entry.name == wanted for line in _details(entry, piece, models)]
    return Output("\n".join([*lines, *(_wrapped(dataset["credit"], 0) for dataset in content["datasets"])]))


def _describe(entry: Entry, registry: Registry) -> dict[str, Any]:
    description: dict[str, Any] = {
        "name": entry.name,
        "plugin": entry.plugin,
        "built_in": is_built_in(entry.plugin),
        "summary": documentation(entry.source)[0],
        "options": list(entry.options),
        "required": list(entry.required),
        "problem": None,
    }
    if entry.kind == "model":
        description["combinations"] = None
    try:
        # Raises if two plugins claim the name.
        registry.entry(entry.kind, entry.name)
        piece = None if entry.required else entry.build({})
        if piece is not None and entry.kind == "model":
            description["combinations"] = working_combinations(registry, piece)
    except Exception as error:
        # One faulty piece must not hide the others from someone who is looking for the fault.
        description["problem"] = str(error) if isinstance(error, InputError) else fault(error)
    return description


def _overview(content: dict[str, Any]) -> Iterator[str]:
    """A line for each piece. Only a piece that is not built in shows its plugin."""
    for kind in MEMBERS:
        yield f"{kind.capitalize()}s"
        for piece in content[f"{kind}s"]:
            title = piece["name"] + f"  [{piece['plugin']}]" * (not piece["built_in"])
            summary = re.split(r"(?<=[a-z)]{2}\.) ", piece["summary"])[0]
            room = max(_WIDTH - max(len(title), 22) - 4, 20)
            yield f"  {title:<22}  {textwrap.shorten(summary, room, placeholder=' ...')}".rstrip()
            yield from (_wrapped(remark, 4) for remark in _remarks(piece))
        yield ""
    yield _wrapped(f"Data sets: {', '.join(dataset['name'] for dataset in content['datasets'])}", 0)
    yield "\neqkit list NAME shows the options of one piece, and what it works with."
    if content["failed_plugins"]:
        yield "\nPlugins that failed to load"
        yield from (f"  {name}: {reason}" for name, reason in content["failed_plugins"].items())


def _remarks(piece: dict[str, Any]) -> Iterator[str]:
    if piece["problem"]:
        yield f"problem: {piece['problem']}"


def _details(entry: Entry, piece: dict[str, Any], models: list[dict[str, Any]]) -> Iterator[str]:
    yield f"{entry.kind.capitalize()} {entry.name}  [{entry.plugin}]"
    yield from (_wrapped(text, 2) for text in (piece["summary"], *_remarks(piece)) if text)
    descriptions = documentation(entry.source)[1]
    options = dict(entry.options)
    if not (entry.required or piece["problem"]) and (of_comparison := options_of_comparison(entry.specimen)):
        options |= of_comparison
        descriptions |= documentation(entry.specimen.compared)[1]
    if options:
        yield "\nOptions"
    for name, option in options.items():
        default = (
            "required"
            if name in entry.required
            else "optional"
            if option.default is None
            else f"default: {option.default}"
        )
        yield _wrapped(f"{name.replace('_', '-')} ({default}). {descriptions.get(name, '')}", 2)
    if entry.kind == "model":
        yield "\nTests (and their approximations)"
        if piece["combinations"] is None and not piece["problem"]:
            yield "  They depend on the required options."
        for test, approximations in (piece["combinations"] or {}).items():
            yield _wrapped(f"{test} ({', '.join(approximations)})" if approximations else test, 2)
    else:
        yield "\nModels that it works with, at their default options"
        yield _wrapped(
            ", ".join(model["name"] for model in models if _works(entry, model["combinations"] or {})) or "none", 2
        )


def _works(entry: Entry, combinations: dict[str, list[str]]) -> bool:
    return (
        entry.name in combinations if entry.kind == "test" else any(entry.name in own for own in combinations.values())
    )


def _wrapped(text: str, indent: int) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=" " * indent, subsequent_indent=" " * (indent + 2), break_on_hyphens=False
    )
