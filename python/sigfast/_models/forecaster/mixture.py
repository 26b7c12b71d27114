"""The member for many series that differ in kind: some smooth, some noisy, some seasonal.

A few of the series each get a structure of their own. A window is forecast by them all, weighted
by how likely each finds its steps. So a series that was never trained on finds its like.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular, toeplitz
from scipy.special import softmax

from ..._learning.paths import Floats
from .lesson import Learned, Lesson
from .structure import likeliest_variances, part_correlations
from .views import Reals, Seen

MOST_SERIES, MOST_ROWS = 24, 1000  # that get a structure, and of each
WIDEST = 200  # window; the cost grows as its square
TEMPER = 0.5


@dataclass(frozen=True)
class Mixture:
    covariances: Floats  # (structures, window − 1 + steps): of the steps, by lag

    @staticmethod
    def learn(lesson: Lesson) -> "Learned[Mixture]":
        """The structures have so few parameters that they are not fitted again for each block."""
        examples, seen = lesson.examples, lesson.seen
        series, lags = examples.series, seen.steps.shape[1] + examples.steps
        moves, real = map(series.split, series.steps(seen.view.bend(examples.target)))
        longer = np.flatnonzero(series.lengths >= np.quantile(series.lengths, 0.25))
        chosen = longer[:: -(-len(longer) // MOST_SERIES)]
        rows = max(min(int(series.lengths.max()), MOST_ROWS), lags)
        steps, masks = np.zeros((len(chosen), rows)), np.zeros((len(chosen), rows), dtype=bool)
        for row, index in enumerate(chosen):
            own = moves[index][-rows:]
            steps[row, : len(own)] = own / (np.abs(own).max() or 1)
            masks[row, : len(own)] = real[index][-rows:]

        parts = part_correlations(min(rows, 4 * lags), lesson.seasons)
        parts = np.vstack([parts, np.ones(parts.shape[1])])  # A drift: steps that never change.
        covariances = likeliest_variances(steps, list(masks), parts) @ parts[:, :lags]
        covariances /= covariances[:, :1]
        covariances[:, 0] += 1e-4  # which keeps each one positive definite
        rule = Mixture(covariances)
        return Learned(rule, rule._changes(seen.steps), len(chosen) * len(parts))

    def predict(self, seen: Seen, base: Floats) -> Floats:
        return self._changes(seen.steps)

    def _changes(self, steps: Reals) -> Floats:
        """With the covariance as L·Lᵀ, the steps are L·e for independent shocks e."""
        past = steps.shape[1]
        forecasts, odds = [], []
        for covariance in self.covariances:
            factor = np.linalg.cholesky(toeplitz(covariance))[:, :past].astype(steps.dtype)
            shocks = solve_triangular(factor[:past], steps.T, lower=True, check_finite=False).T
            forecasts.append(shocks @ factor[past:].T)
            # The log likelihood, at the scale that suits each window best.
            size = np.einsum("ij,ij->i", shocks, shocks) + 1e-30
            odds.append(-past / 2 * np.log(size) - np.log(np.diag(factor)).sum())
        weights = softmax(TEMPER * np.array(odds, dtype=np.float64), axis=0)
        return np.cumsum(np.einsum("kn,kns->ns", weights, forecasts), axis=1)
