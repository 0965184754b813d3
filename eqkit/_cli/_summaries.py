"""The flags that give published figures in place of a file."""

import argparse
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs

from eqkit._cli._parser import Parser, UsageError, number
from eqkit._data._prepared import Figures
from eqkit._errors import InputError
from eqkit.interfaces import Model
from eqkit.interfaces._summaries import Counts, Summary
from eqkit.modelling._estimate import Estimate


class _Kind(NamedTuple):
    build: type
    fields: str
    purpose: str


_KINDS = {
    "--summary": _Kind(Summary, "N MEAN SD", "a sample's size, mean and standard deviation"),
    "--counts": _Kind(Counts, "EVENTS TOTAL", "events out of a number of trials, or in an exposure"),
    "--estimate": _Kind(Estimate, "VALUE SE [DF]", "an estimate, its standard error and any degrees of freedom"),
}
SUMMARY_USAGE = {kind.build.__name__: f"{flag} {kind.fields}" for flag, kind in _KINDS.items()}


class _Collect(argparse.Action):
    """All these flags fill one list, so that samples keep the order in which they are typed."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        namespace.summaries = [*(namespace.summaries or ()), (option_string, values)]


def add_summary_arguments(parser: Parser) -> None:
    _add_flags(parser, "figures in place of a file (once for each sample)", _KINDS)


def add_own_summary_arguments(parser: Parser, model: Model) -> None:
    """The flags for kinds of figures that a plugin defines."""
    own = _own_kinds(model)
    for flag, kind in own.items():
        parser.claim(flag, f"the class {kind.build.__name__} of model {model.name!r}")
    _add_flags(parser, f"figures for model {model.name}", own)


def _own_kinds(model: Model) -> dict[str, _Kind]:
    return {
        "--" + re.sub(r"(?<=[a-z])(?=[A-Z])", "-", kind.__name__.strip("_")).lower(): _Kind(
            kind,
            " ".join(
                ("{}" if each.default is attrs.NOTHING else "[{}]").format(each.name.upper())
                for each in attrs.fields(kind)
            ),
            (kind.__doc__ or "").strip().partition("\n")[0],
        )
        for kind in model.layout.summaries
        if attrs.has(kind) and kind.__name__ not in SUMMARY_USAGE
    }


def _add_flags(parser: Parser, title: str, kinds: dict[str, _Kind]) -> None:
    group = parser.add_argument_group(title)
    for flag, kind in kinds.items():
        purpose = f"{kind.fields}: {kind.purpose}".replace("%", "%%")
        group.add_argument(flag, action=_Collect, dest="summaries", nargs="+", type=number, metavar="X", help=purpose)


def summary_usage(model: Model) -> list[str]:
    """The flags that the model takes, each with its fields."""
    kinds = _own_kinds(model) | _KINDS
    return [f"{flag} {kind.fields}" for flag, kind in kinds.items() if kind.build in model.layout.summaries]


def summary_samples(arguments: argparse.Namespace, model: Model) -> Iterator[Figures]:
    for flag, values in arguments.summaries or ():
        kind = (_own_kinds(model) | _KINDS)[flag]
        if kind.build not in model.layout.summaries:
            accepted = " or ".join(summary_usage(model)) or "a file"
            raise UsageError(f"With these options, model {model.name!r} takes {accepted}, not {flag}.")
        fields = kind.fields.split()
        if not sum("[" not in field for field in fields) <= len(values) <= len(fields):
            raise UsageError(f"{flag} takes {kind.fields}, but got {len(values)} number(s).")
        try:
            summary = kind.build(*values)
        except InputError as error:
            raise UsageError(f"{flag}: {error}") from None
        yield summary
