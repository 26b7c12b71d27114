"""A first look at the rows, before any signature is computed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .blocks import Block, Sample
from .extent import Extent
from .moments import Spread
from .paths import Floats, Packed, is_ragged

# Beyond this many distinct rows, ten for each column of the largest default signature, a fit
# cannot memorise single rows, so copies do no harm and are not looked for.
MOST_DISTINCT = 20_000
LARGEST = 1e140  # sums of such squares still fit in float64


@dataclass(frozen=True)
class Distinct:
    """The distinct rows, each known by a fingerprint of its path and target."""

    fingerprints: NDArray[np.uint64]
    rows: NDArray[np.intp]  # where each first occurs
    own_weights: Floats  # the weight of that first copy
    weights: Floats  # the weight of all its copies

    def merged(self) -> "Distinct | None":
        unique, first, which = np.unique(self.fingerprints, return_index=True, return_inverse=True)
        if len(unique) > MOST_DISTINCT:
            return None
        return Distinct(
            unique,
            self.rows[first],
            self.own_weights[first],
            np.bincount(which, self.weights).astype(np.float64),
        )

    def __add__(self, other: "Distinct") -> "Distinct | None":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Distinct(*(np.concatenate(pair) for pair in pairs)).merged()


@dataclass(frozen=True)
class Census:
    """How many rows there are, how their paths and targets spread, and which are copies."""

    count: int
    ranges: "Ranges"
    targets: Spread
    distinct: Distinct | None

    @classmethod
    def of(cls, block: Block) -> "Census":
        """Count a block, and refuse any value in it that cannot be fitted."""
        packed = Packed.of(block.x)
        packed.check_finite(block.rows)
        _refuse(block, ~np.isfinite(block.y), "y contains NaN or infinity")
        _refuse(block, np.abs(block.y) > LARGEST, "y is too large to square")
        usable = np.isfinite(block.weights) & (block.weights >= 0)
        _refuse(block, ~usable, "sample_weight is negative, NaN or infinite")

        if is_ragged(block.x):
            keys = _hash_keys(max(path.size for path in block.x))
            paths = np.split(packed.points, packed.starts[1:])
            prints = np.concatenate([_hash(path.reshape(1, -1), keys) for path in paths])
        else:
            values = packed.points.reshape(len(block), -1)
            prints = _hash(values, _hash_keys(values.shape[1]))
        labels = np.column_stack([block.y, packed.lengths, prints.view(np.float64)])
        prints = _hash(labels, _hash_keys(labels.shape[1]))
        distinct = Distinct(prints, block.rows, block.weights, block.weights).merged()
        return cls(len(block), Ranges.of(block), Spread.of(block.y, block.weights), distinct)

    def __add__(self, other: "Census") -> "Census":
        distinct = self.distinct + other.distinct if self.distinct and other.distinct else None
        ranges, targets = self.ranges + other.ranges, self.targets + other.targets
        return Census(self.count + other.count, ranges, targets, distinct)

    @property
    def weight(self) -> float:
        """The paper's n: the number of rows, each counted as often as its weight says."""
        return self.targets.weight

    @property
    def independent(self) -> int:
        """The number of rows, counting copies once unless there is nothing else."""
        found = len(self.distinct.rows) if self.distinct else 0
        return found if found > 1 else self.count

    def copies_merged(self, n: int) -> Floats | None:
        """Factors for the n rows' weights that move all copies' weight to the first of them.

        The fit stays the same, but leaving one row out now leaves its copies out too. Otherwise
        a model that has memorised the data would validate perfectly.
        """
        if self.distinct is None or self.independent == self.count:
            return None
        factors = np.zeros(n)
        factors[self.distinct.rows] = self.distinct.weights / self.distinct.own_weights
        return factors

    def target_weights(self, *, alike: bool) -> Floats:
        """What each target's squared error counts for in the mean over targets.

        With `alike`, no target's units matter: the result is the mean share of variance left,
        times the mean variance.
        """
        variance = self.targets.variance
        if not alike:
            return np.full_like(variance, 1 / len(variance))
        varies = np.sqrt(variance) > 4 * np.finfo(np.float64).eps * np.abs(self.targets.mean)
        weights = np.zeros_like(variance)
        weights[varies] = variance[varies].sum() / variance[varies] / varies.sum()
        return weights / len(variance)


def take_census(sample: Sample) -> Census:
    census = sample.total(Census.of)
    if census.count < 2:
        raise ValueError(
            "too few samples: got 1 sample of positive weight, and need at least 2. "
            "X is (n, length, channels); to learn from one long series, cut it into windows"
        )
    return census


@dataclass(frozen=True)
class Ranges:
    """Each channel's least, greatest and mean value, and its widest swing within one path."""

    low: Floats
    high: Floats
    swing: Floats
    path_means: Spread

    @classmethod
    def of(cls, block: Block) -> "Ranges":
        packed = Packed.of(block.x)
        low, high = packed.per_path(np.minimum), packed.per_path(np.maximum)
        _refuse(block, np.maximum(-low, high) > LARGEST, "X is too large to square")
        means = packed.per_path(np.add) / packed.lengths[:, None]
        swing = (high - low).max(axis=0)
        return cls(low.min(axis=0), high.max(axis=0), swing, Spread.of(means, block.weights))

    def __add__(self, other: "Ranges") -> "Ranges":
        low, high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)
        swing = np.maximum(self.swing, other.swing)
        return Ranges(low, high, swing, self.path_means + other.path_means)

    @property
    def extent(self) -> Extent:
        return np.stack([self.low, self.high, self.swing])

    @property
    def center(self) -> Floats:
        """The mean of the paths' means, so that long paths count no more than short ones."""
        return self.path_means.mean

    @property
    def unit(self) -> Floats:
        """A power of two near each channel's range, which keeps high levels from overflowing."""
        unit: Floats = np.ldexp(1.0, np.frexp(self.high - self.low)[1].clip(-1000, 1000))
        return unit


def _refuse(block: Block, wrong: NDArray[np.bool_], problem: str) -> None:
    if wrong.any():
        row = block.rows[np.nonzero(wrong)[0][0]]
        raise ValueError(f"{problem} at sample {row}; mend or drop that sample")


def _hash_keys(floats: int) -> NDArray[np.uint64]:
    return np.random.default_rng(0).integers(1 << 64, size=2 * floats, dtype=np.uint64)


def _hash(values: Floats, keys: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """A universal hash of each row's bits: its 32-bit halves times random keys, modulo 2⁶⁴."""
    halves = np.ascontiguousarray(values).view(np.uint32)
    prints: NDArray[np.uint64] = np.einsum("ij,j->i", halves, keys[: halves.shape[1]])
    return prints
