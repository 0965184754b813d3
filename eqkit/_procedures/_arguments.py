"""Checks the data arguments of a call."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any

from eqkit._data._prepared import Prepared
from eqkit._data._samples import NanPolicy
from eqkit._data.tables import MIXED, Request
from eqkit._errors import InputError, unknown
from eqkit.interfaces import Model, check_choice, check_flag


def check_call(
    model: Model, samples: Sequence[object], axis: int, nan_policy: NanPolicy, data: object, words: Mapping[str, object]
) -> None:
    check_choice("nan_policy", nan_policy, ("raise", "omit"))
    if isinstance(axis, bool) or not isinstance(axis, (int, Integral)):
        raise InputError(f"axis must be a whole number, not {axis!r}.")
    named = [word for word, value in words.items() if value is not None]
    stated = [word for word in ("ignore", "logged") if word in model.layout.words and isinstance(words.get(word), bool)]
    if words.get("logged") is not None:
        check_flag("logged", words["logged"])
    if data is None and (stray := [word for word in named if word not in stated]):
        raise _without_table(stray[0], model.layout.words)
    if data is not None and (samples or axis):
        raise InputError(MIXED if samples else "A table has its observations in rows, so leave axis out.")


def selected(model: Model, data: object, words: Mapping[str, object], nan_policy: NanPolicy) -> Prepared:
    from eqkit._data.tables._opening import opened
    from eqkit._data.tables._select import select

    request = Request.checked(model, words, omit=nan_policy == "omit")
    return select(model, opened(data, request), request)


def kept(value: Any) -> Any:
    """A word's value, safe from later changes to the user's list or dict."""
    if isinstance(value, Mapping):
        return {key: kept(entry) for key, entry in value.items()}
    return tuple(value) if isinstance(value, list | Iterator) else value


def _without_table(word: str, known: Sequence[str]) -> InputError:
    if word in known:
        return InputError(f"{word}= selects from a table, so pass that table as data=.")
    message = unknown("argument", word, {"axis", "nan_policy", "data", *known})
    return InputError(f"{message} Options go to the Procedure itself.")
