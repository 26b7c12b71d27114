"""The fitted members, and the weighted mean of their predictions."""

from dataclasses import dataclass

import numpy as np

from ..._learning.paths import Floats, Paths, check_finite, rows_per_block, slices, values_per_path
from ..._learning.threads import blas_limit
from .features import Features, Viewed
from .grid import Grid

# No member predicts further than this share of a target's range beyond it: that stops a wild one.
MARGIN = 0.25


def within_margin(predicted: Floats) -> Floats:
    """For targets that run from 0 to 1."""
    return predicted.clip(-MARGIN, 1 + MARGIN)


@dataclass(frozen=True)
class Member:
    features: Features
    coef: Floats  # (features, targets)
    intercept: Floats
    weights: Floats  # for each target

    def predict(self, viewed: Viewed) -> Floats:
        return within_margin(self.features(viewed) @ self.coef + self.intercept)


@dataclass(frozen=True)
class Ensemble:
    """Members predict each target on a scale from 0 at its `low` to 1 at `low + span`."""

    grid: Grid
    members: tuple[Member, ...]
    low: Floats
    span: Floats

    def predict(self, threads: int, paths: Paths, first_row: int = 0) -> Floats:
        """`(n, targets)`, a block at a time, for the rows of X from `first_row` on."""
        check_finite(paths, first_row)
        predicted = np.zeros((len(paths), len(self.low)))
        if not self.members:
            return predicted + self.low
        views = [member.features.view for member in self.members]
        widest = max(len(member.features.center) for member in self.members)
        size = max(widest, 4 * values_per_path(paths), self.grid.values_per_path)
        with blas_limit(1):
            for rows in slices(len(paths), rows_per_block(size)):
                viewed = Viewed.of(self.grid(paths[rows]), views, threads)
                for member in self.members:
                    predicted[rows] += member.weights * member.predict(viewed)
        return self.low + self.span * predicted
