"""The errors and warnings that eqkit raises."""

import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from eqkit._errors._wording import first_few, label_text, listing, nearest, printable, quoted, unknown, words_in


class EqkitError(Exception):
    """Base of every error that eqkit raises.

    Attributes
    ----------
    datasets : tuple of int
        Flat indices of the data sets at fault, where the error is about some of a batch.
    sample : int or None
        The place of the sample at fault, counted from 0, where the error is about one of several.
    observation : int or None
        The place in its sample of the first observation at fault, where the error is about one.
    """

    datasets: tuple[int, ...] = ()
    sample: int | None = None
    observation: int | None = None

    def explain(self, sentence: str) -> None:
        """Add a `sentence` to the end of the message."""
        self.args = (f"{self} {sentence}".rstrip(),)

    def place(self, opening: str) -> None:
        """Put an `opening`, which says what the error is about, before the message."""
        self.args = (f"{opening}: {self}",)


class InputError(EqkitError, ValueError):
    """Data, an option or a combination of pieces that cannot be used."""


class ConvergenceError(EqkitError):
    """A numerical method failed to reach its tolerance."""


class PluginWarning(UserWarning):
    """An installed plugin could not be loaded. The others still work."""


class InputWarning(UserWarning):
    """Something about the input that you should know, though it changes no verdict."""


_OPENING = ContextVar("opening", default="")


@contextmanager
def warnings_about(opening: str) -> Iterator[None]:
    """Open each warning with these words, which say what it is about."""
    token = _OPENING.set(_OPENING.get() + opening)
    try:
        yield
    finally:
        _OPENING.reset(token)


def warn(message: str) -> None:
    """Raise an InputWarning at the line of the user's program that called eqkit."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "eqkit":
        frame, level = frame.f_back, level + 1
    warnings.warn(_OPENING.get() + message, InputWarning, stacklevel=level)


def fault(error: BaseException) -> str:
    """An error in a plugin's code: its type, its message, and the last line that was not a library's or eqkit's."""
    libraries = ("eqkit", "numpy", "scipy", "sympy", "attr", "pluggy", *sys.stdlib_module_names)
    places = [
        f" (in {frame.f_code.co_filename}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] not in libraries and frame.f_code.co_filename[0] != "<"
    ]
    what = (
        f"it called sys.exit({error.code!r})" if isinstance(error, SystemExit) else f"{type(error).__name__}: {error}"
    )
    return what + "".join(places[-1:])
