"""The shape of a gamma distribution, through the marginal likelihood of Butler (2007) (Zhao 2015)."""

from eqkit import Model, hookimpl
from eqkit_gamma_shape._model import GammaShape


@hookimpl
def eqkit_models() -> dict[str, type[Model]]:
    return {GammaShape.name: GammaShape}
