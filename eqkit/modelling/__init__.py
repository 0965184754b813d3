"""What models are built from: likelihood fits, t statistics, designs and variance components."""

from eqkit.modelling._cautious import Cautious, ExcessVariance
from eqkit.modelling._clusters import CLUSTER, Clusters, cluster_mean_scale, planned_clusters
from eqkit.modelling._design import PlannedDesign
from eqkit.modelling._groups import NormalGroups, StudentMixture, per_sample
from eqkit.modelling._inversion import invert
from eqkit.modelling._kurtosis import heavy_tails
from eqkit.modelling._margins import log_scale_doubt
from eqkit.modelling._moments import Moments, moments
from eqkit.modelling._sandwich import Sandwich
from eqkit.modelling._shapes import shape_draws
from eqkit.modelling._student import (
    STATE_EQUAL_VAR,
    LinkedStudentData,
    StudentData,
    StudentModel,
    differences,
    limited_df,
    normal_in_words,
)
from eqkit.modelling._variance_ratio import VarianceRatioFamily
from eqkit.modelling.likelihood._censoring import censor_like, likely_limits
from eqkit.modelling.likelihood._fit import Fit
from eqkit.modelling.likelihood._model import LikelihoodModel, log_tangent_ratio
from eqkit.modelling.likelihood._student_root import StudentRoot
from eqkit.modelling.mixed._clustered import ClusteredData
from eqkit.modelling.mixed._components import Blocks, VarianceComponents
from eqkit.modelling.mixed._planned_crossing import CrossedDraws

__all__ = [
    "CLUSTER",
    "STATE_EQUAL_VAR",
    "Blocks",
    "Cautious",
    "ClusteredData",
    "Clusters",
    "CrossedDraws",
    "ExcessVariance",
    "Fit",
    "LikelihoodModel",
    "LinkedStudentData",
    "Moments",
    "NormalGroups",
    "PlannedDesign",
    "Sandwich",
    "StudentData",
    "StudentMixture",
    "StudentModel",
    "StudentRoot",
    "VarianceComponents",
    "VarianceRatioFamily",
    "censor_like",
    "cluster_mean_scale",
    "differences",
    "heavy_tails",
    "invert",
    "likely_limits",
    "limited_df",
    "log_scale_doubt",
    "log_tangent_ratio",
    "moments",
    "normal_in_words",
    "per_sample",
    "planned_clusters",
    "shape_draws",
]
