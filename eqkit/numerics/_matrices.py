"""Stacks of small matrices whose rows and columns may differ in scale by hundreds of orders of magnitude."""

import numpy as np

from eqkit.numerics._arrays import Array, Index


def log_determinant(matrices: Array) -> Array:
    """log |det| of each matrix; 0 for matrices of size 0."""
    size = matrices.shape[-1]
    if size == 0:
        return np.zeros(matrices.shape[:-2])
    with np.errstate(all="ignore"):
        if size == 1:
            return np.log(np.abs(matrices[..., 0, 0]))
        if size == 2:
            (a, b), (c, d) = np.moveaxis(matrices, (-2, -1), (0, 1))
            top, bottom = np.maximum(np.abs(a), np.abs(b)), np.maximum(np.abs(c), np.abs(d))
            scaled = a / top * (d / bottom) - b / top * (c / bottom)
            return np.asarray(np.log(np.abs(scaled)) + np.log(top) + np.log(bottom))
        rows = np.abs(matrices).max(axis=-1, keepdims=True)
        return np.asarray(np.linalg.slogdet(matrices / rows)[1] + np.log(rows).sum(axis=(-2, -1)))


def solve(information: Array, vectors: Array) -> Array:
    """Solve each symmetric positive definite matrix in `information` for its row of `vectors`.

    A singular one gives NaN.
    """
    with np.errstate(all="ignore"):
        diagonal = np.diagonal(information, axis1=-2, axis2=-1)
        if information.shape[-1] <= 1:
            return vectors / diagonal
        scale = np.abs(diagonal) ** -0.5
        scaled = information * scale[..., None] * scale[..., None, :]
        regular = (np.abs(np.linalg.det(scaled)) > 0)[..., None]
        scaled = np.where(regular[..., None], scaled, np.eye(information.shape[-1]))
        return np.where(regular, np.linalg.solve(scaled, (vectors * scale)[..., None])[..., 0] * scale, np.nan)


def products_by(rows: Array, codes: Index) -> Array:
    """The sums of squares and products of the `rows` that share each of the `codes`, which number labels from 0.

    `rows` has the shape (data sets, rows, columns), and the answer has (data sets, labels, columns, columns).
    """
    size, _, columns = rows.shape
    counts, order = np.bincount(codes), np.argsort(codes, kind="stable")
    products, starts = np.empty((size, len(counts), columns, columns)), counts.cumsum() - counts
    for count in np.unique(counts).tolist():
        alike = np.flatnonzero(counts == count)
        own = rows[:, order[starts[alike, None] + np.arange(count)]]
        products[:, alike] = own.swapaxes(2, 3) @ own
    return products


def distinct_rows(table: Array) -> tuple[Array, Index]:
    """The distinct rows of a `table`, and each row's place among them. It is quickest where like rows are adjacent."""
    starts = np.ones(len(table), bool)
    starts[1:] = (table[1:] != table[:-1]).any(axis=1)
    runs = table[starts]
    order = np.lexsort(runs.T)
    is_new = np.ones(len(runs), bool)
    is_new[1:] = (runs[order[1:]] != runs[order[:-1]]).any(axis=1)
    places = np.empty(len(runs), np.intp)
    places[order] = is_new.cumsum() - 1
    return runs[order[is_new]], places[starts.cumsum() - 1]
