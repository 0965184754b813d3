"""Settings that are given once for a whole composite, or as a dict with an entry for each part."""

from collections.abc import Collection, Mapping
from typing import Any

from eqkit._errors import InputError, unknown

ABSENT: Any = object()
"""Stands for the entry of a part that a dict leaves out."""


def entry_for(value: Any, name: str, inner_names: Collection[str]) -> Any:
    """The share of one part. The parts of a nested composite may stand in the dict by their own `inner_names`."""
    if not isinstance(value, Mapping):
        return value
    if name in value:
        return value[name]
    return {key: entry for key, entry in value.items() if key in inner_names} or ABSENT


def check_names(by_part: Mapping[str, Any], known: Collection[str]) -> None:
    if strangers := [name for name in by_part if name not in known]:
        raise InputError(unknown("part", strangers[0], known))
