"""The data that a derived model takes, and how their columns reach its symbols."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eqkit._derive.algebra._derivation import SEEN
from eqkit._derive.algebra._specification import Specification
from eqkit._derive.fitting._likelihood import Sample
from eqkit._errors import InputError, first_few
from eqkit.interfaces import Column, Layout, Table
from eqkit.numerics import Array


def layout_of(specification: Specification, *, takes_censoring: bool) -> Layout:
    """One sample has its covariates beside it. Several each hold their own, as further columns."""
    count, columns = len(specification.log_densities), []
    is_beside = has_covariates_beside(specification)
    if specification.covariates:
        purpose = f"the column{'s' * (len(specification.covariates) > 1)} of {_names(specification.covariates)}"
        columns.append(
            Column("covariates", purpose, kind="any", several=True, required=is_beside, place=1 if is_beside else None)
        )
    if takes_censoring:
        purpose = "the column that is 1 where the value was seen, else 0"
        columns.append(Column("event", purpose, kind="censoring", is_rare=not specification.log_survivals))
    if is_beside:
        tables = (0, 1) if specification.observed_count > 1 else (1,)
        return Layout((2,), paired=True, tables=tables, minimum=1, columns=tuple(columns))
    tables_alone = tuple(range(count)) if len(specification.variables) > 1 else ()
    return Layout((count,), tables=tables_alone, minimum=1, columns=tuple(columns))


def has_covariates_beside(specification: Specification) -> bool:
    return bool(specification.covariates) and len(specification.log_densities) == 1


def arranged(
    specification: Specification,
    given: Sequence[Array | Table],
    covariates: Sequence[Table] | None,
    events: Sequence[Array | None] | None,
) -> tuple[tuple[Sample, ...], dict[str, str]]:
    """And how labels entered. They are copies, since the caller may reuse the arrays before an interval is read."""
    if has_covariates_beside(specification):
        if len(given) != 2:
            raise InputError("The model has one log-density, so it takes one sample. Name one group with groups=.")
        given, covariates = given[:1], [_as_table(given[1])]
    samples = []
    entered: dict[str, str] = {}
    for place, sample in enumerate(given):
        table, symbols = _as_table(sample), specification.variables if covariates is None else specification.outcomes
        columns = columns_for(symbols, table, "A sample")
        if covariates is not None:
            numbers, entered = as_indicators(covariates[place])
            columns += columns_for(specification.covariates, numbers, "The table of covariates")
        event = None if events is None else events[place]
        if event is not None and event.ndim == 3:
            event, *others = columns_for(symbols, Table(event, table.columns), "A sample")
            if any((codes != SEEN).any() for codes in others):
                raise InputError(f"Only the column of {specification.observed} can be censored, but another is marked.")
        event = None if event is None or (event == SEEN).all() else np.array(event)
        samples.append(Sample(tuple(np.array(column) for column in columns), event))
    return tuple(samples), entered


def as_indicators(table: Table) -> tuple[Table, dict[str, str]]:
    """Two labels become 0 and 1, in their own order or else the alphabet's. Labels that are numbers stay those."""
    values, entered = table.values.copy(), {}
    for place, levels in enumerate(table.levels or ()):
        if levels is None:
            continue
        title = table.columns[place] if table.columns else f"x{place}"
        try:
            numbers, entered[title] = np.array(levels, float), "as numbers"
        except ValueError:
            if len(levels) != 2:
                raise InputError(
                    f"Covariate {title!r} holds {len(levels)} label(s) ({first_few(levels)}), but a symbol can stand "
                    "only for numbers or for two labels. Give each further label a column of 0 and 1, and a symbol."
                ) from None
            zero, one = (
                levels if place in table.ordered else sorted(levels, key=lambda label: (label.casefold(), label))
            )
            numbers, entered[title] = np.array(levels) == one, f"as 1 for {one!r} and 0 for {zero!r}"
        values[..., place] = numbers[values[..., place].astype(np.intp)]
    return Table(values, table.columns), entered


def columns_for(symbols: Sequence[Any], table: Table, subject: str) -> list[Array]:
    """Columns go to their symbols by name where the names agree, and the others in order."""
    count = table.values.shape[2]
    if count != len(symbols):
        raise InputError(f"{subject} needs {len(symbols)} column(s), for {_names(symbols)}, but it has {count}.")
    titles = table.columns or ()
    named = {symbol: titles.index(symbol.name) for symbol in symbols if titles.count(symbol.name) == 1}
    spare = (place for place in range(count) if place not in named.values())
    return [table.values[:, :, named[symbol] if symbol in named else next(spare)] for symbol in symbols]


def _as_table(sample: Array | Table) -> Table:
    return sample if isinstance(sample, Table) else Table(sample[:, :, None] if sample.ndim == 2 else sample)


def _names(symbols: Sequence[Any]) -> str:
    return ", ".join(symbol.name for symbol in symbols)
