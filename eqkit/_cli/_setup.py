"""Reads a command line that names a model, and builds its procedure.

The flags depend on the pieces, and the default pieces depend on the model's options. So the words are read
several times, each time with the flags of one more piece.
"""

import argparse
import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

import attrs

from eqkit._cli._options import Option, declare, matrix_in
from eqkit._cli._parser import HelpWanted, Parser, UsageError, flags_in, number, one_or_tuple
from eqkit._cli._wording import reworded
from eqkit._errors import InputError
from eqkit._pieces._defaults import default_approximation, default_test
from eqkit._pieces._entry import MEMBERS, Kind, options_of_comparison
from eqkit._pieces._registry import Registry
from eqkit._procedures._procedure import Procedure
from eqkit.interfaces import Approximation, HasComparison, Model, Test, nuisance_names, offers
from eqkit.interfaces._capabilities import sampler_of
from eqkit.interfaces._optional import variant_for

_COMMON_KEYWORDS = ("margin", "alpha", "test", "approximation")

ModelFlags: TypeAlias = Callable[[Parser, Model], dict[str, str]]
"""Declares the flags that depend on the model, and returns the flag for each keyword."""


def _no_flags(parser: Parser, model: Model) -> dict[str, str]:
    return {}


@attrs.frozen
class Setup:
    """A parsed command line.

    Attributes
    ----------
    nuisance
        The values given for the keyword-only arguments of the model's sampler.
    flags
        The flag that stands for each Python keyword.
    """

    arguments: argparse.Namespace
    procedure: Procedure
    nuisance: dict[str, Any]
    flags: dict[str, str]


def add_procedure_arguments(parser: Parser) -> None:
    parser.add_argument("model", nargs="?", metavar="MODEL", help="see eqkit list; with --help, shows its options")
    group = parser.add_argument_group("the test")
    group.add_argument(
        "--margin",
        nargs="+",
        type=number,
        metavar=("LOW", "HIGH"),
        help="in the parameter's own units; inf or -inf makes the test one-sided; "
        "one number M means -M to M for a difference, and the radius for a distance",
    )
    group.add_argument("--test", metavar="NAME", help="default: the best that the model supports")
    group.add_argument("--approximation", metavar="NAME", help="default: the most accurate that works")
    group.add_argument("--alpha", type=number, metavar="LEVEL", help="default: 0.05")


def set_up(
    parser: Parser,
    words: Sequence[str],
    registry: Registry,
    *,
    planning: bool = False,
    of_model: ModelFlags = _no_flags,
) -> Setup:
    """Read all the words. When `planning`, the model's nuisance values get flags too."""
    reader = _Reader(parser, words, registry)
    arguments = reader.arguments
    if arguments.model is None:
        parser.read(words)
        names = ", ".join(entry.name for entry in registry.entries("model"))
        raise UsageError(f"Give a model: {names}. See {parser.prog} --help.")
    if arguments.help:
        raise HelpWanted(reader.help(planning, of_model))
    with reworded(reader.flags):
        model = reader.build("model", arguments.model)
        data_flags = of_model(parser, model)
        test, approximation = reader.method(model)
        nuisance = reader.declare_nuisance(model) if planning else []
        reader.refuse_misplaced()
        arguments = parser.read(words)
        procedure = Procedure(
            model,
            test=test,
            approximation=approximation,
            margin=arguments.margin and one_or_tuple(arguments.margin),
            registry=registry,
            **({} if arguments.alpha is None else {"alpha": arguments.alpha}),
        )._recording({name: value for values in reader.given.values() for name, value in values.items()})
    flags = data_flags | reader.flags | {option.name: option.flag for option in nuisance}
    return Setup(arguments, procedure, reader.values(nuisance, "Planning with this model"), flags)


class _Reader:
    def __init__(self, parser: Parser, words: Sequence[str], registry: Registry) -> None:
        self.parser, self.words, self.registry = parser, words, registry
        self.arguments = parser.read_known(words)[0]
        self.flags = {name: f"--{name}" for name in _COMMON_KEYWORDS}
        self.given: dict[Kind, dict[str, Any]] = {}
        self._of_comparison: list[Option] = []
        self._declared: dict[Kind, list[Option]] = {}

    def build(self, kind: Kind, name: str) -> Any:
        values = self.values(self._declare(kind, name), f"The {kind} {name!r}")
        self.given[kind] = values
        piece = self.registry.entry(kind, name).build(values)
        if not offers(piece, HasComparison):
            return piece
        if not self._of_comparison:
            keywords = options_of_comparison(piece).values()
            self._of_comparison = declare(self.parser, kind, "comparing groups", piece.compared, keywords)
            self.flags.update({option.name: option.flag for option in self._of_comparison})
        return piece.compared(**self.values(self._of_comparison, ""))

    def method(self, model: Model) -> tuple[Test | None, Approximation | None]:
        """The test and the approximation. None leaves one to the procedure, whose default suits the samples."""
        model = variant_for(model, max(model.layout.samples))
        test = self.build(
            "test", default_test(self.registry, model) if self.arguments.test is None else self.arguments.test
        )
        name = self.arguments.approximation
        if name is None and test.uses_approximation:
            name = default_approximation(self.registry, model, test)
        approximation = None if name is None else self.build("approximation", name)
        return test if self._is_chosen("test") else None, approximation if self._is_chosen("approximation") else None

    def declare_nuisance(self, model: Model) -> list[Option]:
        names = nuisance_names(model)
        sampler = sampler_of(model)
        if not names or sampler is None:
            return []
        declared = inspect.signature(sampler).parameters
        # A derived model's sampler lists its nuisance values apart from its signature.
        keywords = [
            declared.get(
                name, inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=float | tuple[float, ...])
            )
            for name in names
        ]
        return declare(self.parser, "nuisance", "nuisance values", sampler, keywords)

    def values(self, options: list[Option], owner: str) -> dict[str, Any]:
        given = vars(self.parser.read_known(self.words)[0])
        if missing := [option.flag for option in options if option.required and given[option.flag] is None]:
            raise UsageError(f"{owner} needs {' and '.join(missing)}.")
        matrix = partial(matrix_in, self.arguments)
        named = [option for option in options if given[option.flag] is not None]
        return {option.name: option.value(given[option.flag], matrix) for option in named}

    def help(self, planning: bool, of_model: ModelFlags) -> str:
        """The help, with the options of as many pieces as the words so far determine."""
        arguments = self.arguments
        self._declare("model", arguments.model)
        if arguments.test:
            self._declare("test", arguments.test)
        if arguments.approximation:
            self._declare("approximation", arguments.approximation)
        model = None
        with suppress(InputError):
            model = self.build("model", arguments.model)
            of_model(self.parser, model)
            self.method(model)
        source = self.registry.entry("model", arguments.model).source
        # A model that lacks a required option cannot be built, but its class may still show its sampler.
        if planning and (model is not None or callable(sampler_of(source))):
            self.declare_nuisance(source if model is None else model)
        return self.parser.format_help()

    def refuse_misplaced(self) -> None:
        """Point a flag that belongs to a piece that is not in use to that piece."""
        for flag in flags_in(self.parser.read_known(self.words)[1]):
            keyword = flag.removeprefix("--").replace("-", "_")
            owners = [
                f"model {entry.name}" if kind == "model" else f"--{kind} {entry.name}"
                for kind in MEMBERS
                for entry in self.registry.entries(kind)
                if keyword in entry.options
            ]
            if owners and "_" not in flag:
                raise UsageError(f"{flag} is not an option of the pieces in use. It goes with {', '.join(owners)}.")

    def _is_chosen(self, kind: Kind) -> bool:
        given = vars(self.parser.read_known(self.words)[0])
        return given[kind] is not None or any(given[option.flag] for option in self._declared.get(kind, ()))

    def _declare(self, kind: Kind, name: str) -> list[Option]:
        if kind not in self._declared:
            entry = self.registry.entry(kind, name)
            self._declared[kind] = declare(self.parser, kind, f"{kind} {name}", entry.source, entry.options.values())
            self.flags.update({option.name: option.flag for option in self._declared[kind]})
        return self._declared[kind]
