"""Tells the test from the reference by their labels."""

from eqkit._errors import words_in

_TEST = {"test", "t", "tst", "generic"}
_REFERENCE = {"reference", "ref", "r", "rld", "referenz", "referencia", "référence", "originator", "innovator"}
_REFERENCE |= {"control", "ctrl", "qualification", "qual"}


def reference_place(first: object, second: object, *, by_both: bool = False) -> int | None:
    """Which of two labels is the reference: 0 for the `first`, 1 for the `second`, or None if they do not tell.

    A word in either tells, as in "AUC_ref". With `by_both`, one must say test and the other reference.
    """
    words = [set(words_in(label)) for label in (first, second)]
    one, other = words[0] - words[1], words[1] - words[0]
    says = all if by_both else any
    is_first, is_second = says([one & _REFERENCE, other & _TEST]), says([one & _TEST, other & _REFERENCE])
    return None if is_first == is_second else int(is_second)
