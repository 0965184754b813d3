"""`run` and `reduce`: a model and its data in one call."""

import sys
from collections.abc import Sequence
from typing import Any, overload

from eqkit._data._doubts import waived
from eqkit._data._samples import NanPolicy, split
from eqkit._data.rules import doubts_about
from eqkit._data.tables import Name
from eqkit._errors import InputError
from eqkit._pieces._registry import default_registry
from eqkit._pieces._setups import wrong_count
from eqkit._procedures._arguments import check_call, kept, selected
from eqkit._procedures._procedure import Procedure
from eqkit._results import BatchResult, Result
from eqkit.interfaces import Model
from eqkit.interfaces._optional import variant_for


@overload
def run(
    model: Model | str,
    *,
    data: object,
    by: Name | Sequence[Name],
    axis: int = ...,
    nan_policy: NanPolicy = ...,
    **settings: object,
) -> BatchResult: ...
@overload
def run(
    model: Model | str, *samples: object, axis: int = ..., nan_policy: NanPolicy = ..., **settings: object
) -> Result: ...
def run(
    model: Model | str,
    *samples: object,
    axis: int = 0,
    nan_policy: NanPolicy = "raise",
    data: object = None,
    **settings: Any,
) -> Result:
    """Build a `Procedure` from the model and settings, and call it on the samples or on a table.

    Parameters
    ----------
    model
        A model, or the name of one.
    *samples
        Lists, arrays, pandas or polars columns; or, where the model allows, summaries. Leave them out with `data=`.
    axis
        The axis that holds the observations. Further axes are independent data sets.
    nan_policy
        "omit" leaves out missing values, which are otherwise an error.
    data
        A table in place of the samples.
    **settings
        The arguments of `Procedure`, such as `margin`, `test` and `alpha`, the options of the pieces, and the words of
        `Procedure.__call__` that select from the table.

    Examples
    --------
    >>> import eqkit
    >>> hours = eqkit.datasets.load("aircondit7")["hours"]
    >>> result = eqkit.run("gamma-shape", hours, margin=(0.5, 2))
    >>> print(result.conclusion)
    equivalent
    >>> plants = eqkit.datasets.load("plant_growth")
    >>> settings = {"column": "weight", "group": "group", "groups": ("trt1", "ctrl"), "margin": 1}
    >>> print(eqkit.run("normal-difference", data=plants, **settings).conclusion)
    equivalent
    """
    return Procedure(model, **settings)(*samples, axis=axis, nan_policy=nan_policy, data=data)


def reduce(
    model: Model | str,
    *samples: object,
    axis: int = 0,
    nan_policy: NanPolicy = "raise",
    data: object = None,
    **words: object,
) -> Any:
    """Check samples, or select them from a table, as a procedure would, and return the model's own reduction of them.

    This is for plugins that offer functions of a model and data other than tests.

    Parameters
    ----------
    model
        A model, or the name of one.
    *samples
        The samples, as `run` takes them.
    axis
        The axis that holds the observations. Further axes are independent data sets.
    nan_policy
        "omit" leaves out missing values, which are otherwise an error.
    data, **words
        A table in place of the samples, and the words of `Procedure.__call__` that select from it.
    """
    built = default_registry.model(model) if isinstance(model, str) else model
    check_call(built, samples, axis, nan_policy, data, words)
    if data is not None:
        prepared = selected(built, data, words, nan_policy)
    elif built.layout.listed(len(samples)) in built.layout.samples:
        prepared = split(variant_for(built, len(samples)), samples, axis, nan_policy, chunk=sys.maxsize)
    else:
        raise wrong_count(built, len(samples))
    if len(prepared.parts) != 1 or prepared.faults:
        raise InputError("These data sets differ in size, so they cannot be reduced together. Give one at a time.")
    prepared = prepared._replace(words=kept(words))
    waived(doubts_about(built, prepared), prepared.words.get("ignore"))
    (part,) = prepared.on_its_own_scale(built.layout).parts
    return part.reduced(variant_for(built, part.data_shape(built.layout).samples))
