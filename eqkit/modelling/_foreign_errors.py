"""The standard error and the degrees of freedom that a statsmodels fit should have in a small sample."""

from typing import Any

import numpy as np

from eqkit._errors import InputError
from eqkit.numerics import Array, Index

# From here on the fit's own figures hold a level of 5% at below 6%, and they are kept.
_AMPLE_DF = 50


def small_sample_error(fitted: Any, contrast: Array, se: float, name: str) -> tuple[float, float | None]:
    """For the sum of the coefficients times `contrast`, whose error the fit gives as `se`. No df means normal."""
    own_df = _own_df(fitted)
    clusters = _clusters(fitted)
    if clusters is None:
        # An estimated scale calls for Student's t, which statsmodels uses only for least squares.
        has_scale = getattr(fitted, "scale", 1.0) != 1.0
        residual_df = getattr(fitted, "df_resid", np.inf)
        return se, float(residual_df) if own_df is None and has_scale and residual_df < _AMPLE_DF else own_df
    shown, df = _seen_by_clusters(fitted, contrast, clusters)
    if clusters.max() < 2 or shown < 1e-6:
        raise InputError(
            f"The fit has {clusters.max() + 1} cluster(s), which cannot give a standard error for {name}. Each group "
            "that is compared needs several."
        )
    if df >= _AMPLE_DF:
        return se, own_df
    if (correction := _own_correction(fitted, clusters)) is not None:
        se /= min(shown * correction, 1.0) ** 0.5
    return se, df


def _own_df(fitted: Any) -> float | None:
    if not getattr(fitted, "use_t", False):
        return None
    # With clustered errors, inference has fewer degrees of freedom than the residuals.
    return float(getattr(fitted, "df_resid_inference", None) or fitted.df_resid)


def _clusters(fitted: Any) -> Index | None:
    """Each row's cluster, counted from 0. With errors that allow for unequal spreads, each row is its own."""
    kind = str(getattr(fitted, "cov_type", ""))
    labels = fitted.cov_kwds["groups"] if kind == "cluster" else getattr(fitted.model, "groups", None)
    if labels is None:
        return np.arange(len(fitted.model.exog)) if kind.upper().startswith("HC") else None
    if type(fitted.model).__name__.startswith("Conditional"):
        return None  # Its groups are strata, which the likelihood conditions on.
    # Of two crossed ways of clustering, that with fewer clusters limits the precision.
    ways = np.asarray(labels).reshape(len(fitted.model.exog), -1).T
    return min((np.unique(way, return_inverse=True)[1] for way in ways), key=np.max)


def _seen_by_clusters(fitted: Any, contrast: Array, clusters: Index) -> tuple[float, float]:
    """The share of the true variance that a plain sandwich shows, and Satterthwaite's degrees of freedom for it.

    Both follow from the design, for independent errors of one spread, as in Bell and McCaffrey (2002).
    """
    design = np.asarray(getattr(fitted.model, "wexog", fitted.model.exog), float)
    # A zero-inflated model's parameters start with those of the inflation, and a mixed model's end with variances.
    contrast = contrast[getattr(fitted.model, "k_inflate", 0) :][: design.shape[1]]
    if type(fitted.model).__name__ == "PHReg":
        design = design - design.mean(axis=0)  # The baseline hazard stands in for an intercept.
    if not contrast.any():
        return 1.0, float(clusters.max())
    lengths = np.linalg.norm(design, axis=0).clip(min=1e-300)
    basis, singular, turn = np.linalg.svd(design / lengths, full_matrices=False)
    is_kept = singular > 1e-10 * singular[0]
    basis = basis[:, is_kept]
    # The estimate is the sum of the rows times these weights.
    weights = basis @ (turn[is_kept] @ (contrast / lengths) / singular[is_kept])
    # The clusters' weighted residuals have the covariance diag(squares) - fitted_part fitted_part'.
    squares = np.bincount(clusters, weights**2)
    fitted_part = np.column_stack([np.bincount(clusters, weights * column) for column in basis.T])
    lost = (fitted_part**2).sum(axis=1)
    mean = (squares - lost).sum()
    half_variance = (squares * (squares - 2 * lost)).sum() + ((fitted_part.T @ fitted_part) ** 2).sum()
    return float(mean / squares.sum()), float(mean**2 / max(half_variance, 1e-300))


def _own_correction(fitted: Any, clusters: Index) -> float | None:
    """The factor by which the fit has enlarged a plain sandwich. None if its variance is free of that one's bias."""
    kind = str(getattr(fitted, "cov_type", "")).upper()
    rows, columns = np.shape(fitted.model.exog)
    if kind == "CLUSTER" and fitted.cov_kwds.get("use_correction", True):
        return float((clusters.max() + 1) / clusters.max() * (rows - 1) / (rows - columns))
    # Only least squares has the later forms of HC. Other fits take their names and give HC0.
    if hasattr(fitted, "HC3_se") and kind in ("HC1", "HC2", "HC3"):
        return rows / (rows - columns) if kind == "HC1" else None
    return None if kind == "BIAS_REDUCED" or getattr(fitted, "reml", False) else 1.0
