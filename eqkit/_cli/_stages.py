"""`--looks`: a study in stages, for `eqkit run`, `eqkit power` and `eqkit sample-size`."""

import argparse
from collections.abc import Mapping
from typing import Any

from eqkit._cli._data import opened_table
from eqkit._cli._parser import Parser, UsageError, count, number
from eqkit._procedures._procedure import Procedure
from eqkit._procedures.stages._study import in_stages

STAGE_FLAGS = {"looks": "--looks", "boundary": "--boundary", "stage": "--stage", "most": "--next-most"}


def add_stage_arguments(parser: Parser, *, data: bool) -> None:
    group = parser.add_minor_group("a study in stages")
    purpose = "the planned fraction at each look, such as 0.5 1; repeat it for several schedules"
    group.add_argument("--looks", nargs="+", type=number, action="append", metavar="FRACTION", help=purpose)
    group.add_argument("--boundary", metavar="NAME", help="obrien-fleming, the default, or pocock")
    if data:
        group.add_argument("--stage", metavar="NAME", help="the column that numbers the stages")
    group.add_argument("--next-at", type=number, metavar="VALUE", help="size the last stage for this true value")
    group.add_argument("--next-power", type=number, metavar="POWER", help="its chance of the claim; default: 0.8")
    group.add_argument("--next-most", type=count, metavar="N", help="the largest size that it may have")


def staged(procedure: Procedure, arguments: argparse.Namespace) -> Any:
    """The procedure in stages, or itself without --looks."""
    if arguments.looks is not None:
        return in_stages(procedure, looks=arguments.looks, boundary=arguments.boundary or "obrien-fleming")
    if arguments.boundary or getattr(arguments, "stage", None) or resizing(arguments):
        raise UsageError("A study in stages needs --looks, such as --looks 0.5 1.")
    return procedure


def resizing(arguments: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `next_size`."""
    given = {
        name: value for name in ("at", "power", "most") if (value := getattr(arguments, f"next_{name}")) is not None
    }
    if given and "at" not in given:
        raise UsageError("To size the last stage, give --next-at, the true value to assume.")
    return given


def run_in_stages(
    arguments: argparse.Namespace, procedure: Procedure, flags: Mapping[str, str]
) -> tuple[Any, list[str]]:
    """The result, and remarks on reading the file."""
    if arguments.stage is None or arguments.adjust is not None:
        raise UsageError("--looks needs a FILE whose column of stages is named with --stage, and takes no --adjust.")
    source, _, words = opened_table(arguments, procedure.model, flags, [arguments.stage])
    given = {word: value for word, value in words.items() if value is not None}
    policy = "omit" if arguments.omit_missing else "raise"
    result = staged(procedure, arguments)(data=source, stage=arguments.stage, nan_policy=policy, **given)
    return result, list(source.notes())
