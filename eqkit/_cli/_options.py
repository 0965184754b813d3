"""Turns the keyword arguments of a piece into flags, going by their annotations and defaults."""

import argparse
import inspect
import re
import textwrap
import types
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

import attrs

from eqkit._cli._data import _conditions
from eqkit._cli._parser import TRUTH, Parser, UsageError, is_number, number, one_or_tuple, whole_number
from eqkit._data.files import ReadSettings, read_matrix
from eqkit._errors import quoted

_SCALARS = (bool, int, float, str)
_LEADING_ZERO = re.compile(r"0\d+")
_MATRIX_FILE = re.compile(r".+\.(csv|tsv|txt|xlsx|xls|ods)", re.IGNORECASE)


@attrs.frozen
class Option:
    """One keyword argument.

    Attributes
    ----------
    kinds
        The types that it takes; `tuple` stands for a sequence of scalars, `dict` for a mapping from names to
        sequences of labels, and `object` for any other that is not a scalar.
    choices
        The values of its `Literal` types.
    items
        The types that its sequences hold; none if they do not say.
    """

    name: str
    flag: str
    default: Any
    kinds: frozenset[type]
    choices: tuple[Any, ...]
    items: frozenset[type]

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    def value(self, words: list[Any], read_matrix: Callable[[str], Any]) -> Any:
        if not words:
            return True
        if self.kinds == {dict}:
            return _conditions(words, self.flag)
        if object in self.kinds and len(words) == 1 and _MATRIX_FILE.fullmatch(words[0]):
            return read_matrix(words[0])
        try:
            values = [self._scalar(word) for word in words]
        except argparse.ArgumentTypeError as error:
            raise UsageError(f"{self.flag}: {error}.") from None
        return tuple(values) if self.kinds == {tuple} else one_or_tuple(values)

    def _scalar(self, word: str) -> Any:
        for choice in self.choices:
            if word == str(choice):
                return choice
        if str in self.items and _LEADING_ZERO.fullmatch(word):
            return word
        is_open = object in self.kinds or (tuple in self.kinds and self.items != {str})
        takes_floats = is_open or float in self.kinds
        if is_number(word) and (takes_floats or int in self.kinds):
            is_whole = word.lstrip("+-").isdigit() and (is_open or int in self.kinds)
            return number(word) if takes_floats and not is_whole else whole_number(word)
        if word.lower() in TRUTH and (bool in self.kinds or object in self.kinds):
            return TRUTH[word.lower()]
        if self.choices or self.kinds & {str, object} or self.kinds - {bool} == {tuple}:
            # The piece knows which words it takes, and suggests the nearest.
            return word
        if self.kinds == {bool}:
            raise argparse.ArgumentTypeError(f"{quoted(word)} is neither true nor false")
        return number(word)


def declare(
    parser: Parser, owner: str, title: str, source: Any, parameters: Iterable[inspect.Parameter]
) -> list[Option]:
    """Add a flag for each parameter of `source`. One whose name is taken gets `owner` in front."""
    summary, descriptions = documentation(source)
    group = parser.add_argument_group(title, textwrap.fill(summary, 96) or None)
    options = []
    for parameter in parameters:
        flag = parser.free_flag(parameter.name, owner)
        option = _option(flag, source, parameter)
        if option.kinds == {bool}:
            parser.switches.add(flag)
        group.add_argument(
            flag,
            dest=flag,
            nargs=_count_of_words(option),
            **({"action": "append"} if option.kinds == {dict} else {}),  # type: ignore[arg-type]
            metavar=_placeholder(option),
            help=_help(option, descriptions.get(parameter.name, "")).replace("%", "%%"),
        )
        options.append(option)
    return options


def _count_of_words(option: Option) -> int | str:
    """A flag that takes true or some names means true alone."""
    if option.kinds == {bool, tuple}:
        return "*"
    return "+" if option.kinds & {object, tuple, dict} else 1


def matrix_in(arguments: argparse.Namespace, path: str) -> object:
    """The matrix in an option's file."""
    # The other reading options describe the data file, whose rows and sheets are not this file's.
    settings = ReadSettings(encoding=arguments.encoding, decimal=arguments.decimal)
    # A plugin's command keeps its own --column under the flag's name.
    names = getattr(arguments, "column", None) or getattr(arguments, "--column", None) or ()
    matrix = read_matrix(path, settings, names)
    return dict(zip(matrix.columns, matrix.values.T, strict=True)) if matrix.columns else matrix.values


def documentation(source: Any) -> tuple[str, dict[str, str]]:
    """The first paragraph of a docstring, and what its numpydoc section says of each parameter."""
    described: dict[str, str] = {}
    for each in reversed(_lineage(source)):
        docstring = inspect.cleandoc(getattr(each, "__doc__", None) or "")
        section = re.search(r"^Parameters\n-+\n(.*?)(?=^\S[^\n]*\n-+$|\Z)", docstring, re.MULTILINE | re.DOTALL)
        entries = re.findall(r"^(\w[\w, ]*?)(?: :.*)?\n((?: +.*\n?)+)", section[1] if section else "", re.MULTILINE)
        described |= {name: " ".join(text.split()) for names, text in entries for name in names.split(", ")}
    return " ".join(docstring.partition("\n\n")[0].split()), described


def _lineage(source: object) -> Sequence[object]:
    """A class or a method, and then those that it extends, which may describe its parameters for it."""
    if inspect.ismethod(source):
        return [source, *(vars(base).get(source.__name__) for base in type(source.__self__).__mro__)]
    return source.__mro__ if isinstance(source, type) else [source]


def _option(flag: str, source: Any, parameter: inspect.Parameter) -> Option:
    members = list(_members(_annotation(source, parameter)))
    choices = tuple(value for member in members if typing.get_origin(member) is Literal for value in member.__args__)
    kinds = {_kind(member) for member in members if typing.get_origin(member) is not Literal}
    kinds.discard(type(None))
    if dict in kinds and len(kinds) > 1:
        kinds = kinds - {dict} | {object}
    items = {item for member in members if _kind(member) is tuple for item in typing.get_args(member)} - {...}
    return Option(parameter.name, flag, parameter.default, frozenset(kinds), choices, frozenset(items))


def _annotation(source: Any, parameter: inspect.Parameter) -> Any:
    annotation = parameter.annotation
    if isinstance(annotation, str) or annotation in (Any, object, parameter.empty):
        # Resolves postponed annotations, and finds a field's own type behind an attrs converter.
        for holder in (source, getattr(source, "__init__", None)):
            try:
                return typing.get_type_hints(holder)[parameter.name]
            except (KeyError, NameError, TypeError):
                continue
        return type(parameter.default) if type(parameter.default) in (bool, str) else object
    return annotation


def _members(annotation: Any) -> Iterator[Any]:
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        for member in typing.get_args(annotation):
            yield from _members(member)
    else:
        yield annotation


def _kind(member: Any) -> type:
    if member in (*_SCALARS, type(None)):
        return typing.cast(type, member)
    if member == Mapping[str, Sequence[str]]:
        return dict
    is_flat = all(item in (*_SCALARS, ...) for item in typing.get_args(member))
    return tuple if (typing.get_origin(member) or member) in (tuple, list, Sequence) and is_flat else object


def _placeholder(option: Option) -> str | tuple[str, str]:
    if option.kinds == {dict}:
        return "NAME", "LABEL"
    if option.kinds == {bool}:
        return "[true|false]"
    if option.choices and not option.kinds:
        return "|".join(map(str, option.choices))
    return "NUMBER" if option.kinds <= {int, float, tuple} and str not in option.items else "VALUE"


def _help(option: Option, description: str) -> str:
    facts = []
    if option.choices and option.kinds:
        facts.append(f"such as {', '.join(map(str, option.choices))}")
    if object in option.kinds:
        facts.append("a matrix is given as a .csv, .tsv, .txt or workbook file")
    if option.required:
        facts.append("required")
    elif isinstance(option.default, _SCALARS):
        facts.append(f"default: {str(option.default).lower() if type(option.default) is bool else option.default}")
    return f"{description} ({'; '.join(facts) or 'optional'})".strip()
