"""An unused column that says which lifetimes were seen to end."""

import numpy as np
from scipy import special

from eqkit._data._censored import SAYS_CENSORED, SAYS_EVENT, takes_no_censoring
from eqkit._data._evidence import Evidence, Spare
from eqkit._errors import label_text, words_in
from eqkit.interfaces import Model

_OTHER_FLAGS = {"sex", "gender", "male", "female"}
_TIMES = {"time", "times", "hours", "days", "weeks", "months", "years", "survival", "life", "lifetime", "cycles"}
# The p-value below which a flag is taken to go with the time.
_CLEAR = 0.001


def events(model: Model, evidence: Evidence, spare: Spare) -> str | None:
    column = model.layout.censoring
    levels = {label_text(level).casefold() for level in spare.labels.levels[:5]}
    is_flag = len(levels) == 2 or (len(levels) == 1 and spare.labels.codes.min() < 0)
    if not (is_flag or (len(levels) > 2 and levels <= {"0", "1", "2", "3"})):
        return None
    says_censored = SAYS_CENSORED.search(spare.title.casefold()) is not None
    if column is None:
        is_found = says_censored and not model.layout.binary and not evidence.covariates
        return f"it seems to mark censored values. But {takes_no_censoring(model)}" if is_found else None
    if column.name in evidence.words:
        return None
    is_named = says_censored or spare.mentions({column.name, *column.hints, "status", *SAYS_EVENT})
    if column.is_rare and not says_censored and _TIMES.isdisjoint(words_in(" ".join(evidence.titles))):
        return None
    if not (is_named or (len(levels) == 2 and not spare.mentions(_OTHER_FLAGS) and _goes_with_time(evidence, spare))):
        return None
    return (
        f"it may say which values are censored. Name it with {column.name}= if 1 marks a value that was seen, and with "
        "censored= if 1 marks one that was not."
    )


def _goes_with_time(evidence: Evidence, spare: Spare) -> bool:
    """Long lifetimes are the likelier to be censored, and so is the group that lives longer."""
    is_known = spare.labels.codes >= 0
    flags, times = spare.labels.codes[is_known], evidence.values[is_known, 0]
    ordered = np.sort(times)
    ranks = np.searchsorted(ordered, times) + np.searchsorted(ordered, times, "right")
    if len(flags) < 3 or _only_repeats_the_design(evidence, spare):
        return False
    correlations = [np.corrcoef(flags, each)[0, 1] for each in (ranks, evidence.groups[is_known]) if np.ptp(each) > 0]
    unexplained = max(1 - max(np.square(correlations), default=0.0), 0.0)
    return bool(special.betainc((len(flags) - 2) / 2, 0.5, unexplained) < _CLEAR)


def _only_repeats_the_design(evidence: Evidence, spare: Spare) -> bool:
    columns = [evidence.groups, *(own for table in evidence.covariates for own in table.values.T)]
    codes = spare.labels.codes
    return any(np.ptp(each[codes == 0]) == 0 == np.ptp(each[codes == 1]) < np.ptp(each) for each in columns)
