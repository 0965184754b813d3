"""The groups' products with a trend or with visits, so that no user has to make them."""

import attrs
import numpy as np

from eqkit import InputError
from eqkit.interfaces import Column, Table, require
from eqkit.modelling.regression import Terms
from eqkit.numerics import Array

SLOPE = Column(
    "slope", "the column, such as time, on which the groups' slopes are compared", kind="any", planned_by="times"
)
VISIT = Column("visit", "the column of each subject's visits, one of which at_visit= names", kind="label")


def with_slopes(terms: Terms, trend: Table) -> Terms:
    """Each group gets a line of its own, and the difference of the slopes is tested."""
    name = (trend.columns or ("trend",))[0]
    if trend.levels and trend.levels[0] is not None:
        raise InputError(f"slope= needs a column of numbers, but {name!r} holds labels.")
    values = trend.values[:, :, 0]
    added = {name: values}
    for group, indicator in _groups(terms, "slope").items():
        added[f"{group} by {name}"] = indicator * values
    return _extended(terms, added, f"{terms.names[terms.tested]} by {name}")


def with_visits(terms: Terms, visits: Table) -> Terms:
    """Each group gets a mean at each visit. The tested visit is the baseline, so the group's coefficient is its gap."""
    name = (visits.columns or ("visit",))[0]
    labels = (visits.levels or ((),))[0] or ()
    codes = visits.values[:, :, 0]
    groups = _groups(terms, "visit")
    is_tested = codes == labels.index(visits.label)
    for side in (1, -1):
        is_seen = (is_tested & (terms.sides == side)).any(axis=1)
        require(is_seen, f"One of the groups has no row at {name} {visits.label!r}, so they cannot be compared there.")
    added: dict[str, Array] = {}
    for code, label in enumerate(labels):
        at_visit = codes == code
        if label == visits.label or not at_visit.any():
            continue
        products = {f"{group} at {name}={label}": indicator * at_visit for group, indicator in groups.items()}
        added |= {title: product for title, product in products.items() if product.any()}
        # Without the reference group, the products already give this visit its means.
        if (at_visit & (terms.sides == -1)).any():
            added[f"{name}={label}"] = at_visit * 1.0
    return _extended(terms, added, terms.names[terms.tested])


def _groups(terms: Terms, word: str) -> dict[str, Array]:
    """The indicator of each group but the reference. They are the last columns."""
    if not terms.has_group or terms.subject.place != len(terms.covariates) - 1:
        raise InputError(f"{word}= compares two groups, so it needs group=, and no other interest=.")
    count = len(terms.covariates[-1].order or ()) - 1
    return {terms.names[place]: terms.values[:, :, place] for place in range(-count, 0)}


def _extended(terms: Terms, added: dict[str, Array], tested: str) -> Terms:
    names = (*terms.names, *added)
    return attrs.evolve(
        terms, values=np.dstack([terms.values, *added.values()]), names=names, tested=names.index(tested)
    )
