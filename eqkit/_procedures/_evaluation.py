"""Runs a test on checked data, and gathers the result."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import chain

import attrs
import numpy as np

from eqkit._data._doubts import check_notes, waived
from eqkit._data._prepared import Part, Prepared, locate
from eqkit._data.rules import doubts_about
from eqkit._data.rules._margins import margin_doubts, order_doubts
from eqkit._errors import ConvergenceError, EqkitError, InputError, label_text, listing, warn
from eqkit._pieces._setups import Setup, Setups
from eqkit._procedures._breaches import breach
from eqkit._results import Batch, BatchResult, Origin, Result, conclusions, in_words
from eqkit._results._provenance import ON_SAMPLES, ON_TABLE, Provenance, fingerprint_of
from eqkit.interfaces import HasCautions, HasVariants, Note, Outcome, PivotTraits, offers, optional, require
from eqkit.interfaces._traits import pivot_of
from eqkit.numerics import Index


def evaluate(setups: Setups, prepared: Prepared) -> Result:
    """The shape of the data picks the setup, whose test then sees each part of the batch."""
    shares = _shares(setups, prepared.on_its_own_scale(setups.model.layout).parts)
    try:
        result = _result(setups, shares, prepared)
    except (AttributeError, IndexError, TypeError) as error:
        if shares and (advice := breach(*shares[0][0], shares[0][1])):
            raise InputError(advice) from error
        raise
    if result._origin.skipped:
        warn(result._origin.notes[-1])
    return result


def _shares(setups: Setups, parts: list[Part]) -> list[tuple[Setup, Part]]:
    """Each data set gets the test that it would get alone.

    The result is named after the first, so censored data sets come first and summarised ones last.
    """
    layout = setups.model.layout
    shaped = [(each.data_shape(layout), each) for part in parts for each in part.by_censoring(layout)]
    shaped.sort(key=lambda pair: (not pair[0].censored, pair[0].summarised))
    named = {shape: _named_for_data(setups.pick(shape), parts[0]) for shape in dict(shaped)}
    return [(named[shape], part) for shape, part in shaped]


def _result(setups: Setups, shares: list[tuple[Setup, Part]], prepared: Prepared) -> Result:
    setup = shares[0][0] if shares else setups.usual
    test, problem = setup
    origin = prepared.origin
    if shares and (other := shares[-1][0].label) != setup.label:
        which = "without a censored value" if problem.model.layout.censoring else "with one row a sample"
        origin = origin.noting(f"Data sets {which} were tested by {other}.")
    ignore = prepared.words.get("ignore")
    is_stated = any(prepared.words.get(word) is not None for word in ("groups", "against"))
    doubts = chain(
        doubts_about(problem.model, prepared), margin_doubts(problem), order_doubts(setup, origin, is_stated=is_stated)
    )
    origin = attrs.evolve(origin, waived=waived(doubts, ignore))
    found = [each for own, part in shares for each in _outcomes(own, part, prepared)]
    batch = Batch(prepared.shape, tuple([rows for rows, _ in found]), tuple([outcome for _, outcome in found]))
    if prepared.faults:
        batch, origin = _without_skipped(batch, origin, prepared.faults)
    # What is left of the pieces' doubts was waived, or is no more than chance brings in so many data sets.
    cautions = batch.cautions(partial(_doubts_of, prepared.words)) if ignore is True or prepared.shape else []
    if ignore is True:
        origin = attrs.evolve(origin, waived=(*origin.waived, *in_words(cautions, origin.labels)))
        cautions = []
    conclusion, reject, pvalue, statistic, estimate, n = batch.gather(_figures)
    return (BatchResult if prepared.shape else Result)(
        model=setups.model.name,
        test=_deciding_test(batch) or test.name,
        approximation=(_stand_in(batch) or problem.approximation.name) if test.uses_approximation else None,
        parameter=problem.model.parameter,
        margin=problem._margin,
        alpha=problem.alpha,
        conclusion=conclusion,
        reject=reject,
        pvalue=pvalue,
        statistic=statistic,
        estimate=estimate,
        n=n,
        options=setups.options(setup),
        batch=batch,
        doubts=cautions,
        origin=origin,
        how=partial(_provenance, setups, setup, prepared.words, fingerprint_of(prepared.contents())),
    )


def _provenance(setups: Setups, setup: Setup, words: Mapping[str, object], fingerprint: str) -> Provenance:
    is_table = any(value is not None for word, value in words.items() if word not in ("ignore", "logged"))
    return setups.provenance(words, setup)._replace(use=ON_TABLE if is_table else ON_SAMPLES, fingerprint=fingerprint)


def _named_for_data(setup: Setup, part: Part) -> Setup:
    """With the model's parameter named after the columns and labels at hand."""
    model = setup.problem.model
    if not offers(model, HasVariants, "for_data"):
        return setup
    named = model.for_data(*part.samples, **part.further)
    return Setup(setup.test, attrs.evolve(setup.problem, model=named))


def _figures(outcome: Outcome) -> tuple[object, ...]:
    data = outcome.data
    return conclusions(outcome), outcome.reject, outcome.pvalue, outcome.statistic, data.estimate, data.n


def _deciding_test(batch: Batch) -> str | None:
    """The test to which the procedure's own left all the decisions, if it did."""
    names = {outcome.decided_by for outcome in batch.outcomes}
    return names.pop() if len(names) == 1 else None


def _stand_in(batch: Batch) -> str | None:
    """A batch is not called exact if an approximation stood in for any of its data sets."""
    names = (PivotTraits.of(pivot_of(outcome)).stand_in for outcome in batch.outcomes)
    return next(filter(None, names), None)


def _outcomes(setup: Setup, part: Part, prepared: Prepared) -> Iterator[tuple[Index, Outcome]]:
    """Data sets that are refused in company are tried alone, since no answer should depend on the rest of a batch."""
    while True:
        try:
            yield part.rows, _outcome(setup, part, prepared)
            return
        except EqkitError as error:
            is_located = bool(error.datasets) and max(error.datasets) < len(part.rows)
            if len(part.rows) == 1 or not (
                is_located or prepared.faults is not None or isinstance(error, ConvergenceError)
            ):
                _fail(error, part, prepared, is_located=is_located)
                return
            refused = np.array(error.datasets) if is_located else np.arange(len(part.rows))
        for place, index in enumerate(refused):
            try:
                yield from _outcomes(setup, part.only(np.array([index])), prepared)
            except EqkitError as error:
                error.datasets = tuple(part.rows[refused[place:]].tolist())
                raise
        if len(refused) == len(part.rows):
            return
        part = part.only(np.delete(np.arange(len(part.rows)), refused))


def _outcome(setup: Setup, part: Part, prepared: Prepared) -> Outcome:
    test, problem = setup
    outcome = test.evaluate(problem, part.reduced(problem.model))
    if (pvalue := outcome.pvalue) is not None and np.count_nonzero(np.isnan(pvalue)):
        require(~np.isnan(pvalue), "The p-value could not be computed.", ConvergenceError)
    doubts = _doubts_of(prepared.words, outcome)
    check_notes(doubts, prepared.words.get("ignore"), len(part.rows), math.prod(prepared.shape))
    return outcome


def _doubts_of(words: Mapping[str, object], outcome: Outcome) -> list[Note]:
    """Those of the model and the test that no keyword has settled."""
    doubts = (*optional(outcome.data, HasCautions).doubts(), *outcome.doubts())
    return [each for each in doubts if each.settled_by is None or words.get(each.settled_by) is None]


def _fail(error: EqkitError, part: Part, prepared: Prepared, *, is_located: bool) -> None:
    """Raise the error in the user's terms, or keep it if such data sets are skipped."""
    if error.sample is not None:
        error.explain(prepared.origin.which_sample(error.sample))
    if error.observation is not None and len(part.rows) == 1:
        place = error.observation if part.places is None else int(part.places[0, error.observation])
        where = prepared.evidence.source.place(place) if prepared.evidence else f"position {place}"
        error.explain(f"The first at fault is at {where}.")
    if prepared.faults is not None:
        prepared.faults[int(part.rows[0])] = str(error)
        return
    # A fault of the sizes is shared by all data sets of the part.
    if (prepared.shape and is_located) or (prepared.origin.labels and (len(prepared.parts) > 1 or len(part.rows) == 1)):
        error.datasets = tuple(part.rows.tolist())
        error.explain(locate(error.datasets[0], prepared.shape, prepared.origin).strip())
    raise error


def _without_skipped(batch: Batch, origin: Origin, faults: Mapping[int, str]) -> tuple[Batch, Origin]:
    assert origin.labels is not None
    skipped = {origin.labels[row]: faults[row] for row in sorted(faults)}
    names, reason = listing(map(label_text, skipped)), next(iter(skipped.values()))
    if not batch.outcomes:
        raise InputError(f"None of the data sets ({names}) could be tested. The reason for the first: {reason}")
    kept = np.sort(np.concatenate(batch.rows))
    note = (
        f"{len(skipped)} of {len(origin.labels)} data sets could not be tested, and are left out of this result and of "
        f"any adjustment: {names}. The reason for the first: {reason}"
    )
    labels = tuple(origin.labels[row] for row in kept.tolist())
    origin = attrs.evolve(origin, labels=labels, skipped=skipped).noting(note)
    return Batch((len(kept),), tuple(np.searchsorted(kept, rows) for rows in batch.rows), batch.outcomes), origin
