"""Ridge at many strengths at once, and its predictions for rows that are held out.

With the centred, weighted features Z, ZZᵀ = U diag(λ) Uᵀ and s = λ / (λ + α), the hat matrix is
H = U diag(s) Uᵀ plus the intercept's share. When a group g of rows is left out, its residuals are
(I − H_gg)⁻¹ times those of the whole fit. So one eigendecomposition serves every α and every group.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._learning.paths import Floats, slices
from ..._learning.ridge import primal_by_eigenvalues
from .rows import Indices

# As shares of the features' total scatter: from just above its rounding, to fitting nothing.
STRENGTHS = np.logspace(-9, 0.75, 14)
_CACHED = 1 << 14  # numbers of U that are worked on at once, at every strength


@dataclass(frozen=True)
class RidgePath:
    scatter: float
    x_mean: Floats
    y_mean: Floats
    coef: Floats  # (features, strengths, targets)
    freedom: Floats | float = np.inf  # how many independent numbers each fit's residuals amount to

    @classmethod
    def of_rows(cls, x: Floats, y: Floats, weights: Floats) -> "RidgePath":
        used = weights > 0
        return _decomposed(x[used], y[used], weights[used])[0]

    @classmethod
    def of_sums(cls, sums: Floats, size: int, basis: Floats | None) -> "RidgePath":
        """From the weighted products of the columns [x, y, 1], of which `size` are x's."""
        means = sums[-1, :-1] / sums[-1, -1]
        centred = sums[:size, :-1] - np.outer(sums[-1, :size], means)
        gram, cross = centred[:, :size], centred[:, size:]
        if basis is not None:
            gram, cross = basis.T @ gram @ basis, basis.T @ cross
        scatter = max(float(np.trace(gram)), 1e-12 * sums[-1, -1])
        ridge = primal_by_eigenvalues(gram, cross, np.ones(size), STRENGTHS * scatter)
        return cls(scatter, means[:size], means[size:], ridge.coef).before(basis, means[:size])

    def before(self, basis: Floats | None, x_mean: Floats) -> "RidgePath":
        """For features that were multiplied by `basis`, the path of those that had this mean."""
        if basis is None:
            return self
        return replace(self, x_mean=x_mean, coef=np.tensordot(basis, self.coef, axes=1))

    def predict(self, x: Floats) -> Floats:
        """`(rows, strengths, targets)`."""
        predicted: Floats = np.tensordot(x - self.x_mean, self.coef, axes=1) + self.y_mean
        return predicted


def leave_groups_out(
    x: Floats, y: Floats, weights: Floats, groups: Indices
) -> tuple[RidgePath, Floats]:
    """The fit on all rows, and each row's prediction without its group. `x` is overwritten."""
    path, vectors, shrinkage, along = _decomposed(x, y, weights)
    roots = np.sqrt(weights)
    fitted = np.tensordot(vectors, shrinkage[:, :, None] * along[:, None], axes=1)
    residuals = (roots[:, None] * (y - path.y_mean))[:, None] - fitted
    intercept = roots / np.sqrt(weights.sum())

    sizes = np.bincount(groups)[groups]
    by_group = np.argsort(groups, kind="stable")
    for size in np.unique(sizes).tolist():
        alike = by_group[sizes[by_group] == size].reshape(-1, size)
        for some in slices(len(alike), max(1, _CACHED // (size * max(size, len(along))))):
            rows = alike[some]
            slack = np.eye(size) - intercept[rows, None] * intercept[rows][:, None]
            slack = slack[:, None] - _hat_blocks(vectors[rows], shrinkage)
            if size == 1:
                residuals[rows[:, 0]] /= np.maximum(slack[..., 0], 1e-13)
            else:
                sides = residuals[rows].swapaxes(1, 2)
                residuals[rows] = np.linalg.solve(slack + 1e-13 * np.eye(size), sides).swapaxes(
                    1, 2
                )
    return path, y[:, None] - residuals / roots[:, None, None]


def _hat_blocks(vectors: Floats, shrinkage: Floats) -> Floats:
    """U_g diag(s) U_gᵀ as `(groups, strengths, size, size)`, from U_g as `(groups, size, rank)`."""
    count, size, rank = vectors.shape
    if size == 1:
        return (np.square(vectors[:, 0]) @ shrinkage)[:, :, None, None]
    shrunk = vectors[:, None] * np.ascontiguousarray(shrinkage.T)[:, None]
    blocks = shrunk.reshape(count, len(STRENGTHS) * size, rank) @ vectors.swapaxes(1, 2)
    return blocks.reshape(count, -1, size, size)


def _decomposed(x: Floats, y: Floats, weights: Floats) -> tuple[RidgePath, Floats, Floats, Floats]:
    """The path, U, s as `(rank, strengths)`, and Uᵀy; by the smaller of the two Gram matrices."""
    shares, roots = weights / weights.sum(), np.sqrt(weights)[:, None]
    x_mean, y_mean = shares @ x, shares @ y
    x -= x_mean
    x *= roots
    wide = x.shape[1] >= len(x)
    values, vectors = np.linalg.eigh(x @ x.T if wide else x.T @ x)
    null = np.searchsorted(values, 1e-14 * values[-1] + 1e-20, side="right")
    values, vectors = values[null:], vectors[:, null:]
    of_rows = np.ascontiguousarray(vectors) if wide else x @ (vectors / np.sqrt(values))
    along = of_rows.T @ (roots * (y - y_mean))
    gains = 1 / (values[:, None] + STRENGTHS * values.sum())
    dual = gains[:, :, None] * along[:, None]
    if wide:
        coef = np.tensordot(x.T, np.tensordot(of_rows, dual, axes=1), axes=1)
    else:
        coef = np.tensordot(vectors * np.sqrt(values), dual, axes=1)
    # The residuals' squares sum to χ² variables weighted by (1 − s)², counted as Satterthwaite did.
    left, unfitted = np.square(STRENGTHS * values.sum() * gains), max(len(x) - 1 - len(values), 0)
    freedom = (unfitted + left.sum(axis=0)) ** 2 / (unfitted + np.square(left).sum(axis=0) + 1e-300)
    path = RidgePath(float(values.sum()), x_mean, y_mean, coef, np.maximum(freedom, 1))
    return path, of_rows, values[:, None] * gains, along
