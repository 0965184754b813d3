"""The general approximations: each gives a model's tail probabilities from what the model offers."""

from eqkit import Approximation, hookimpl
from eqkit_asymptotics._bootstrap import Bootstrap
from eqkit_asymptotics._exact import Approximate, Exact, Robust
from eqkit_asymptotics._first_order import LikelihoodRoot, Score, Studentized, Wald
from eqkit_asymptotics._fraser_reid import FraserReid
from eqkit_asymptotics._saddlepoint import RStar, Saddlepoint
from eqkit_asymptotics._severini import Severini
from eqkit_asymptotics._skovgaard import Skovgaard


@hookimpl
def eqkit_approximations() -> dict[str, type[Approximation]]:
    pieces = (
        Exact,
        Saddlepoint,
        Wald,
        Studentized,
        LikelihoodRoot,
        RStar,
        Severini,
        Skovgaard,
        FraserReid,
        Bootstrap,
        Score,
        Approximate,
        Robust,
    )
    return {piece.name: piece for piece in pieces}
