"""Numerical building blocks for plugins. Each works on a batch of data sets at once."""

from eqkit.numerics._adaptive import log_integral
from eqkit.numerics._arrays import Array, Index, Mask, relative_rounding, take
from eqkit.numerics._chebyshev import ChebyshevTable
from eqkit.numerics._matrices import distinct_rows, log_determinant, products_by, solve
from eqkit.numerics._noncentral_length import NoncentralLength, noncentral_f_tails
from eqkit.numerics._noncentral_t import noncentral_t_quantile, noncentral_t_tails
from eqkit.numerics._quadrature import UnimodalDistribution, gauss_legendre
from eqkit.numerics._roots import find_root
from eqkit.numerics._separation import is_separated
from eqkit.numerics._series import SERIES_NODES, series_at
from eqkit.numerics._special import NORMAL_DF, exp_remainder, log1mexp, student_upper_quantile
from eqkit.numerics._tail_formulas import TailForm, adjusted_root, higher_order_tails
from eqkit.numerics._tails import Tails, log_probability_between

__all__ = [
    "NORMAL_DF",
    "SERIES_NODES",
    "Array",
    "ChebyshevTable",
    "Index",
    "Mask",
    "NoncentralLength",
    "TailForm",
    "Tails",
    "UnimodalDistribution",
    "adjusted_root",
    "distinct_rows",
    "exp_remainder",
    "find_root",
    "gauss_legendre",
    "higher_order_tails",
    "is_separated",
    "log1mexp",
    "log_determinant",
    "log_integral",
    "log_probability_between",
    "noncentral_f_tails",
    "noncentral_t_quantile",
    "noncentral_t_tails",
    "products_by",
    "relative_rounding",
    "series_at",
    "solve",
    "student_upper_quantile",
    "take",
]
