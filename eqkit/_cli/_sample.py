"""A sample together with where it came from."""

from typing import Any, NamedTuple


class Sample(NamedTuple):
    """`data` goes to the procedure, `description` into the report, and `origin` into the JSON."""

    data: Any
    description: str
    origin: dict[str, Any]


def rows_in_words(count: int) -> str:
    return "1 row" if count == 1 else f"{count} rows"
