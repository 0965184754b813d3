"""argparse, made to raise where it would exit, to take any negative number, and to refuse a repeated flag."""

import argparse
import re
from collections.abc import Sequence
from difflib import get_close_matches
from functools import partial
from typing import Any, NoReturn

from eqkit._errors import InputError, quoted

_NEGATIVE = re.compile(r"-(\.?[0-9]|inf(inity)?$)", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|inf(inity)?)", re.IGNORECASE)
# A label such as -ve is no flag, since every flag but -h has two dashes.
_DASHED_LABEL = re.compile(r"-(?!h$)[^-].*")
_TAKING_LABELS = ("-groups", "-where", "-success", "-missing", "-against")
TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class UsageError(InputError):
    """Bad arguments, in words that already suit the command line."""


class HelpWanted(Exception):
    """Ends a subcommand with its help."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.text = text


class _Once(argparse.Action):
    """By default argparse lets a second --margin silently replace the first."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        if option_string and getattr(namespace, self.dest) is not None:
            raise UsageError(f"{option_string} is given twice.")
        setattr(namespace, self.dest, values)


class Parser(argparse.ArgumentParser):
    """The parser of one subcommand.

    Attributes
    ----------
    switches
        Flags that may be followed by true or false, and mean true alone.
    """

    def __init__(self, command: str, usage: str, summary: str, examples: Sequence[str]) -> None:
        super().__init__(
            prog=f"eqkit {command}",
            usage=f"%(prog)s {usage}",
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog="\n  ".join(["examples:", *examples]),
            formatter_class=partial(argparse.RawDescriptionHelpFormatter, max_help_position=30, width=100),
            add_help=False,
            allow_abbrev=False,
        )
        self.switches: set[str] = set()
        self.shown_last: set[str] = set()
        self.register("action", None, _Once)
        self.register("type", None, text)
        self.add_argument("-h", "--help", action="store_true", help="show this help")
        self.add_argument("--json", action="store_true", help="print strict JSON in place of text")

    @property
    def flags(self) -> list[str]:
        return [flag for action in self._actions for flag in action.option_strings]

    def free_flag(self, name: str, owner: str) -> str:
        """The flag for an option of a piece, with its `owner` in front if the plain one is taken."""
        flag = flag_for(name)
        return f"--{owner}-{flag[2:]}" if flag in self.flags else flag

    def claim(self, flag: str, claimant: str) -> str:
        """A flag that has no other spelling, so that a clash is an error."""
        if flag in self.flags:
            raise UsageError(f"The flag {flag} is taken, so {claimant} cannot have it. Rename that.")
        return flag

    def format_help(self) -> str:
        # Some groups are declared early, so that a piece's option cannot take their flags, but are seldom needed.
        self._action_groups.sort(key=lambda group: group.title in self.shown_last)
        return super().format_help()

    def add_minor_group(self, title: str) -> argparse._ArgumentGroup:
        self.shown_last.add(title)
        return self.add_argument_group(title)

    def error(self, message: str) -> NoReturn:
        message = message.removeprefix("argument ").rstrip(".")
        raise UsageError(f"{message}. See {self.prog} --help.")

    def read_known(self, words: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
        """The arguments that are declared so far, and the words left over."""
        return self.parse_known_intermixed_args(self._prepared(words))

    def read(self, words: Sequence[str]) -> argparse.Namespace:
        """All the arguments."""
        arguments, rest = self.read_known(words)
        if arguments.help:
            raise HelpWanted(self.format_help())
        for flag in flags_in(rest):
            nearest = get_close_matches(flag.lower(), self.flags, n=1, cutoff=0.7)
            self.error(f"Unknown option {flag}" + (f" (did you mean {nearest[0]}?)" if nearest else ""))
        if rest:
            self.error(f"Unexpected argument {quoted(text(rest[0]))}")
        return arguments

    def _prepared(self, words: Sequence[str]) -> list[str]:
        prepared: list[str] = []
        flag = ""
        for word in words:
            flag = word if word.startswith("--") else flag
            if flag.endswith(_TAKING_LABELS) and _DASHED_LABEL.fullmatch(word):
                prepared.append(f" {word}")
            elif prepared and prepared[-1] in self.switches and word.lower() in TRUTH:
                prepared[-1] += f"={word}"
            else:
                # argparse takes -1e-3 and -inf for flags, but no word that starts with a space.
                prepared.append(f" {word}" if _NEGATIVE.match(word) else word)
        return [f"{word}=true" if word in self.switches else word for word in prepared]


def flag_for(keyword: str) -> str:
    return "--" + keyword.strip("_").replace("_", "-")


def flags_in(words: Sequence[str]) -> list[str]:
    return [word.partition("=")[0] for word in words if word.startswith("-") and word not in ("-", "--")]


def text(word: str) -> str:
    """A word as the user typed it."""
    is_shielded = word[:1] == " " and (_NEGATIVE.match(word[1:]) or _DASHED_LABEL.fullmatch(word[1:]))
    return word[1:] if is_shielded else word


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(_plain_number(word)))


def number(word: str) -> float:
    if not is_number(word):
        advice = ""
        if "," in word:
            advice = "; write decimals with a point, and put spaces between numbers"
        elif re.search(r"\.[A-Za-z]{3,4}$|^-$", word):
            advice = "; put FILE straight after MODEL"
        raise argparse.ArgumentTypeError(f"{quoted(text(word))} is not a number{advice}")
    return float(_plain_number(word))


def whole_number(word: str) -> int:
    value = number(word)
    if not value.is_integer():
        raise argparse.ArgumentTypeError(f"{quoted(text(word))} is not a whole number")
    # A seed can have more digits than a float keeps.
    return int(word) if word.strip().isdigit() else int(value)


def count(word: str) -> int:
    if (value := whole_number(word)) < 0:
        raise argparse.ArgumentTypeError(f"{value} is negative")
    return value


def one_or_tuple(values: Sequence[Any]) -> Any:
    return values[0] if len(values) == 1 else tuple(values)


def _plain_number(word: str) -> str:
    return word.strip().replace("\u2212", "-")
