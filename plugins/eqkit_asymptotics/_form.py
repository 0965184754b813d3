"""The option that the higher-order approximations share."""

from typing import get_args

import attrs

from eqkit.interfaces import check_choice
from eqkit.numerics import TailForm


@attrs.frozen
class WithForm:
    form: TailForm = attrs.field(default="barndorff-nielsen", kw_only=True)

    def __attrs_post_init__(self) -> None:
        check_choice("form", self.form, get_args(TailForm))
