"""Ridge for all steps ahead at once, with its strength chosen on held-out blocks of time."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve

from ..._learning.paths import Floats
from .examples import Fold
from .views import Reals

# Per example, for columns of unit mean square. Single precision cannot resolve a weaker one.
STRENGTHS = np.geomspace(1e-4, 1e3, 13)


@dataclass(frozen=True)
class Ridge:
    coef: Floats  # (columns + 1, steps); the last row is the intercept
    held_out: Reals
    alpha: float


def blocked_ridge(
    features: Reals, targets: Reals, weights: Floats, folds: list[Fold], *, centred: bool = True
) -> Ridge:
    """Each fold's Gram matrix is the whole one less that of the rows hidden from it.

    Strengths are tried downhill from the middle, and averaged by how likely each is to be the
    best. Unless `centred`, the intercept is held near zero: a drift is then carried by the
    window's own slope, and not assumed to go on as it did in training.
    """
    n, steps = targets.shape
    share = weights / weights.sum()
    centre = share.astype(np.float32) @ features if centred else np.zeros(features.shape[1])
    x = np.empty((n, features.shape[1] + 1), dtype=np.float32)
    np.subtract(features, centre, out=x[:, :-1], casting="same_kind")
    variance = share @ np.einsum("ij,ij->i", x[:, :-1], x[:, :-1])
    # Columns that vary by rounding alone must not be magnified into a signal.
    spread = float(np.sqrt((variance + 1e-4 * centre @ centre) / x.shape[1])) or 1.0
    x[:, -1] = constant = spread * (3 if centred else 0.2)
    unit = np.sqrt(share @ targets**2) + 1e-30
    root = np.sqrt(share).astype(np.float32)[:, None]
    x *= root / np.float32(spread)
    y = (targets / unit * root).astype(np.float32)

    grams, crosses = _fold_moments(x, y, folds)

    def solve(fold: int, strength: float) -> Floats:
        system = grams[fold] + strength * np.eye(x.shape[1])
        coef: Floats = cho_solve(
            (np.linalg.cholesky(system).T, False), crosses[fold], check_finite=False
        )
        return coef

    held_out, errors = {}, {}

    def error(index: int) -> float:
        if index not in errors and 0 <= index < len(STRENGTHS):
            try:
                coefs = [solve(fold, STRENGTHS[index]) for fold in range(len(folds))]
            except np.linalg.LinAlgError:  # rounding outweighs so weak a ridge
                return np.inf
            blocks = [x[f.held] @ c.astype(np.float32) for f, c in zip(folds, coefs, strict=True)]
            held_out[index] = np.concatenate(blocks)
            errors[index] = float(np.square(held_out[index] - y).sum(dtype=np.float64)) + 1e-30
        return errors.get(index, np.inf)

    best = len(STRENGTHS) // 2 - 1
    for direction in (-1, 1):
        while error(best + direction) < error(best) * (1 - 1e-4):
            best += direction

    # Overlapping futures make the examples count for fewer.
    odds = {
        i: (errors[best] / e) ** (n / np.sqrt(steps) / 2)
        for i, e in errors.items()
        if e >= errors[best]
    }
    shares = {i: odd / sum(odds.values()) for i, odd in odds.items() if odd > 1e-3}
    coef = np.sum([s * solve(-1, STRENGTHS[i]) for i, s in shares.items()], axis=0) * unit / spread
    coef[-1] = coef[-1] * constant - centre @ coef[:-1]
    predicted = np.sum([s * held_out[i] for i, s in shares.items()], axis=0) * unit / root
    return Ridge(coef, predicted, float(STRENGTHS[best]))


def _fold_moments(x: Reals, y: Reals, folds: list[Fold]) -> tuple[list[Floats], list[Floats]]:
    """XᵀX and XᵀY without each fold's hidden rows, and last with all rows."""

    def moments(rows: Reals, targets: Reals) -> Floats:
        return np.hstack([rows.T @ rows, rows.T @ targets], dtype=np.float64)

    blocks = [moments(x[fold.held], y[fold.held]) for fold in folds]
    whole = sum(blocks[1:], start=blocks[0].copy())
    for block, (held, hidden) in zip(blocks, folds, strict=True):
        gap = np.r_[hidden.start : held.start, held.stop : hidden.stop]
        np.subtract(whole, block + moments(x[gap], y[gap]), out=block)
    width = x.shape[1]
    return [m[:, :width] for m in (*blocks, whole)], [m[:, width:] for m in (*blocks, whole)]
