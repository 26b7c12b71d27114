"""The distinct training rows, in a random order that depends only on their values.

Copies are merged into one heavier row, or a model that had memorised them would validate
perfectly. Neither the order in which the rows came nor their units can then change a fit.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._learning.blocks import Block, Sample
from ..._learning.census import Ranges
from ..._learning.paths import Floats, Packed
from ..._learning.targets import Splits
from .grid import LONGEST, Grid

Indices = NDArray[np.intp]

FOLDS = 5
LARGEST_GROUP = 100  # larger ones are left out faster by fitting again than in closed form


@dataclass(frozen=True)
class Split:
    """Each distinct row's weight on either side."""

    train: Floats
    test: Floats


@dataclass(frozen=True)
class Rows:
    positions: Indices  # of each row's first copy in X
    weights: Floats  # of all its copies; their mean is 1
    groups: Indices  # counted from 0, in the order of the rows
    splits: list[Split] | None  # the caller's
    y: Floats

    def __len__(self) -> int:
        return len(self.positions)

    def folds(self, tested: int) -> list[Split]:
        """Folds of whole groups: as many of the five as it takes to test that many rows."""
        fold = self.groups % FOLDS
        count = min(fold.max(), np.searchsorted(np.cumsum(np.bincount(fold)), tested)) + 1
        return [Split(self.weights * (fold != k), self.weights * (fold == k)) for k in range(count)]

    @property
    def has_large_group(self) -> bool:
        return bool(np.bincount(self.groups).max() > LARGEST_GROUP)


def survey(
    sample: Sample,
    ranges: Ranges,
    precision: float,
    groups: Any,
    splits: Splits | None,
    rng: np.random.Generator,
) -> tuple[Grid, Rows]:
    """One pass over the sample, for its grid and its rows."""
    width = ranges.high - ranges.low
    varies = width > 4 * precision * np.maximum(-ranges.low, ranges.high) + 1e-300
    factors = np.divide(1, width, out=np.zeros_like(width), where=varies)
    blocks = sample.total(partial(_summarise, ranges.center, factors))
    positions, weights, y, lengths, keys, squares = map(np.concatenate, zip(*blocks, strict=True))
    weights = np.maximum(weights / weights.max(), 1e-12)
    factors[varies] /= np.sqrt(np.average(squares, axis=0, weights=weights))[varies]

    codes = np.zeros(len(keys), np.intp) if groups is None else groups[positions]
    marks = np.stack([codes, _target_keys(y), keys])
    by_key = np.lexsort(marks)
    is_first = np.append(True, np.diff(marks[:, by_key]).any(axis=0))
    shuffle = rng.permutation(int(is_first.sum()))
    firsts = by_key[is_first][np.argsort(shuffle)]
    row_of = np.empty(len(keys), np.intp)
    row_of[by_key] = shuffle[np.cumsum(is_first) - 1]
    weights *= len(firsts) / weights.sum()

    def side(members: Indices) -> Floats:
        times = np.bincount(members, minlength=sample.bounds[-1])[positions]
        return np.bincount(row_of, weights * times).astype(np.float64)

    own = None
    if splits is not None:
        own = [Split(side(train), side(test)) for train, test in splits]
        own = [split for split in own if split.train.any() and split.test.any()]
        if not own:
            raise ValueError("every split of cv has a side on which all weights are zero")
    numbered = np.arange(len(firsts)) if groups is None else _by_first_row(codes[firsts])
    if own is None and not numbered.any() and np.ptp(y, axis=0).any():
        raise ValueError(
            "all samples are in one group, so none can be held out to weigh the members; "
            "give at least two groups, or a cv that splits them, such as TimeSeriesSplit(5)"
        )
    rows = Rows(positions[firsts], side(positions), numbered, own, y[firsts])
    return _grid(ranges.center, factors, lengths[firsts]), rows


def _summarise(center: Floats, factors: Floats, block: Block) -> list[tuple[NDArray[Any], ...]]:
    """For each row, among other things, a key: a random sum of its values, which copies share."""
    packed = Packed.of(block.x)
    points = (packed.points - center) * factors
    places = np.arange(len(points)) - np.repeat(packed.starts, packed.lengths)
    rng = np.random.default_rng(0)
    keys = np.log(packed.lengths)
    mixed = np.einsum("ij,j->i", points, rng.random(len(center)) + 1)
    keys += np.add.reduceat(mixed * rng.random(packed.lengths.max())[places], packed.starts)
    squares = Packed(points * points, packed.lengths).per_path(np.add) / packed.lengths[:, None]
    return [(block.rows, block.weights, block.y, packed.lengths, keys, squares)]


def _target_keys(y: Floats) -> Floats:
    span = np.ptp(y, axis=0)
    scaled = (y - y.min(axis=0)) / np.where(span > 0, span, 1)
    keys: Floats = np.einsum("ij,j->i", scaled, 1 + np.random.default_rng(0).random(len(span)))
    return keys


def _by_first_row(codes: Indices) -> Indices:
    _, firsts, which = np.unique(codes, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[which]


def _grid(center: Floats, factors: Floats, lengths: Indices) -> Grid:
    typical = min(int(np.ceil(np.median(lengths))), LONGEST)
    room = min(int(lengths.max()), 3 * typical, LONGEST) if np.ptp(lengths) else 0
    return Grid(center, factors, typical, room)
