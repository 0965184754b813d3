"""The relative sizes of a study's samples or arms."""

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from eqkit._errors import InputError
from eqkit._planning._scenario import as_given
from eqkit._results import samples_in_words
from eqkit.interfaces import Layout, as_number


class Allocation(NamedTuple):
    """The least of the `shares` is 1. `arms` has their labels, if the user gave them by arm."""

    shares: tuple[float, ...]
    layout: Layout
    arms: tuple[Hashable, ...] = ()

    @classmethod
    def of(cls, given: Any, layout: Layout) -> Self:
        if isinstance(given, Mapping) and given:
            return cls(_relative(tuple(given.values())), layout, tuple(given))
        counts = (1,) if layout.paired else layout.samples
        if layout.or_more and (not np.ndim(given) or layout.listed(len(given)) not in counts):
            raise InputError(
                f"The model takes {samples_in_words(counts, True)}, so give the relative size of each: "
                "allocation=(1, 1, 1) plans for three equal samples."
            )
        if given is None:
            return cls((1.0,) * max(counts), layout)
        shares = tuple(given) if np.ndim(given) else (given, 1)
        if layout.listed(len(shares)) not in counts:
            raise InputError(f"allocation must have {' or '.join(map(str, counts))} relative size(s), not {given!r}.")
        return cls(_relative(shares), layout)

    def sizes(self, smallest: int) -> tuple[int, ...]:
        # The allowance keeps a product that should be whole from rounding up.
        return tuple(math.ceil(smallest * share - 1e-9) for share in self.shares)

    def n(self, smallest: int) -> Any:
        """The same by arm, where they have labels."""
        return dict(zip(self.arms, self.sizes(smallest), strict=True)) if self.arms else self.sizes(smallest)

    def as_given(self, smallest: int) -> Any:
        """The same as a user would write them."""
        return self.n(smallest) if self.arms else as_given(self.sizes(smallest), self.layout)


def _relative(given: tuple[Any, ...]) -> tuple[float, ...]:
    shares = [as_number("Each share of the allocation", share, above=0) for share in given]
    return tuple(share / min(shares) for share in shares)
