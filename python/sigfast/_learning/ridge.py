"""One order's ridge fits, for many strengths α at once, with exact leave-one-out.

Ridge minimises ‖y − Zβ‖² + α‖β‖², where Z holds the columns times their `scales`, and rows carry
the square root of their weight. With the hat matrix H = Z (ZᵀZ + αI)⁻¹ Zᵀ, the residual of row i
when it is left out is its training residual divided by its *slack*, 1 − Hᵢᵢ. An intercept, which
is not penalised, amounts to centring Z and y, and adds wᵢ / Σw to Hᵢᵢ.

There are four solvers, for two choices:

                        scaled columns, many α          any columns, α by α
    more rows           `primal_by_eigenvalues`         `primal_by_qr`
    more columns        `dual_by_eigenvalues`           `dual_by_qr`

One eigendecomposition serves every α, but it squares the condition number. That is safe only
when the columns are scaled and α is well above the rounding of the Gram matrix.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack, qr

from .paths import Floats

# No column is penalised by less than this share of its norm. Raw signatures are exactly collinear
# and reach 1e20, where their rounding errors would outweigh any α and be fitted as if data.
LEAST_PENALTY = 1e-12


@dataclass(frozen=True)
class Ridge:
    """The coefficients alone, which are all that new rows need."""

    coef: Floats  # (columns, alphas, targets), for the columns as they were before scaling
    absorbed: Floats  # (alphas,): 2 tr H − tr HᵀH, the rows' worth of pure noise that is fitted

    def residuals(self, x: Floats, y: Floats) -> Floats:
        """`(rows, alphas, targets)`."""
        coef = self.coef.reshape(len(self.coef), -1)
        fitted = np.einsum("ij,j->i", x, coef[:, 0]) if coef.shape[1] == 1 else x @ coef
        return y[:, None] - fitted.reshape(len(x), *self.coef.shape[1:])

    def slack(self, x: Floats, weights: Floats, intercept_share: float) -> Floats:
        """`(rows, alphas)`, for training rows."""
        slack = 1 - weights[:, None] * (intercept_share + self.leverage(x))
        return np.maximum(slack, np.finfo(np.float64).eps)

    def leverage(self, x: Floats) -> Floats:
        """xᵢᵀ (XᵀX + penalty)⁻¹ xᵢ, as `(rows, alphas)`."""
        raise NotImplementedError


@dataclass(frozen=True)
class _Spectral(Ridge):
    basis: Floats
    gains: Floats

    def leverage(self, x: Floats) -> Floats:
        projected = x @ self.basis
        return np.square(projected, out=projected) @ self.gains


@dataclass(frozen=True)
class _Triangular(Ridge):
    """NumPy and SciPy each bring a BLAS, whose threads get in each other's way. The QR needs
    SciPy's, so the large products that go with it keep clear of NumPy's."""

    bases: list[Floats]  # upper triangular, one for each α

    def leverage(self, x: Floats) -> Floats:
        projections = (blas.dtrmm(1.0, basis, x.T, trans_a=True) for basis in self.bases)
        return np.column_stack([np.einsum("ji,ji->i", each, each) for each in projections])


@dataclass(frozen=True)
class _Dual(Ridge):
    """Here the fit may all but interpolate, so I − H is formed directly, never by subtraction."""

    training_residuals: Floats
    training_slack: Floats

    def residuals(self, x: Floats, y: Floats) -> Floats:
        return self.training_residuals

    def slack(self, x: Floats, weights: Floats, intercept_share: float) -> Floats:
        return np.maximum(self.training_slack, 1e-50)


def primal_by_eigenvalues(gram: Floats, cross: Floats, scales: Floats, alphas: Floats) -> Ridge:
    """From XᵀX and Xᵀy. With ZᵀZ = V diag(λ) Vᵀ, β = V diag(1 / (λ + α)) VᵀZᵀy."""
    values, vectors = np.linalg.eigh(gram * scales * scales[:, None])
    # With time as a channel, one direction in d is an exact collinearity.
    null = np.searchsorted(values, 1e-15 * values[-1], side="right")
    values, basis = values[null:], scales[:, None] * vectors[:, null:]
    gains = 1 / (values[:, None] + alphas)
    coef = np.tensordot(basis, gains[:, :, None] * (basis.T @ cross)[:, None], axes=1)
    return _Spectral(coef, _absorbed(alphas * gains), basis, gains)


def primal_by_qr(x: Floats, y: Floats, scales: Floats, alphas: Floats) -> Ridge:
    """From any x and y that have the data's XᵀX and Xᵀy, such as columns of their QR factor.

    Scaled so that the penalty is I, ridge is least squares on [I; Z] = QT, and H = (ZT⁻¹)(ZT⁻¹)ᵀ.
    """
    size, targets = len(scales), y.shape[1]
    coef, absorbed, bases = [], [], []
    for unit in _units(x, scales, alphas):
        top = np.diag(np.concatenate([np.ones(size), np.zeros(targets)]))
        factor = lapack.dtpqrt(0, min(32, size), top.T, np.hstack([x * unit, y]), overwrite_a=1)[0]
        # Back substitution is stable however ill-conditioned T is; multiplying by T⁻¹ is not.
        sides = np.hstack([np.eye(size), factor[:size, size:]])
        inverse, beta = np.hsplit(lapack.dtrtrs(factor[:size, :size], sides)[0], [size])
        coef.append(unit[:, None] * beta)
        absorbed.append(size - np.square(blas.dtrmm(1.0, inverse, inverse.T)).sum())
        bases.append(unit[:, None] * inverse)
    return _Triangular(np.stack(coef, axis=1), np.array(absorbed), bases)


def dual_by_eigenvalues(
    x: Floats, y: Floats, roots: Floats, scales: Floats, alphas: Floats, intercept: bool
) -> Ridge:
    """From the rows. With ZZᵀ = U diag(λ) Uᵀ, I − H = U diag(α / (λ + α)) Uᵀ."""
    z = roots[:, None] * x * scales
    values, vectors = np.linalg.eigh(z @ z.T)
    if intercept:
        vectors = _without(roots, vectors)
    left = alphas / (np.maximum(values, 0)[:, None] + alphas)
    projected = vectors.T @ (roots[:, None] * y)
    errors = np.tensordot(vectors, left[:, :, None] * projected[:, None], axes=1)
    coef = np.tensordot(z.T, errors / alphas[:, None], axes=1) * scales[:, None, None]
    return _Dual(coef, _absorbed(left), errors / roots[:, None, None], vectors**2 @ left)


def dual_by_qr(
    x: Floats, y: Floats, roots: Floats, scales: Floats, alphas: Floats, intercept: bool
) -> Ridge:
    """From the rows. With a penalty of I, and [Zᵀ; I] = [P; Q] T: I − H = QQᵀ and β = PQᵀy."""
    (n, size), x, y = x.shape, roots[:, None] * x, roots[:, None] * y
    coef, absorbed, errors, slack = [], [], [], []
    for unit in _units(x, scales, alphas):
        stacked = np.vstack([(x * unit).T, np.eye(n)])
        # Householder's QR is accurate for rows of all sizes only if the largest come first.
        by_size = np.argsort(-np.abs(stacked).max(axis=1), kind="stable")
        stacked[by_size] = qr(stacked[by_size], mode="economic", check_finite=False)[0]
        p, q = stacked[:size], stacked[size:]
        absorbed.append(n - np.square(q @ q.T).sum())
        if intercept:
            q = _without(roots, q)
        projected = q.T @ y
        coef.append(unit[:, None] * (p @ projected))
        errors.append(q @ projected / roots[:, None])
        slack.append(np.square(q).sum(axis=1))
    return _Dual(
        np.stack(coef, axis=1),
        np.array(absorbed),
        np.stack(errors, axis=1),
        np.stack(slack, axis=1),
    )


def _absorbed(left: Floats) -> Floats:
    """2 tr H − tr HᵀH, from the eigenvalues of I − H."""
    total: Floats = (1 - left**2).sum(axis=0)
    return total


def _units(x: Floats, scales: Floats, alphas: Floats) -> Floats:
    """For each α, the factor for each column that turns its penalty into 1."""
    floor = LEAST_PENALTY * scales * np.sqrt(np.einsum("ij,ij->j", x, x))
    roots = np.hypot(np.sqrt(alphas)[:, None], floor)
    units: Floats = np.divide(scales, roots, out=np.zeros_like(roots), where=roots > 0)
    return units


def _without(direction: Floats, columns: Floats) -> Floats:
    """The columns, less their part along the intercept's direction, which is fitted exactly."""
    return columns - np.outer(direction, direction @ columns / (direction @ direction))
