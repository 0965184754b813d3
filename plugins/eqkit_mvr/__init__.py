"""The mean-to-variance ratio of two normal samples (Zhao 2015)."""

from eqkit import Model, hookimpl
from eqkit_mvr._model import NormalMvr


@hookimpl
def eqkit_models() -> dict[str, type[Model]]:
    return {NormalMvr.name: NormalMvr}
