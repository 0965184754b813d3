"""The variance of a weighted sum of rows that need not share a spread."""

from typing import NamedTuple, Self

import numpy as np

from eqkit.modelling._student import limited_df
from eqkit.numerics import Array, Index, Mask

# A row with a higher leverage fits itself, so its residual shows nothing.
_FULL_LEVERAGE = 1 - 1e-9


class Sandwich(NamedTuple):
    """A sandwich estimate of variance, as the sum of the squared residuals times `weights`.

    For two groups it is HC2, whose share in each group has its own degrees of freedom. Without covariates that is
    Welch's test. For a slope it is HC3, since HC2 reaches a level of 10% where a few rows have high leverage. Its
    degrees of freedom are then those of Bell and McCaffrey (2002). Arrays start with the data sets' axis.

    Attributes
    ----------
    weights
        Those of each group's squared residuals, in the shape (data sets, groups, rows).
    means
        The mean of each group's share, for errors of unit variance.
    covariances
        Half the covariances of those shares, for normal errors, in the shape (data sets, groups, groups).
    inflation
        The mean of the whole estimate over the true variance, which is 1 for HC2.
    seen
        The share of the true variance that comes from rows with a residual.
    """

    weights: Array
    means: Array
    covariances: Array
    inflation: Array
    seen: Array

    @classmethod
    def of(
        cls, basis: Array, contrast: Array, groups: Mask, repeats: Array | float = 1.0, blocks: Index | None = None
    ) -> Self:
        """The sandwich for a design.

        Parameters
        ----------
        basis
            Orthonormal columns that span the design, in the shape (data sets, rows, columns).
        contrast
            Each row's weight in the estimate, scaled so that their squares add up to 1.
        groups
            Which rows each group has, in the shape (data sets, groups, rows). For a slope, the first has them all.
        repeats
            How many like rows each row stands for, so that a plan for a huge n costs no more than a small one.
        blocks
            For one data set: numbers the sets of rows whose own means were taken off, and are not in the basis.
        """
        leverage = (basis**2).sum(axis=2) + (0.0 if blocks is None else 1 / np.bincount(blocks)[blocks])
        left = np.where(leverage < _FULL_LEVERAGE, 1 - leverage, np.inf)
        squares = contrast**2 * (leverage < _FULL_LEVERAGE)
        hc2 = groups * (squares / left)[:, None]
        means = (groups * (repeats * squares)[:, None]).sum(axis=2)
        # The sum of w_i w_j M_ij^2 for M = I - Q Q', without a matrix of rows by rows.
        products = np.einsum("bgri,brj->bgij", (repeats * hc2)[..., None] * basis[:, None], basis, optimize=True)
        own = (repeats * hc2**2 * (1 - 2 * leverage)[:, None]).sum(axis=2)
        covariances = np.einsum("bgij,bhij->bgh", products, products) + own[:, :, None] * np.eye(own.shape[1])
        if blocks is not None:
            covariances += _of_blocks(hc2[0], basis[0], blocks)
        seen = means.sum(axis=1)
        is_slope = np.asarray(groups[:, 0].all(axis=1))
        weights = hc2 / np.where(is_slope[:, None], left, 1.0)[:, None]
        inflation = np.where(is_slope, (repeats * hc2[:, 0]).sum(axis=1), 1.0)
        return cls(weights, means, covariances, inflation, seen)

    def estimate(self, residuals: Array) -> tuple[Array, Array]:
        """The errors' variance that the `residuals` show, weighted as in the estimate, and its degrees of freedom."""
        shares = (self.weights @ residuals[:, :, None] ** 2)[:, :, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            return shares.sum(axis=1) / self.seen, self._df(np.where(self.means > 1e-12, shares / self.means, 0.0))

    @property
    def equal_df(self) -> Array:
        """The degrees of freedom if all rows do share a spread."""
        return self._df(np.ones_like(self.means))

    @np.errstate(divide="ignore", invalid="ignore")
    def _df(self, variances: Array) -> Array:
        """Satterthwaite's rule, at these variances of the groups' errors."""
        # Residuals that all vanish say nothing of how the groups compare.
        largest = variances.max(axis=1, keepdims=True)
        variances = np.where(largest > 0, variances / largest, 1.0)
        whole = (variances * self.means).sum(axis=1)
        spread = (variances[:, :, None] * self.covariances * variances[:, None]).sum(axis=(1, 2))
        # A group that adds next to nothing to the estimate does not limit the degrees of freedom.
        own_df = self.means**2 / np.diagonal(self.covariances, axis1=1, axis2=2)
        return limited_df(whole**2 / spread, np.where(self.means > 0.05, own_df, np.nan))


def _of_blocks(weights: Array, basis: Array, blocks: Index) -> Array:
    """What the blocks' means add to the sum of w_i w_j M_ij^2, for each pair of groups."""
    sizes = np.bincount(blocks)
    totals = np.array([np.bincount(blocks, each) for each in weights]) / sizes
    along = np.array([[np.bincount(blocks, each * column) for column in basis.T] for each in weights])
    return np.asarray(totals @ totals.T + 2 * np.einsum("gcb,hcb->gh", along / sizes, along))
