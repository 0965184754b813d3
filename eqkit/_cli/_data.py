"""Gets the samples of `eqkit run` from a file, a bundled data set or published figures."""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from eqkit import datasets
from eqkit._cli._parser import TRUTH, Parser, UsageError, flag_for
from eqkit._cli._reading import MISSING_HELP, read_settings
from eqkit._cli._summaries import summary_samples, summary_usage
from eqkit._columns._source import Source
from eqkit._data._prepared import Prepared
from eqkit._data._samples import split
from eqkit._data.files import open_source
from eqkit._data.tables import Request
from eqkit._data.tables._description import figures_origin
from eqkit._data.tables._select import select
from eqkit._errors import quoted
from eqkit._procedures._procedure import Procedure
from eqkit._results import Origin, samples_in_words
from eqkit.interfaces import Model
from eqkit.interfaces._words import TABLE_WORDS


def add_data_arguments(parser: Parser) -> None:
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="text, a workbook, SAS, Stata, SPSS or Parquet; - reads standard input"
    )
    group = parser.add_argument_group("the data")
    group.add_argument(
        "--dataset", metavar="NAME", help=f"bundled data in place of FILE: {', '.join(datasets.names())}"
    )
    for flag, purpose in (
        ("--column", "the measurements: one column, one for each sample, or those of a table; @3 is the third"),
        ("--versus", "the columns of the second sample, where samples stand side by side"),
    ):
        group.add_argument(flag, nargs="+", action="extend", metavar="NAME", help=purpose)
    group.add_argument("--group", metavar="NAME", help="the column that says which sample a row belongs to")
    group.add_argument(
        "--groups", nargs="+", metavar="LABEL", help="the groups to use, in order; default: all, as they first appear"
    )
    group.add_argument("--id", metavar="NAME", help="the column that matches the rows of two groups into pairs")
    group.add_argument(
        "--omit-missing",
        action="store_true",
        help="leave out rows with a missing value, and subjects without a partner",
    )
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    more = parser.add_minor_group("more about the data")
    more.add_argument(
        "--where",
        nargs="+",
        action="append",
        metavar=("NAME", "LABEL"),
        help="keep only the rows in which a column has one of these labels",
    )
    more.add_argument(
        "--by", **several, metavar="NAME", help="test each label of these columns as a data set of its own"
    )
    more.add_argument("--against", metavar="LABEL", help="the reference group, with which each other one is compared")
    more.add_argument("--frequency", metavar="NAME", help="the column that says how often each row occurred")
    more.add_argument("--success", metavar="LABEL", help="which of two outcomes counts")
    any_number: dict[str, Any] = {"nargs": "*", "action": "extend", "metavar": "NAME"}
    more.add_argument("--categories", **any_number, help="the covariates whose numbers are labels; alone, none")
    more.add_argument("--ignore", **any_number, help="unused columns that play no part; alone, it waives every doubt")
    more.add_argument(
        "--cluster", **several, metavar="NAME", help="the column of batches or subjects, where the model allows"
    )
    parser.switches.add("--crossed")
    more.add_argument(
        "--crossed", type=_truth, metavar="[true|false]", help="whether several columns of clusters are crossed factors"
    )
    more.add_argument("--missing", **several, metavar="MARK", help=MISSING_HELP)
    more.add_argument(
        "--on-error", metavar="raise|skip", help="whether a data set that cannot be tested ends the batch"
    )


def add_column_arguments(parser: Parser, model: Model) -> dict[str, str]:
    """Add a flag for each further column of the model, and return the flag of every word that selects its data."""
    flags = {word: flag_for(word) for word in model.layout.words}
    group = parser.add_argument_group(f"columns of model {model.name}")
    for column in model.layout.columns:
        if column.name not in TABLE_WORDS:
            flag = parser.claim(flags[column.name], f"the column {column.name!r} of model {model.name!r}")
            purpose = column.purpose.replace("%", "%%")
            group.add_argument(flag, dest=flag, nargs="+", action="extend", metavar="NAME", help=purpose)
    if "censored" in flags:
        purpose = "the column that is 1 where a value is censored"
        group.add_argument("--censored", dest="--censored", metavar="NAME", help=purpose)
    if "at_visit" in flags:
        group.add_argument("--at-visit", dest="--at-visit", metavar="LABEL", help="the visit that is tested")
    if "logged" in flags:
        purpose = "whether the values are natural logarithms already"
        parser.switches.add("--logged")
        group.add_argument("--logged", dest="--logged", type=_truth, metavar="[true|false]", help=purpose)
    return flags


def load(arguments: argparse.Namespace, procedure: Procedure, flags: Mapping[str, str]) -> tuple[Prepared, list[str]]:
    """The samples, and remarks on reading the file. Its samples come first, and published figures after them."""
    model, path = procedure.model, _path(arguments)
    figures = list(summary_samples(arguments, model))
    if path is None:
        words = _words(arguments, model, flags)
        stray = [flags[word] for word, value in words.items() if value is not None and value is not True]
        if stray or arguments.sheet is not None:
            raise UsageError(f"{[*stray, '--sheet'][0]} needs a FILE, straight after MODEL, or --dataset NAME.")
        if not figures:
            raise UsageError(f"Give the data: {' or '.join(['FILE', '--dataset NAME', *summary_usage(model)])}.")
        prepared = split(procedure._setups.model_for(len(figures)), figures, 0, "raise")
        return prepared._replace(origin=Origin(samples=tuple(map(figures_origin, figures))), words=words), []
    if len(figures) >= max(model.layout.samples) and not model.layout.or_more:
        raise UsageError(
            f"Model {model.name!r} takes {samples_in_words(model.layout.samples, False)}, so give the file or the "
            "figures, not both."
        )
    source, request, words = opened_table(arguments, model, flags)
    prepared = select(model, source, request, figures)._replace(words=words)
    # What was inferred about the file goes to standard error, and not into the report.
    remarks = source.notes()
    notes = tuple(note for note in prepared.origin.notes if note not in remarks)
    return prepared._replace(origin=attrs.evolve(prepared.origin, notes=notes)), list(remarks)


def opened_table(
    arguments: argparse.Namespace, model: Model, flags: Mapping[str, str], further: Sequence[str] = ()
) -> tuple[Source, Request, dict[str, Any]]:
    """The file with these `further` columns too, what to select from it, and the words that say so."""
    if (path := _path(arguments)) is None:
        raise UsageError("Give the data as a FILE, straight after MODEL, or with --dataset NAME.")
    words = _words(arguments, model, flags)
    words["where"] = _conditions(words["where"] or [], flags["where"]) or None
    request = Request.checked(model, words, omit=arguments.omit_missing)
    names = [str(name) for name in (*request.names, *request.where, *further)]
    return open_source(path, names, read_settings(arguments, request.missing)), request, words


def _words(arguments: argparse.Namespace, model: Model, flags: Mapping[str, str]) -> dict[str, Any]:
    given = vars(arguments)
    words = {word: given[word if word in TABLE_WORDS else flags[word]] for word in model.layout.words}
    if words["ignore"] == []:
        words["ignore"] = True
    return words


def _truth(word: str) -> bool | str:
    return TRUTH.get(word.lower(), word)


def _conditions(given: list[list[str]], flag: str) -> dict[str, list[str]]:
    """Each is a name and its labels, or NAME=LABEL."""
    conditions: dict[str, list[str]] = {}
    for words in given:
        name, *labels = words[0].split("=", 1) if len(words) == 1 else words
        if not labels or name in conditions:
            raise UsageError(f"{flag} takes a column, once, and all the labels to keep, as in {flag} site A B.")
        conditions[name] = labels
    return conditions


def _path(arguments: argparse.Namespace) -> str | None:
    path: str | None = arguments.file
    if arguments.dataset is not None:
        if path is not None:
            raise UsageError(f"Give either the file {quoted(path)} or --dataset, not both.")
        return str(datasets.path(arguments.dataset))
    if path is not None and (name := path.removesuffix(".csv")) in datasets.names() and not Path(path).exists():
        raise UsageError(f"There is no file {path}. For the bundled data of that name, write --dataset {name}.")
    return path
