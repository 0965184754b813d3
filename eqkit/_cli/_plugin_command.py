"""Runs a function that a plugin offers as a command, with a flag for each of its keyword arguments."""

import argparse
from collections.abc import Mapping
from functools import partial

from eqkit import datasets
from eqkit._cli._data import _path
from eqkit._cli._options import declare, documentation, matrix_in
from eqkit._cli._output import Output, add_report_argument, save_report, strict_json
from eqkit._cli._parser import Parser, UsageError
from eqkit._cli._reading import MISSING_HELP, READING, add_reading_arguments
from eqkit._cli._wording import reworded
from eqkit._data.files import FileColumns, read_table
from eqkit._errors import EqkitError
from eqkit._pieces._entry import keywords_of
from eqkit._pieces._extras import Extra
from eqkit.commands import plain, table_lines

_READING = (*READING, "missing")


def summary(command: Extra) -> str:
    """Its docstring's first paragraph, in the form of the core's summaries."""
    text = documentation(command.source)[0].rstrip(".") or f"A command of {command.plugin}"
    return text if text[1:2].isupper() else text[:1].lower() + text[1:]


def execute(command: Extra, words: list[str]) -> Output:
    function = command.source
    if not callable(function):
        raise EqkitError(f"Command {command.name!r} of {command.plugin} must be a function, not {function!r}.")
    keywords = keywords_of(function)
    data = keywords.pop("data", None)
    parser = _parser(command, takes_data=data is not None)
    if "report" not in keywords:
        add_report_argument(parser)
    options = declare(parser, command.name, f"options of {command.name}", function, keywords.values())
    # The options' own heading carries the summary.
    parser.description = None
    arguments = parser.read(words)
    given = vars(arguments)
    if missing := [option.flag for option in options if option.required and not given[option.flag]]:
        raise UsageError(f"eqkit {command.name} needs {' and '.join(missing)}.")
    remarks: list[str] = []
    matrix = partial(matrix_in, arguments)
    values = {option.name: option.value(given[option.flag], matrix) for option in options if given[option.flag]}
    flags = {option.name: option.flag for option in options}
    with reworded(flags):
        table = None if data is None else _table(arguments, is_required=data.default is data.empty)
        answer = function(**values, **({} if table is None else {"data": table}))
        remarks += table.notes if table is not None else ()
        save_report(answer, vars(arguments).get("report"))
        return Output(_text(command, answer, as_json=arguments.json), remarks)


def _parser(command: Extra, *, takes_data: bool) -> Parser:
    parser = Parser(command.name, "[FILE] " * takes_data + "[options]", summary(command), ())
    parser.epilog = f"This command comes from the plugin {command.plugin}."
    if takes_data:
        parser.add_argument("file", nargs="?", metavar="FILE", help="a table; - reads standard input")
        parser.add_argument(
            "--dataset", metavar="NAME", help=f"bundled data in place of FILE: {', '.join(datasets.names())}"
        )
        parser.add_argument("--missing", nargs="+", action="extend", metavar="MARK", help=MISSING_HELP)
    add_reading_arguments(parser, data_file=takes_data)
    return parser


def _table(arguments: argparse.Namespace, *, is_required: bool) -> FileColumns | None:
    settings = {name: value for name in _READING if (value := getattr(arguments, name)) is not None}
    if (path := _path(arguments)) is not None:
        return read_table(path, **settings)
    if is_required:
        raise UsageError("Give the data: FILE or --dataset NAME.")
    if stray := sorted(settings.keys() - {"encoding", "decimal"}):
        raise UsageError(f"--{stray[0].replace('_', '-')} needs a FILE or --dataset NAME.")
    return None


def _text(command: Extra, answer: object, *, as_json: bool) -> str:
    if isinstance(answer, Mapping) and not hasattr(answer, "to_dict"):
        lines = table_lines(list(answer.items()))
        return strict_json(plain(answer)) if as_json else "\n".join(line.strip() for line in lines)
    if not hasattr(answer, "to_dict"):
        raise EqkitError(
            f"Command {command.name!r} of {command.plugin} must return a dict or something with a to_dict() method, "
            f"not a {type(answer).__name__}."
        )
    return strict_json(answer.to_dict()) if as_json else str(answer)
