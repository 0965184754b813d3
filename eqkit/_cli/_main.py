"""Hands the arguments to a subcommand, and turns whatever happens into output and an exit status."""

import os
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import metadata
from typing import NamedTuple

from eqkit._cli import _list, _planning, _plugin_command, _replicate, _run
from eqkit._cli._load import load_files
from eqkit._cli._output import Output, show, tell
from eqkit._cli._parser import HelpWanted, UsageError
from eqkit._cli._wording import reword, reworded
from eqkit._errors import EqkitError, InputError, InputWarning, PluginWarning, fault
from eqkit._pieces._extras import Extras
from eqkit._pieces._registry import Registry, default_registry

FAILED = 1
BAD_INPUT = 2
# What a shell reports for a program that these signals end.
INTERRUPTED = 130
PIPE_CLOSED = 141


class Command(NamedTuple):
    summary: str
    execute: Callable[[list[str], Registry], Output]


COMMANDS = {
    "run": Command(_run.SUMMARY, _run.execute),
    "power": Command(_planning.POWER_SUMMARY, _planning.power),
    "sample-size": Command(_planning.SIZE_SUMMARY, _planning.sample_size),
    "list": Command(_list.SUMMARY, _list.execute),
    "replicate": Command(_replicate.SUMMARY, _replicate.execute),
}

_HELP = """\
usage: eqkit COMMAND ...

Equivalence tests and other hypothesis tests that stay right in small samples.

commands:
{commands}

options:
  -h, --help   show this help; after a command and a model, show their options
  --load FILE  run a Python file first, and use the models that it defines
  --version    show the version

examples:
  eqkit run gamma-shape --dataset aircondit7 --column hours --margin 0.6 1.4
  eqkit run normal-difference lots.csv --column strength --group lot --margin 2
  eqkit sample-size normal-difference --margin 1 --at 0 --sd 1 --power 0.8
  eqkit run normal-difference --test significance --help"""


def main(argv: Sequence[str] | None = None, *, registry: Registry | None = None) -> int:
    """Run the command line, by default with the process's arguments, and return the exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default", UserWarning)
            # `eqkit list` names the plugins that failed, as does the error for a name that one would have given.
            warnings.simplefilter("ignore" if words[:1] == ["list"] else "default", PluginWarning)
            with reworded({}):
                output = _dispatch(words, registry or default_registry)
        kinds = {reword(remark, {}): "note" for remark in output.remarks}
        kinds |= {str(each.message): "warning" if each.category is InputWarning else "note" for each in caught}
        for remark, kind in kinds.items():
            tell(kind, remark)
        show(output.text)
    except BrokenPipeError:
        return PIPE_CLOSED
    except KeyboardInterrupt:
        return INTERRUPTED
    except (Exception, SystemExit) as error:
        if os.environ.get("EQKIT_TRACEBACK"):
            raise
        return _report(error)
    return 0


def _dispatch(words: list[str], registry: Registry) -> Output:
    words = load_files(words, registry)
    if not words:
        raise UsageError(f"Give a command: {', '.join(COMMANDS)}. See eqkit --help.")
    name, *rest = words
    if name in ("-h", "--help"):
        return _help(Extras(registry, "command"))
    if name == "--version":
        return Output(f"eqkit {metadata.version('eqkit')}")
    try:
        if name in COMMANDS:
            return COMMANDS[name].execute(rest, registry)
        offered = Extras(registry, "command")
        return _plugin_command.execute(offered.find(name, [*COMMANDS, *offered.claims]), rest)
    except HelpWanted as wanted:
        return Output(wanted.text)


def _help(offered: Extras) -> Output:
    summaries = {name: command.summary for name, command in COMMANDS.items()}
    remarks = list(offered.failures)
    for name, (command, *_) in offered.claims.items():
        if name in COMMANDS:
            remarks.append(f"Command {name!r} of {command.plugin} is ignored, since eqkit has one of that name.")
        else:
            summaries[name] = _plugin_command.summary(command)
    commands = "\n".join(f"  {name:<11}  {summary}" for name, summary in summaries.items())
    return Output(_HELP.format(commands=commands), remarks)


def _report(error: BaseException) -> int:
    if isinstance(error, EqkitError):
        tell("error", str(error))
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    if isinstance(error, MemoryError):
        tell("error", "There is not enough memory for this.")
    else:
        advice = "This is a fault in eqkit or a plugin; set EQKIT_TRACEBACK=1 for the traceback."
        tell("error", f"{fault(error).rstrip('.')}. {advice}")
    return FAILED
