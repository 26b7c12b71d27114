"""Each planned member's ridge fit, and its predictions for the rows that were held out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.special import softmax

from ..._learning.paths import Floats, Paths, rows_per_block, slices, values_per_path
from ..._learning.threads import Tick, side_by_side
from .ensemble import within_margin
from .features import Features, Plan, View, Viewed, compact, fit_features
from .grid import Curves, Grid
from .pooling import Pooled
from .rows import Indices, Rows, Split
from .validation import STRENGTHS, RidgePath, leave_groups_out

T = TypeVar("T")
R = TypeVar("R")

LANDMARKS = 400
LUCK = 4
DOUBT = 8  # strengths are mixed as if there were this many times fewer held-out rows


@dataclass(frozen=True)
class Data:
    paths: Paths
    y: Floats  # of the distinct rows, from 0 to 1
    grid: Grid
    rows: Rows
    tied: bool  # whether the targets share their strengths, as the scores of classes must
    threads: int

    def curves(self, rows: Indices) -> Curves:
        return self.grid(np.asarray(self.paths[self.rows.positions[rows]]))

    def blocks(self, rows: Indices, views: Iterable[View]) -> Iterator[tuple[slice, Viewed]]:
        views = list(views)
        size = max(values_per_path(self.paths), self.grid.values_per_path // 4, 2048)
        for some in slices(len(rows), rows_per_block(size)):
            yield some, Viewed.of(self.curves(rows[some]), views, self.threads)

    def viewed(self, rows: Indices, plans: list[Plan]) -> Viewed:
        return Viewed.joined([block for _, block in self.blocks(rows, (p.view for p in plans))])

    def each(self, work: Callable[[T], R], items: list[T], tick: Tick = bool) -> list[R]:
        """Side by side, as many small factorisations gain more that way than from BLAS."""

        def job(item: T, tick: Tick) -> R:
            done = work(item)
            tick(1)
            return done

        jobs = [partial(job, item) for item in items]
        size = 40_000 * len(self.rows) ** 2
        return side_by_side(jobs, min(self.threads, len(jobs)), size, tick) if jobs else []


@dataclass(frozen=True)
class Tested:
    """The rows that were held out, split after split."""

    y: Floats
    weights: Floats

    @classmethod
    def of(cls, y: Floats, splits: list[Split]) -> "Tested":
        targets = np.concatenate([y[split.test > 0] for split in splits])
        return cls(targets, np.concatenate([split.test[split.test > 0] for split in splits]))


@dataclass(frozen=True)
class Candidate:
    features: Features
    coef: Floats  # (features, targets)
    intercept: Floats
    alpha: float  # the geometric mean of the strengths that were mixed
    held_out: Floats  # (tested rows, targets)

    @classmethod
    def of(
        cls, features: Features, path: RidgePath, held_out: Floats, tested: Tested, tied: bool
    ) -> "Candidate":
        """From held-out predictions at every strength, `(rows, strengths, targets)`.

        The best strength is itself an estimate, so those nearly as good keep a share. A fit that
        nearly interpolates leaves residuals with few degrees of freedom, which may all be small by
        luck, so its error is marked up.
        """
        errors = np.tensordot(tested.weights, (within_margin(held_out) - tested.y[:, None]) ** 2, 1)
        if tied:  # Classes do well by interpolation, as only the order of their scores counts.
            errors[:] = errors.sum(axis=1, keepdims=True)
        else:
            errors *= 1 + LUCK / np.reshape(path.freedom, (-1, 1))
        mix = softmax(-len(held_out) / DOUBT * np.log(errors + 1e-24), axis=0)
        coef = np.einsum("fat,at->ft", path.coef, mix)
        if isinstance(features.view, Pooled):
            coef = compact(coef)
        alpha = path.scatter * float(np.exp(np.log(STRENGTHS) @ mix.mean(axis=1)))
        held_out = within_margin(np.einsum("iat,at->it", held_out, mix))
        return cls(features, coef, path.y_mean - path.x_mean @ coef, alpha, held_out)


def fit_in_memory(data: Data, plans: list[Plan], tick: Tick) -> tuple[list[Candidate], Tested]:
    rows = data.rows
    viewed = data.viewed(np.arange(len(rows)), plans)
    splits = rows.splits or (rows.folds(len(rows)) if rows.has_large_group else None)
    tested = Tested.of(data.y, splits) if splits else Tested(data.y, rows.weights)

    def fit(plan: Plan) -> Candidate | None:
        if not (features := fit_features(plan, viewed, rows.weights, LANDMARKS)):
            return None
        x = features(viewed)
        basis = features.kernel.basis() if features.kernel else None
        z, x_mean = x if basis is None else x @ basis, rows.weights @ x / len(x)
        if splits:
            held_out = np.concatenate(
                [RidgePath.of_rows(z, data.y, s.train).predict(z[s.test > 0]) for s in splits]
            )
            path = RidgePath.of_rows(z, data.y, rows.weights)
        else:
            path, held_out = leave_groups_out(z, data.y, rows.weights, rows.groups)
        return Candidate.of(features, path.before(basis, x_mean), held_out, tested, data.tied)

    return [candidate for candidate in data.each(fit, plans, tick) if candidate], tested
