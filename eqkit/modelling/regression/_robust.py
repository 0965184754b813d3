"""The cluster-robust standard error of any regression."""

from collections.abc import Iterator
from typing import Any, Literal

import attrs
import numpy as np

from eqkit._errors import InputError
from eqkit.interfaces import Fitted, Note, Outcome, ReportTable, Table, require
from eqkit.modelling._clusters import Clusters
from eqkit.modelling._student import LinkedStudentData, StudentData
from eqkit.modelling.likelihood._boundary import pinned
from eqkit.modelling.regression._account import Account
from eqkit.modelling.regression._fitting import RegressionFit
from eqkit.numerics import Array, Index, products_by

_LEAST_DF = 4.0
_FEW_DF = (
    f"The clusters give the sandwich fewer than {_LEAST_DF:g} degrees of freedom. It cannot be trusted then, and "
    "equivalence may be claimed too easily. Take more clusters, or more equal ones."
)
_APPROXIMATE = (
    "The sandwich is approximate with so few clusters. Where their rates differ severalfold, a level of 5% can be 8%."
)
_CROSSED = (
    "Crossed factors need a mixed model, which only uncensored normal and lognormal data have. Analyse one figure for "
    "each cell, such as the log of its mean, with the model 'linear'."
)
_LONE = (
    "The tested coefficient rests on a single cluster, such as the only one of a group, whose variation the sandwich "
    "cannot see. It was taken to be like that of the others, so the interval cannot be trusted if it is not."
)


@attrs.frozen(eq=False)
class RobustData(LinkedStudentData):
    """The ordinary fit with another standard error.

    Attributes
    ----------
    method
        The name of that error.
    account
        What was fitted.
    cautions, suspicions
        Notes for the result, and doubts about the input.
    clusters
        Those of each data set, if the user named any.
    dispersion
        The factor on the model's variance, if one was estimated.
    """

    method: str
    account: Account
    cautions: tuple[Note, ...]
    suspicions: tuple[Note, ...] = ()
    clusters: Any = None
    dispersion: Array | None = None

    @property
    def stand_in(self) -> str:
        """The name of the method."""
        return self.method

    def notes(self) -> tuple[Note, ...]:
        """The cautions."""
        return self.cautions

    def doubts(self) -> tuple[Note, ...]:
        """The suspicions, and those of the fit."""
        return (*self.suspicions, *self.account.doubts(self.clusters))

    def fitted_model(self) -> Fitted:
        """The estimates, without a log-likelihood."""
        fitted = self.account.fitted()
        own = {} if self.dispersion is None else {"dispersion": self.dispersion}
        return Fitted({**fitted.estimates, **own}, None, fitted.covariates)

    def report_tables(self, outcome: Outcome, index: int) -> Iterator[ReportTable]:
        """The clusters and the t statistic of the data set at `index` in an `outcome`."""
        if self.clusters is not None:
            yield self.clusters[index].table()
        yield self.linked.table(index, self.method)


def cluster_robust(fit: RegressionFit, labels: Table | None, sandwich: Literal["CR2"] | None = None) -> RobustData:
    """The t statistic of a `fit` whose rows are independent only between the outermost clusters in `labels`.

    The error is the jackknife over clusters in one Newton step, which is CR3, unless `sandwich` asks for CR2. Without
    `labels`, as in a plan for counts, each row holds the total of one cluster.
    """
    assert fit.account is not None
    design, terms = fit.likelihood.design, fit.account.terms
    rows, contrast = _working_rows(fit)
    power = 0.5 if sandwich else 1.0
    figures, clusters = np.empty((3, len(rows))), None
    if labels is None:
        figures[:] = _over_clusters(rows, contrast, np.arange(rows.shape[1]), power)
    else:
        if labels.is_crossed:
            raise InputError(_CROSSED)
        clusters = np.empty(len(rows), object)
        for sets, own in Clusters.designs(labels, terms.sides, design.matrix, terms.subject.contrast):
            clusters[sets] = own
            figures[:, sets] = _over_clusters(rows[sets], contrast[sets], own.levels[0], power)
    error, df, seen = figures
    require(seen > 1e-6, "There are too few clusters: the fitted terms use them all up, and none shows how they vary.")
    require(error > 1e-6 * fit.spread, "The model fits every cluster exactly, so their variation cannot be seen.")
    doubts: tuple[Note, ...] = (Note(_FEW_DF, df < _LEAST_DF - 1e-9), Note(_LONE, seen < 0.99))
    if clusters is not None:
        doubts += tuple(clusters[0].doubts)
    return RobustData(
        StudentData(fit.n, fit.position, error, df),
        design.parameters[0],
        method="sandwich" if sandwich else "jackknife",
        account=fit.account,
        cautions=(*terms.notes, Note(_APPROXIMATE, df < 30)) if sandwich else terms.notes,
        suspicions=doubts,
        clusters=clusters,
    )


def _working_rows(fit: RegressionFit) -> tuple[Array, Array]:
    """The fit as a weighted least-squares problem, and the estimate's weights on the columns of its basis.

    Each row holds the orthonormal basis, its residual, its pull on the estimate through the nuisance parameters, and 1.
    """
    likelihood, theta = fit.likelihood, fit.peak.theta
    count = len(likelihood.design.parameters)
    scores = likelihood.contributions(theta)[1]
    roots = np.sqrt(np.maximum(likelihood.working(theta)[1], 1e-300))
    basis, triangle = np.linalg.qr(likelihood.design.matrix * roots[:, :, None])
    # The first row of the inverse information.
    influence = np.where(pinned(fit.peak), 0.0, fit.drift * fit.spread[:, None] ** 2)
    residuals = scores[:, :, 1] / roots  # The intercept's score is the predictor's.
    pulls = (scores[:, :, count:] * influence[:, None, count:]).sum(axis=2)
    contrast = (triangle @ influence[:, :count, None])[:, :, 0]
    return np.dstack([basis, residuals, pulls, np.ones_like(pulls)]), contrast


def _over_clusters(rows: Array, contrast: Array, codes: Index, power: float) -> tuple[Array, Array, Array]:
    """The standard error, the df of Bell and McCaffrey (2002), and the share of the variance that residuals can show.

    Each cluster's residuals are multiplied by (I - H_jj) to minus this `power`. With B = Q_j'Q_j for the basis Q,
    that factor becomes one of I - B, so no matrix is larger than the number of coefficients.
    """
    products = products_by(rows, codes)
    # For each cluster: Q'Q, Q' times the residuals, and the sum of the pulls, which is their product with the ones.
    gram, scores, pulls = products[:, :, :-3, :-3], products[:, :, :-3, -3], products[:, :, -2, -1]
    leverages, axes = np.linalg.eigh(gram)
    left = np.where(leverages < 1 - 1e-9, 1 - leverages, np.inf)
    plain = np.einsum("bjik,bi->bjk", axes, contrast)
    shifts = np.einsum("bjik,bjk,bji->bj", axes, plain / left**power, scores) + pulls
    # Under the working model, CR2's shifts have the covariance diag(own) - shared shared'.
    along = plain / np.sqrt(left)
    own = (leverages * along**2).sum(axis=2)
    shared = np.einsum("bjik,bjk->bji", axes, leverages * along)
    overlap = (shared**2).sum(axis=2)
    trace = (own - overlap).sum(axis=1)
    square = (own * (own - 2 * overlap)).sum(axis=1) + ((shared.swapaxes(1, 2) @ shared) ** 2).sum(axis=(1, 2))
    with np.errstate(all="ignore"):
        seen = trace / (contrast**2).sum(axis=1)
        return np.sqrt((shifts**2).sum(axis=1) / seen), trace**2 / square, seen
