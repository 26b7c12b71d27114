"""Choosing the order of a signature by penalised loss (Fermanian, arXiv 2006.08442).

These are functions of numbers alone. Entry m of `losses` and `sizes` belongs to order m: its
training mean squared error L(m), and its number of coefficients s(m), the empty word included.
A fitted regressor holds both, as `selection_["loss"]` and `selection_["size"]`.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["jumps", "penalty", "select_order"]


def penalty(sizes: ArrayLike, n: float, k_pen: float, rho: float = 0.4) -> NDArray[np.float64]:
    """The penalty `k_pen * sqrt(size) / n**rho` of each size, for `n` samples."""
    counts = np.asarray(sizes, dtype=np.float64)
    if not (np.isfinite(counts) & (counts > 0)).all():
        raise ValueError(f"sizes must be positive, as they count the empty word; got {counts}")
    if not 0 < n < np.inf:
        raise ValueError(f"n must be a positive number of samples, got {n!r}")
    if not 0 <= k_pen < np.inf:
        raise ValueError(f"k_pen must be a finite number, at least 0, got {k_pen!r}")
    if not 0 < rho < 0.5:
        raise ValueError(f"rho must lie strictly between 0 and 0.5, got {rho!r}")
    return np.sqrt(counts) * (float(k_pen) * float(float(n) ** -rho))


def select_order(
    losses: ArrayLike, sizes: ArrayLike, n: float, k_pen: float, rho: float = 0.4
) -> int:
    """The smallest order that minimises loss plus penalty."""
    return int(np.argmin(_checked(losses, sizes) + penalty(sizes, n, k_pen, rho)))


def jumps(losses: ArrayLike, sizes: ArrayLike, n: float, rho: float = 0.4) -> NDArray[np.float64]:
    """The steps by which the selected order falls as `k_pen` grows from 0.

    Returns a `(steps, 3)` array with rows `(k, order before, order after)`, k rising. The steps
    are exact: they are the edges of the lower convex hull of the points
    `(sqrt(size) / n**rho, loss)`, and each k is minus an edge's slope.
    """
    loss = _checked(losses, sizes)
    shape = penalty(sizes, n, 1.0, rho)
    steps: list[tuple[float, int, int]] = []
    order = int(np.argmin(loss))
    while order > 0:
        # The k at which each lower order draws level with this one; the first to do so wins.
        level_at = (loss[:order] - loss[order]) / (shape[order] - shape[:order])
        after = int(np.argmin(level_at))
        k, before = level_at[after], order
        if steps and k <= steps[-1][0]:  # three points in a line, parted only by rounding
            k, before, _ = steps.pop()
        steps.append((k, before, after))
        order = after
    return np.array(steps, dtype=np.float64).reshape(-1, 3)


def _checked(losses: ArrayLike, sizes: ArrayLike) -> NDArray[np.float64]:
    loss, counts = np.asarray(losses, dtype=np.float64), np.asarray(sizes, dtype=np.float64)
    if loss.ndim != 1 or loss.size == 0 or loss.shape != counts.shape:
        raise ValueError(
            "losses and sizes must each have one entry per order, from order 0; "
            f"got shapes {loss.shape} and {counts.shape}"
        )
    if not np.isfinite(loss).all():
        raise ValueError(f"losses must be finite, got {loss}")
    if (np.diff(counts) <= 0).any():
        raise ValueError(f"sizes must rise with the order, got {counts}")
    return loss
