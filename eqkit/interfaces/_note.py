"""Cautions that results carry."""

from collections.abc import Callable

import attrs

from eqkit.numerics import Mask


@attrs.frozen(eq=False)
class Note:
    """A caution for the reader of a result.

    Attributes
    ----------
    text
        Whole sentences that are true of every data set concerned.
    where
        The data sets concerned; all of them by default.
    detail
        A further sentence, with figures, for the result of a single data set.
    """

    text: str
    where: Mask | None = None
    detail: Callable[[], str] | None = None
