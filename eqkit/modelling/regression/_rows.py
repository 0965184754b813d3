"""What a family says about one row."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from eqkit.interfaces import Parameter
from eqkit.numerics import Array


class Rows(Protocol):
    """Observations with their family's formulas. It must be an attrs class.

    Each row has its `own` parameters: the linear predictor, and then the linked nuisance values. Each of these is an
    array that broadcasts to (data sets, rows), as the response does. A family of counts needs no `directions` and no
    `data_slopes`, and a full exponential family no `possible`.
    """

    @property
    def response(self) -> Array:
        """The observations, in the shape (data sets, rows)."""

    @property
    def event(self) -> Array | None:
        """1 where a value was seen, 0 where it is right-censored and -1 where left. None if all were seen."""

    @property
    def observation(self) -> Parameter:
        """The range of the response. Limits of censoring are handled on its link scale."""

    @property
    def nuisance(self) -> tuple[Parameter, ...]:
        """The parameters beside the predictor."""

    def derivatives(self, own: Sequence[Array], order: int, /) -> dict[tuple[int, ...], Array]:
        """Each row's log-likelihood under the key (), and its derivatives up to `order` under keys such as (0, 1).

        A key lists the places in `own` of the parameters that it is taken in, in rising order.
        """

    def left_out(self, own: Sequence[Array], /) -> Array | float:
        """For each data set, the terms without a parameter that `derivatives` leaves out."""

    def drawn(self, own: Sequence[Array], rng: np.random.Generator, size: int, /) -> Array:
        """The uncensored responses of `size` data sets, for the parameters of one."""

    def directions(self, own: Sequence[Array], /) -> Sequence[Array]:
        """How each response moves with each of its parameters while its quantile stays."""

    def data_slopes(self, own: Sequence[Array], /) -> Sequence[Array]:
        """The log-density's slope in the response, and then that slope's derivative in each parameter."""

    def possible(self, own: Sequence[Array], limits: Array, /) -> tuple[Array, Array, Array]:
        """The responses that each row could have had, their codes as events and their chances, along a last axis.

        `limits` holds each row's floor and ceiling of censoring, on the link scale.
        """
