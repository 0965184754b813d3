"""The flags that say how to read a file."""

import argparse
import sys

import attrs

from eqkit._cli._parser import TRUTH, Parser, count
from eqkit._columns._marks import Marks
from eqkit._data.files import ReadSettings
from eqkit._errors import quoted

# The marks of missing values apply to any table, so their flag stands with the other words for the data.
READING = tuple(name for name in attrs.fields_dict(ReadSettings) if name != "missing")
MISSING_HELP = "further marks of a missing value, such as ND or -999"


def add_reading_arguments(parser: Parser, *, data_file: bool) -> None:
    """Without a `data_file`, only the flags that also apply to the file of a matrix option."""
    group = parser.add_minor_group("reading files (needed only where a message asks for one)")
    group.add_argument("--encoding", metavar="NAME", help="such as utf-8, cp1252 or gbk")
    group.add_argument("--decimal", metavar="point|comma", help="the decimal mark")
    if not data_file:
        return
    group.add_argument("--delimiter", metavar="NAME", help="comma, semicolon, tab, space, pipe, or one character")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument("--header-row", type=_row, metavar="ROW", help="the row of column names; 0 if there is none")
    for flag, purpose in (
        ("--skip-rows", "rows that are not data, such as 2 10-12 40-"),
        ("--keep-rows", "rows that are data although they look like totals"),
    ):
        group.add_argument(flag, nargs="+", action="extend", metavar="ROWS", help=purpose)
    parser.switches.add("--row-names")
    group.add_argument(
        "--row-names", type=_yes_or_no, metavar="[yes|no]", help="whether rows start with a name that the header lacks"
    )
    for flag, choices, purpose in (
        ("--blank-labels", ("above", "missing"), "whether a blank group or id is the one above it"),
        ("--percent", ("points", "fraction"), "whether 12%% is 12 or 0.12"),
    ):
        group.add_argument(flag, choices=choices, metavar="|".join(choices), help=purpose)
    group.add_argument(
        "--label-case",
        choices=("ignore", "respect"),
        metavar="ignore|respect",
        help="whether labels that differ only in letter case are the same",
    )


def read_settings(arguments: argparse.Namespace, missing: Marks) -> ReadSettings:
    return ReadSettings(**{name: getattr(arguments, name) for name in READING}, missing=missing)


def _yes_or_no(word: str) -> bool:
    if word.lower() not in TRUTH:
        raise argparse.ArgumentTypeError(f"{quoted(word)} is neither yes nor no")
    return TRUTH[word.lower()]


def _row(word: str) -> int:
    return min(count(word), sys.maxsize)
