"""Members that are one ridge fit on one set of features."""

from dataclasses import dataclass

import numpy as np

from ..._learning.paths import Floats
from . import features
from .blocked_ridge import blocked_ridge
from .lesson import Learned, Lesson
from .views import Reals, Seen

FEATURES = {
    "changes": features.changes,
    "increments": features.increments,
    "levels": features.levels,
    "signatures": features.signatures,
}


@dataclass(frozen=True)
class Linear:
    features: str
    coef: Floats  # (columns + 1, steps); the last row is the intercept

    @staticmethod
    def learn(lesson: Lesson, base: Reals, kind: str) -> "Learned[Linear]":
        """Fit what `base`, another member's held-out prediction, has left."""
        columns = FEATURES[kind](lesson.seen)
        scale = np.ones(columns.shape[1], dtype=columns.dtype)
        if kind != "increments":
            scale = inverse_spread(columns)
        if kind == "levels":
            levels = features.standing(lesson.seen).shape[1]
            scale[:levels] *= recurrence(columns[:, :levels])
            scale[levels:] /= 2
        ridge = blocked_ridge(
            columns * scale,
            lesson.changes - base,
            lesson.weights,
            lesson.examples.folds,
            centred=kind != "changes",
        )
        rule = Linear(kind, ridge.coef * np.append(scale, 1)[:, None])
        return Learned(rule, base + ridge.held_out, len(scale), ridge.alpha)

    def predict(self, seen: Seen, base: Floats) -> Floats:
        changes: Floats = base + FEATURES[self.features](seen) @ self.coef[:-1] + self.coef[-1]
        return changes


def recurrence(columns: Reals) -> Floats:
    """For each column, 1 if most of its variance lies within tenths of the time, and 0 if little.

    A level that never comes back is only a clock. By it a member would find a held-out block's
    neighbours in time, and look far better than it can be on the future.
    """
    within = sum(
        len(part) * part.var(axis=0) for part in np.array_split(columns, min(len(columns), 10))
    )
    shares: Floats = within / (len(columns) * columns.var(axis=0) + 1e-30)
    return np.clip((shares - 0.3) / 0.4, 0, 1)


def inverse_spread(columns: Reals) -> Reals:
    """Brings each column to unit variance, but does not magnify one that hardly varies."""
    spread = columns.std(axis=0)
    size = np.sqrt(np.einsum("ij,ij->j", columns, columns) / len(columns))
    scale: Reals = (spread > 1e-6 * size.max(initial=0)) / np.maximum(spread, 0.05 * size + 1e-12)
    return scale
