"""The protocols through which models, approximations and tests meet, and the types they pass."""

from eqkit.interfaces._approximation import Approximation, FamilyApproximation
from eqkit.interfaces._capabilities import (
    HasCanonicalLikelihood,
    HasExactFamily,
    HasExactPivot,
    HasExponentialFamily,
    HasFixedFamily,
    HasInformedLikelihood,
    HasLikelihood,
    HasOutcomes,
    HasPosterior,
    HasProfile,
    HasReductionSampler,
    HasSampler,
    HasStudentEstimate,
    capability,
    lacks,
)
from eqkit.interfaces._checks import as_count, as_number, check_choice, check_flag, require
from eqkit.interfaces._distributions import (
    Distribution,
    ExponentialFamily,
    Family,
    FamilyPivot,
    Pivot,
    Posterior,
    Profile,
    Tilted,
)
from eqkit.interfaces._inversion import invert
from eqkit.interfaces._likelihood import CanonicalLikelihood, InformedLikelihood, Likelihood
from eqkit.interfaces._model import Layout, Model, Reduction, Table
from eqkit.interfaces._moments import Moments, moments
from eqkit.interfaces._parameter import Interval, Parameter
from eqkit.interfaces._test import Note, Outcome, Problem, Test

__all__ = [
    "Approximation",
    "CanonicalLikelihood",
    "Distribution",
    "ExponentialFamily",
    "Family",
    "FamilyApproximation",
    "FamilyPivot",
    "HasCanonicalLikelihood",
    "HasExactFamily",
    "HasExactPivot",
    "HasExponentialFamily",
    "HasFixedFamily",
    "HasInformedLikelihood",
    "HasLikelihood",
    "HasOutcomes",
    "HasPosterior",
    "HasProfile",
    "HasReductionSampler",
    "HasSampler",
    "HasStudentEstimate",
    "InformedLikelihood",
    "Interval",
    "Layout",
    "Likelihood",
    "Model",
    "Moments",
    "Note",
    "Outcome",
    "Parameter",
    "Pivot",
    "Posterior",
    "Problem",
    "Profile",
    "Reduction",
    "Table",
    "Test",
    "Tilted",
    "as_count",
    "as_number",
    "capability",
    "check_choice",
    "check_flag",
    "invert",
    "lacks",
    "moments",
    "require",
]
