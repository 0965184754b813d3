"""The rules that ask whether a choice that the user never made could change the verdict.

They go by the structure of the data and by the names of columns, so that a clean table does not meet them by chance.
"""

from collections.abc import Iterator

from eqkit._data._doubts import Doubt
from eqkit._data._prepared import Prepared
from eqkit._data.rules._clusters import clusters
from eqkit._data.rules._counts import frequencies, sizes
from eqkit._data.rules._events import events
from eqkit._data.rules._logs import logarithms
from eqkit._errors import quoted
from eqkit.interfaces import HasVariants, Model, optional

# Each says what an unused column seems to hold. The first that fits a column speaks for it.
_COLUMN_RULES = (frequencies, sizes, events, clusters)


def doubts_about(model: Model, prepared: Prepared) -> Iterator[Doubt | str]:
    """Each is about the whole batch. A model adds those that need its own fit, as its reduction's doubts."""
    evidence = prepared.evidence
    model = optional(model, HasVariants).for_table() if evidence else model
    yield from prepared.origin.doubts
    yield from logarithms(model, prepared)
    if evidence is None or not len(evidence.rows):
        return
    for spare in evidence.spares:
        findings = (rule(model, evidence, spare) for rule in _COLUMN_RULES)
        if finding := next(filter(None, findings), None):
            yield Doubt(f"Column {quoted(spare.title)} was not used, but {finding}", spare.title)
