"""Normal data whose covariance is linear in its components, V = sum of phi_k K_k, fitted by REML.

The fit minimises f = log|V| + log|X'V^-1 X| + r'V^-1 r. The symbols are those of Kenward and Roger (1997):
C = (X'V^-1 X)^-1, P_k = X'V^-1 K_k V^-1 X and Q_kl = X'V^-1 K_k V^-1 K_l V^-1 X.
"""

from typing import NamedTuple, Self, cast

import attrs
import numpy as np

from eqkit.interfaces import Likelihood, Parameter, Point
from eqkit.modelling.likelihood._newton import maximise
from eqkit.numerics import Array, Index, Mask, products_by, take

_MOST_STEPS = 25
# A component is not identified if the others leave less than this share of its information.
_LEAST_SHARE = 1e-9


class Blocks(NamedTuple):
    """Independent units of r rows each, such as subjects, by their patterns. Units of one pattern share a covariance.

    Attributes
    ----------
    kernels
        The matrices K_k of each pattern, in the shape (1, patterns, components, r, r).
    counts
        The number of units of each pattern, in the shape (1, patterns).
    products
        Sums over those units of row i times row j, in the shape (data sets, patterns, r, r, columns, columns).
    """

    kernels: Array
    counts: Array
    products: Array

    @classmethod
    def of(cls, kernels: Array, rows: Array, patterns: Index) -> Self:
        """From the `rows` of each unit, in the shape (data sets, units, r, columns), with the response as last column.

        `patterns` gives each unit's place among the `kernels`, whose shape is (patterns, components, r, r).
        """
        size, units, r, columns = rows.shape
        products = products_by(rows.reshape(size, units, -1), patterns).reshape(size, -1, r, columns, r, columns)
        return cls(kernels[None], np.bincount(patterns)[None].astype(float), products.swapaxes(3, 4))


class MixedEstimate(NamedTuple):
    """The fixed effects at given components, and what a t test of the first of them needs.

    Attributes
    ----------
    coefficients
        The generalised least-squares estimates, in the shape (data sets, columns of X).
    standard_error, df
        Those of the first coefficient.
    is_exact
        Where the standard error needed no correction and the df are whole, as in a balanced design.
    """

    coefficients: Array
    standard_error: Array
    df: Array
    is_exact: Mask


class MixedFit(NamedTuple):
    """A fitted model of data sets that share a design.

    `is_raised` says where negative variances were raised to 0, and `components` holds the estimates by name.
    """

    estimate: MixedEstimate
    is_raised: Mask
    components: dict[str, Array]
    is_by_group: bool


class _Terms(NamedTuple):
    """f with its derivatives in phi. A Hessian is `expected` or `observed`."""

    f: Array
    gradient: Array
    expected: Array
    observed: Array
    beta: Array
    C: Array
    P: Array
    Q: Array


@attrs.frozen(eq=False)
class VarianceComponents:
    """The restricted likelihood of a batch of data sets. The first column of X is the one that is tested.

    It is most accurate if the columns are near to orthogonal, and the response is a residual of about unit size.

    Attributes
    ----------
    blocks
        The data, as one `Blocks` for each number of rows that a unit may have.
    forms
        Without them, theta is phi itself, and may be negative as far as V stays positive definite. With them, of shape
        (1, components, d, d), phi_k is theta' forms_k theta, so that theta can be a Cholesky factor.
    """

    blocks: tuple[Blocks, ...]
    forms: Array | None = None

    def fit(self, start: Array) -> tuple[Array, Mask]:
        """Each data set's REML estimate of theta from this `start`, and whether it is a maximum."""
        point, converged = maximise(cast(Likelihood, _Restricted(self)), start, 0, _MOST_STEPS, enough=1e-14)
        return point.theta, converged

    def scored(self, phi: Array) -> Array:
        """One step of Fisher's scoring from `phi`. In a balanced design that is the REML estimate."""
        terms = self._terms(phi)
        return phi - _solved(terms.expected, terms.gradient[:, :, None])[:, :, 0]

    def deviance(self, phi: Array) -> Array:
        """Minus twice the restricted log-likelihood at `phi`, up to a constant. It tells the better of two fits."""
        return self._terms(phi, order=0).f

    def variance(self, phi: Array) -> Array:
        """That of the first coefficient, if `phi` were known."""
        return self._terms(phi, order=0).C[:, 0, 0]

    def is_possible(self, phi: Array) -> Mask:
        """Whether V is positive definite at `phi`."""
        return np.isfinite(self.deviance(phi))

    def identified(self, phi: Array) -> tuple[list[int], Mask]:
        """The components that the design tells from all earlier ones, and all those that it shows at all.

        It is judged at `phi`, by the first data set.
        """
        first = take(self, np.zeros(1, np.intp))
        information = first._terms(phi).expected[0]
        whole = _summed_traces(first.blocks, phi, 2)[2][0]
        is_shown = np.diagonal(information) > _LEAST_SHARE * np.diagonal(whole)
        kept: list[int] = []
        for k in np.flatnonzero(is_shown).tolist():
            explained = information[k, kept] @ np.linalg.solve(information[np.ix_(kept, kept)], information[kept, k])
            kept += [k] * bool(explained < (1 - _LEAST_SHARE) * information[k, k])
        return kept, is_shown

    def combined(self, basis: Array) -> Self:
        """The model whose kernels are the combinations of these that the rows of `basis` give."""
        kernels = (np.einsum("lk,bpkij->bplij", basis, each.kernels) for each in self.blocks)
        return type(self)(tuple(each._replace(kernels=own) for each, own in zip(self.blocks, kernels, strict=True)))

    def kenward_roger(self, phi: Array, estimated: list[int] | None = None, *, observed: bool = False) -> MixedEstimate:
        """At `phi`, allowing for the error of the `estimated` components, by default all (Kenward and Roger 1997).

        That error comes from the expected information, or else from the `observed` one.
        """
        terms, some = self._terms(phi), slice(None) if estimated is None else estimated
        information = (terms.observed if observed else terms.expected)[:, some][:, :, some]
        W, first = 2 * _solved(information, np.eye(information.shape[1])), terms.C[:, 0]
        pulled = np.einsum("bkij,bj->bki", terms.P[:, some], first)
        curved = np.einsum("bklij,bi,bj->bkl", terms.Q[:, some][:, :, some], first, first)
        correction = 2 * (W * (curved - pulled @ terms.C @ pulled.swapaxes(1, 2))).sum(axis=(1, 2))
        return _estimate(terms, np.einsum("bki,bi->bk", pulled, first), W, correction)

    def satterthwaite(self, theta: Array) -> MixedEstimate:
        """At the estimate `theta`, with the degrees of freedom of Satterthwaite (1946) from the observed Hessian."""
        terms, jacobian, hessian = self._in_theta(theta)
        slopes = np.einsum("bkij,bi,bj,bkd->bd", terms.P, terms.C[:, 0], terms.C[:, 0], jacobian)
        return _estimate(terms, slopes, 2 * _solved(hessian, np.eye(theta.shape[1])), np.zeros(1))

    def components(self, theta: Array) -> Array:
        """The phi of each `theta`."""
        return theta if self.forms is None else np.einsum("kij,bi,bj->bk", self.forms[0], theta, theta)

    def _in_theta(self, theta: Array) -> tuple[_Terms, Array, Array]:
        """Also the Jacobian of phi, and the observed Hessian of f in theta."""
        terms = self._terms(self.components(theta))
        if self.forms is None:
            return terms, np.eye(theta.shape[1])[None], terms.observed
        both = self.forms[0] + self.forms[0].swapaxes(1, 2)
        jacobian = np.einsum("kij,bj->bki", both, theta)
        bend = np.einsum("bk,kij->bij", terms.gradient, both)
        return terms, jacobian, jacobian.swapaxes(1, 2) @ terms.observed @ jacobian + bend

    def _terms(self, phi: Array, order: int = 2) -> _Terms:
        with np.errstate(all="ignore"):
            log_det, once, twice, M = _summed_traces(self.blocks, phi, order)
            C = _solved(M[:, 0, :-1, :-1], np.eye(M.shape[2] - 1))
            beta = (C @ M[:, 0, :-1, -1:])[:, :, 0]
            # Any of the matrices in M, times u on both sides, is its quadratic form in the residuals.
            u, count = np.concatenate([-beta, np.ones((len(beta), 1))], axis=1), once.shape[1]
            Mu = np.einsum("bmij,bj->bmi", M, u)
            squares = np.einsum("bmi,bi->bm", Mu, u)
            f = log_det - np.linalg.slogdet(C)[1] + squares[:, 0]
            P, Q = M[:, 1 : count + 1, :-1, :-1], M[:, count + 1 :, :-1, :-1].reshape(*twice.shape, *C.shape[1:])
            CP, pulls = C[:, None] @ P, Mu[:, 1 : count + 1, :-1]
            gradient = once - np.einsum("bkii->bk", CP) - squares[:, 1 : count + 1]
            expected = twice - 2 * np.einsum("bij,bklji->bkl", C, Q) + np.einsum("bkij,blji->bkl", CP, CP)
            in_data = squares[:, count + 1 :].reshape(twice.shape) - pulls @ C @ pulls.swapaxes(1, 2)
        return _Terms(f, gradient, expected, 2 * in_data - expected, beta, C, P, Q)


def _summed_traces(all_blocks: tuple[Blocks, ...], phi: Array, order: int) -> tuple[Array, Array, Array, Array]:
    """The sums of `_traces`. Each `Blocks` works only on the components that it has, such as those of its group."""
    products = all_blocks[0].products
    count = phi.shape[1] if order else 0
    log_det = np.zeros(len(phi))
    once = np.zeros((len(phi), count))
    twice = np.zeros((len(phi), count, count))
    M = np.zeros((max(len(phi), len(products)), 1 + count + count**2, *products.shape[-2:]))
    for blocks in all_blocks:
        own = np.flatnonzero(blocks.kernels.any(axis=(0, 1, 3, 4)))
        found = _traces(blocks._replace(kernels=blocks.kernels[:, :, own]), phi[:, own], order)
        own = own if order else own[:0]
        pairs = (count * own[:, None] + own).ravel()
        log_det += found[0]
        once[:, own] += found[1]
        twice[:, own[:, None], own] += found[2]
        M[:, np.concatenate([[0], 1 + own, 1 + count + pairs])] += found[3]
    return log_det, once, twice, M


def _traces(blocks: Blocks, phi: Array, order: int = 2) -> tuple[Array, Array, Array, Array]:
    """log|V|, the traces of V^-1 K_k and V^-1 K_k V^-1 K_l, and the products weighted by V^-1 and by those times V^-1.

    At order 0 there are no derivatives. The first is NaN where V is not positive definite.
    """
    kernels, counts, products = blocks
    V = np.einsum("bk,pkij->bpij", np.where(np.isfinite(phi), phi, 0.0), kernels[0])
    sizes, axes = np.linalg.eigh(V) if V.shape[2] > 1 else (V[..., 0], np.ones_like(V))
    inverse = (axes / sizes[:, :, None]) @ axes.swapaxes(2, 3)
    once = inverse[:, :, None] @ (kernels if order else kernels[:, :, :0])
    twice = once[:, :, :, None] @ once[:, :, None]
    size, patterns, count, r, _ = once.shape
    chain = [inverse[:, :, None], np.concatenate([once, twice.reshape(size, patterns, count**2, r, r)], 2)]
    weights = np.concatenate([chain[0], chain[1] @ chain[0]], axis=2).swapaxes(1, 2).reshape(size, -1, patterns * r * r)
    weighted = weights @ products.reshape(len(products), patterns * r * r, -1)
    return (
        np.log(sizes).sum(axis=2) @ counts[0],
        np.einsum("p,bpkii->bk", counts[0], once),
        np.einsum("p,bpklii->bkl", counts[0], twice),
        weighted.reshape(*weighted.shape[:2], *products.shape[-2:]),
    )


def _solved(matrices: Array, right: Array) -> Array:
    """Scaled first, since components may differ by many orders of magnitude. A singular matrix gives NaN."""
    with np.errstate(all="ignore"):
        scale = np.abs(matrices.diagonal(0, 1, 2))[:, :, None] ** -0.5
        scaled = matrices * scale * scale.swapaxes(1, 2)
        is_regular = np.isfinite(np.linalg.slogdet(scaled)[1])[:, None, None]
        if is_regular.all():
            return np.asarray(scale * np.linalg.solve(scaled, scale * right))
        solution = np.linalg.solve(np.where(is_regular, scaled, np.eye(scale.shape[1])), scale * right)
        return np.where(is_regular, scale * solution, np.nan)


def _estimate(terms: _Terms, slopes: Array, W: Array, correction: Array) -> MixedEstimate:
    """`slopes` are those of the first coefficient's variance, and W is the covariance of what they are slopes in."""
    with np.errstate(all="ignore"):
        variance = np.where(np.isfinite(terms.f), terms.C[:, 0, 0], np.nan)
        df = 2 * variance**2 / np.einsum("bk,bkl,bl->b", slopes, W, slopes)
        is_uncorrected = np.abs(correction) < 1e-8 * variance
        is_exact = is_uncorrected & (np.abs(df - np.round(df)) < 1e-8 * df)
        df = np.where(is_exact, np.round(df), df)
        return MixedEstimate(terms.beta, np.sqrt(variance + correction), df, is_exact)


@attrs.frozen(eq=False)
class _Restricted:
    """The same in the form that Newton's method climbs."""

    model: VarianceComponents

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        forms = self.model.forms
        return (Parameter("component"),) * int((self.model.blocks[0].kernels if forms is None else forms).shape[2])

    def log_likelihood(self, theta: Array) -> Array:
        return -self.model.deviance(self.model.components(theta)) / 2

    def point(self, theta: Array) -> Point:
        terms, jacobian, hessian = self.model._in_theta(theta)
        return Point(theta, -terms.f / 2, -(terms.gradient[:, None] @ jacobian)[:, 0] / 2, hessian / 2)
