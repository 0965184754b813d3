"""Gathers what the model fitted, for programs and for the report."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from eqkit._errors import first_few, printable
from eqkit._results._batch import Batch
from eqkit.interfaces import Fitted, HasReport, Outcome, offers, optional


def estimates(batch: Batch) -> dict[str, Any]:
    found = [_fitted(outcome).estimates for outcome in batch.outcomes]
    names = dict.fromkeys(name for each in found for name in each)
    whole: dict[str, Any] = batch.merged(
        [{name: each.get(name, np.full(1, np.nan)) for name in names} for each in found]
    )
    return whole


def log_likelihood(batch: Batch) -> Any:
    return batch.gather(lambda outcome: _fitted(outcome).log_likelihood)


def fitted_figures(batch: Batch) -> dict[str, Any]:
    if not offers(batch.outcomes[0].data, HasReport, "fitted_model"):
        return {}
    covariates = {"covariates": entered} if (entered := _covariates(batch)) else {}
    return {"estimates": estimates(batch), "log_likelihood": log_likelihood(batch)} | covariates


def covariate_rows(batch: Batch) -> Iterator[tuple[str, str]]:
    if entered := _covariates(batch):
        yield "covariates", printable(first_few([f"{name} {how}" for name, how in entered.items()], "; "))


def estimate_rows(batch: Batch) -> Iterator[tuple[str, str]]:
    """Those of one data set, without the parameter of interest and those that head a row of a table."""
    tables = optional(batch.outcomes[0].data, HasReport).report_tables(batch.outcomes[0], 0)
    tabled = {row[0] for table in tables for row in table.rows}
    if others := [f"{name} {value:.4g}" for name, value in list(estimates(batch).items())[1:] if name not in tabled]:
        yield "other estimates", printable(first_few(others))


def _fitted(outcome: Outcome) -> Fitted:
    data = outcome.data
    return optional(data, HasReport).fitted_model() or Fitted({outcome.problem.model.parameter.name: data.estimate})


def _entered(outcome: Outcome) -> Mapping[str, str]:
    """A reduction that has `covariates_in_words` is not asked for its whole fit, which may be dear."""
    entered: Mapping[str, str] | None = getattr(outcome.data, "covariates_in_words", None)
    return _fitted(outcome).covariates if entered is None else entered


def _covariates(batch: Batch) -> dict[str, str]:
    """A data set that lacks a covariate's first label has another baseline."""
    ways: dict[str, dict[str, None]] = {}
    for outcome in batch.outcomes:
        for name, how in _entered(outcome).items():
            ways.setdefault(name, {})[how] = None
    return {name: " or ".join(own) for name, own in ways.items()}
