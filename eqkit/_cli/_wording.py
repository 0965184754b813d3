"""Rewords the library's messages, which name Python arguments, for someone who types flags."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from eqkit._cli._parser import UsageError, flag_for
from eqkit._cli._reading import READING
from eqkit._cli._summaries import SUMMARY_USAGE
from eqkit._errors import EqkitError, InputWarning

_SUMMARY_CALL = re.compile(r"(?:eqkit\.)?\b(Summary|Counts|Estimate)\([^()]*\)")
_KEYWORD = re.compile(
    r"""(?<![\w'-])(?P<name>[a-z_]\w*)=(?:"(?P<a>[^"]*)"|'(?P<b>[^']*)'|[(\[](?P<several>[^()\[\]]*)[)\]]|(?P<one>-?\w+(?:\.\d+)?))?"""
)


def reword(message: str, flags: Mapping[str, str]) -> str:
    """Write margin=(low, high) as --margin LOW HIGH, and so on for each keyword that has a flag."""

    flags = {**{name: flag_for(name) for name in (*READING, "missing")}, **flags}

    def as_flag(found: re.Match[str]) -> str:
        if found["name"] not in flags:
            return found[0]
        value = found["a"] or found["b"] or found["one"] or ""
        if found["several"]:
            value = found["several"].replace(",", "").upper()
        value = {"True": "", "False": "false"}.get(value, value)
        return f"{flags[found['name']]} {value}".rstrip()

    message = message.replace('nan_policy="omit"', "--omit-missing")
    message = message.replace(" To do without it, name the others in columns=.", "")
    message = message.replace("categories=[]", "--categories alone")
    message = _SUMMARY_CALL.sub(lambda found: SUMMARY_USAGE[found[1]], message)
    message = _KEYWORD.sub(as_flag, message)
    for name, flag in flags.items():
        # A name with an underscore is no English word, and nor is one that opens a sentence in lower case.
        place = r"(?<![\w'-])" if "_" in name else "^"
        message = re.sub(rf"{place}{re.escape(name)}(?![\w'-]|\.\w| = )", flag, message)
    return message


@contextmanager
def reworded(flags: Mapping[str, str]) -> Iterator[None]:
    """Reword any error or InputWarning of the library's that is raised inside."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except UsageError:
        raise
    except EqkitError as error:
        error.args = (reword(str(error), flags),)
        raise
    for each in caught:
        message = reword(str(each.message), flags) if each.category is InputWarning else each.message
        warnings.warn_explicit(message, each.category, each.filename, each.lineno)
