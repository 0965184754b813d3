"""What a procedure's words for a table say about the trial: which endpoint it measures, and on which arms."""

from collections.abc import Iterable, Mapping
from typing import Any

from eqkit._errors import label_text

# Tests that agree in these words take the same measurement from a subject.
_ENDPOINT_WORDS = ("column", "versus", "group", "id", "where", "by", "frequency", "success")


def endpoint_in(words: Mapping[str, Any]) -> str:
    """The same text for tests of one measurement, whichever arms they compare. Empty if no column is named."""
    if words.get("column") is None:
        return ""
    named = {word: words.get(word) for word in _ENDPOINT_WORDS}
    if columns_side_by_side(words) == arms_in(words) != ():
        # Those columns are the arms, so they do not tell endpoints apart.
        named |= {"column": None, "versus": None}
    if isinstance(named["where"], Mapping):
        named["where"] = sorted(named["where"].items(), key=repr)
    return repr(named)


def arms_in(words: Mapping[str, Any]) -> tuple[str, ...]:
    """The labels of the arms that are compared, in order. Empty where the words leave that to the data."""
    groups = labels(words.get("groups"))
    if words.get("against") is None:
        return groups
    reference = label_text(words["against"])
    others = [label for label in groups if label != reference]
    return (others[0], reference) if len(others) == 1 else ()


def columns_side_by_side(words: Mapping[str, Any]) -> tuple[str, ...]:
    """The two columns, where each holds one sample."""
    columns = labels(words.get("column")) + labels(words.get("versus"))
    return columns if len(columns) == 2 and words.get("group") is None else ()


def labels(given: object) -> tuple[str, ...]:
    """One label or several as text, in which 1 and 1.0 are the same."""
    if given is None:
        return ()
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(map(label_text, several))
