"""Members fitted on more rows than memory holds the features of.

The first rows, which are a random sample, set each member's scaling. Then its Gram matrix is summed
over blocks. A split's training side is that total less the rows that it leaves out, so memory does
not grow with the number of splits, and a split costs only what it holds out.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._learning.paths import Floats
from ..._learning.threads import Tick
from .candidates import LANDMARKS, Candidate, Data, Tested
from .features import Features, Plan, Viewed, fit_features
from .rows import Indices, Split
from .validation import RidgePath

HELD = 3000  # up to this many rows' features are held in memory
PILOT = 2000
MOST_LANDMARKS = 1024
WIDEST = 3100  # columns; the memory of a Gram matrix grows with their square
LEAST_TESTED, MOST_TESTED = 2000, 10_000


@dataclass(frozen=True)
class _Columns:
    """A member's features about the pilot's mean, so that their products do not cancel."""

    features: Features
    origin: Floats
    basis: Floats | None

    def products(self, viewed: Viewed, y: Floats, weights: Floats) -> Floats:
        columns: Floats = np.column_stack([self.features(viewed) - self.origin, y, np.ones(len(y))])
        if (weights < 0).any():  # as where a bootstrap trains on a row twice
            return columns.T @ (weights[:, None] * columns)
        columns *= np.sqrt(weights)[:, None]
        return columns.T @ columns

    def path(self, sums: Floats) -> RidgePath:
        path = RidgePath.of_sums(sums, len(self.origin), self.basis)
        return RidgePath(path.scatter, path.x_mean + self.origin, path.y_mean, path.coef)


def fit_streamed(data: Data, plans: list[Plan], tick: Tick) -> tuple[list[Candidate], Tested]:
    rows = data.rows
    members = _scaled_to_pilot(data, plans)
    splits = rows.splits or rows.folds(LEAST_TESTED)
    splits = [_thinned(split, 1 + MOST_TESTED // len(splits)) for split in splits]
    left_out = [rows.weights - split.train for split in splits]
    per_row = len(plans) / (len(rows) + sum(np.count_nonzero(np.abs(w) > 1e-12) for w in left_out))

    def sums(weights: Floats) -> list[Floats]:
        used = _in_stored_order(data, np.flatnonzero(np.abs(weights) > 1e-12))
        totals = [np.zeros((len(m.origin) + data.y.shape[1] + 1,) * 2) for m in members]

        def add(viewed: Viewed, some: Indices, at: int) -> None:
            totals[at] += members[at].products(viewed, data.y[some], weights[some])

        for some, viewed in data.blocks(used, (member.features.view for member in members)):
            data.each(partial(add, viewed, used[some]), list(range(len(members))))
            tick(per_row * len(used[some]))  # type: ignore[arg-type]
        return totals

    def paths(totals: list[Floats]) -> list[RidgePath]:
        return data.each(lambda at: members[at].path(totals[at]), list(range(len(members))))

    whole, held_out = sums(rows.weights), []
    for split, weights in zip(splits, left_out, strict=True):
        rest = [np.subtract(a, b, out=b) for a, b in zip(whole, sums(weights), strict=True)]
        held_out.append(_predicted(data, members, paths(rest), np.flatnonzero(split.test)))

    tested = Tested.of(data.y, splits)
    return [
        Candidate.of(member.features, path, np.concatenate(predicted), tested, data.tied)
        for member, path, *predicted in zip(members, paths(whole), *held_out, strict=True)
    ], tested


def _scaled_to_pilot(data: Data, plans: list[Plan]) -> list[_Columns]:
    viewed, weights = data.viewed(np.arange(PILOT), plans), data.rows.weights[:PILOT]
    landmarks = max(LANDMARKS, min(len(data.rows) // 10, MOST_LANDMARKS))

    def scaled(plan: Plan) -> _Columns | None:
        _, places, columns = viewed.columns[plan.view].shape
        if plan.whitening is None and columns * (1 if plan.anywhere else places) > WIDEST:
            return None
        if not (features := fit_features(plan, viewed, weights, landmarks)):
            return None
        basis = features.kernel.basis() if features.kernel else None
        return _Columns(features, features(viewed).mean(axis=0), basis)

    return [member for member in data.each(scaled, plans) if member]


def _predicted(
    data: Data, members: list[_Columns], paths: list[RidgePath], rows: Indices
) -> list[Floats]:
    def predict(viewed: Viewed, at: int) -> Floats:
        return paths[at].predict(members[at].features(viewed))

    blocks = [
        data.each(partial(predict, viewed), list(range(len(members))))
        for _, viewed in data.blocks(rows, (member.features.view for member in members))
    ]
    return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]


def _thinned(split: Split, most: int) -> Split:
    return Split(split.train, split.test * (np.cumsum(split.test > 0) <= most))


def _in_stored_order(data: Data, rows: Indices) -> Indices:
    """So that a block touches few pages of a memory map, and few chunks of a Dask array."""
    return rows[np.argsort(data.rows.positions[rows])]
