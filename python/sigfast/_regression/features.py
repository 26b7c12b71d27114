"""From paths to the columns that are fitted: their signatures, with the leading 1."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._transforms import signature, signature_size
from .moments import Spread
from .paths import Floats, Packed, Paths, is_ragged, rows_per_block, slices, values_per_path
from .sample import Block, Sample
from .survey import Ranges

# The kernel's accuracy, relative to the size that a word reaches along the path.
KERNEL_ERROR = 1e-11
MOST_WORDS = 1 << 28  # the kernel's limit, checked before anything of that size is allocated


@dataclass(frozen=True)
class Embedding:
    """The map from a path X to `signature((X - center) / unit)`, always in float64."""

    order: int
    time: bool
    basepoint: bool
    lead_lag: bool
    center: Floats
    unit: Floats  # powers of two, so that dividing by them, and undoing it, is exact
    n_jobs: int | None

    def __post_init__(self) -> None:
        if self.order > 64 or self.sizes[-1] > MOST_WORDS:
            raise ValueError(
                f"order {self.order} is too high for paths of {self.letters} channels, time and "
                f"lags included: the limits are order 64 and {MOST_WORDS} words; lower it"
            )

    def check_room(self, n: int) -> None:
        """Refuse at once a fit whose statistics could never be held. No memory is touched."""
        shape = (min(n, self.sizes[-1]), self.sizes[-1])
        try:
            np.empty(shape)
        except MemoryError:
            raise MemoryError(
                f"fitting {n} paths at order {self.order}, with {shape[1]} words, needs over "
                f"{8e-9 * shape[0] * shape[1]:.0f} GB; lower the order"
            ) from None

    def __call__(self, paths: Paths) -> Floats:
        features = np.empty((len(paths), self.sizes[-1]))
        options: dict[str, Any] = {
            "time": self.time,
            "basepoint": self.basepoint,
            "lead_lag": self.lead_lag,
            "scalar_term": True,
            "n_jobs": self.n_jobs,
        }
        for rows in slices(len(paths), rows_per_block(values_per_path(paths))):
            packed = Packed.of(paths[rows])
            if is_ragged(paths):
                points = self._standardised(packed.points, 1)
                signature(points, self.order, lengths=packed.lengths, out=features[rows], **options)
            else:
                points = self._standardised(packed.points, paths.shape[1])
                signature(
                    points.reshape(paths[rows].shape), self.order, out=features[rows], **options
                )
        return features

    def _standardised(self, points: Floats, run: int) -> Floats:
        """`(points - center) / unit`, taken `run` points at a time: NumPy is slow on short rows."""
        if not self.center.any() and (self.unit == 1).all():
            return points
        moved = points.reshape(len(points) // run, -1) - np.tile(self.center, run)
        moved *= np.tile(1 / self.unit, run)
        return moved.reshape(points.shape)

    @property
    def letters(self) -> int:
        """The number of channels that the kernel walks, the paper's d."""
        return letter_count(len(self.center), time=self.time, lead_lag=self.lead_lag)

    @property
    def sizes(self) -> list[int]:
        """s(m), for each order m from 0."""
        return [signature_size(self.letters, m, scalar_term=True) for m in range(self.order + 1)]

    @property
    def levels(self) -> np.ndarray[Any, np.dtype[np.intp]]:
        """The length of each word."""
        return np.repeat(np.arange(self.order + 1), np.diff(self.sizes, prepend=0))

    def per_letter(self, per_channel: Floats, for_time: float) -> Floats:
        """Values along a last axis of channels, spread over the lags, the leads and time."""
        parts = [per_channel] * (2 if self.lead_lag else 1)
        if self.time:
            parts.append(np.full((*per_channel.shape[:-1], 1), for_time))
        return np.concatenate(parts, axis=-1)

    def per_word(self, per_letter: Floats, combine: np.ufunc) -> Floats:
        """For each word, the sum or product of its letters' values."""
        levels = [np.full(1, combine.identity, dtype=np.float64)]
        for _ in range(self.order):
            levels.append(combine.outer(levels[-1], per_letter).ravel())
        return np.concatenate(levels)

    def in_original_units(self, coef: Floats) -> Floats:
        """Coefficients `(words, targets)` of these columns, as those of `signature(X - center)`."""
        powers = self.per_word(self.per_letter(np.log2(self.unit), 0), np.add)[: len(coef)]
        if np.abs(powers[coef.any(axis=1)]).max(initial=0) > 900:
            raise ValueError(
                f"X is in units so extreme (about {self.unit.min():.0e} to {self.unit.max():.0e}) "
                "that its signature does not fit in float64; rescale X"
            )
        return np.ldexp(coef, -np.rint(powers).astype(np.int32)[:, None])


def letter_count(channels: int, *, time: bool, lead_lag: bool) -> int:
    return channels * (2 if lead_lag else 1) + bool(time)


@dataclass(frozen=True)
class Scaling:
    """Bring each word to unit variance, then give each level a total variance of 1."""

    level_weights: Floats  # d^(−k/2), for a word of length k
    rounding: Floats  # a word that varies by no more than this is left out

    def factors(self, words: Spread) -> Floats:
        deviation, size = np.sqrt(words.variance), len(words.mean)
        varies = deviation > self.rounding[:size]
        factors = np.divide(self.level_weights[:size], deviation, out=np.zeros(size), where=varies)
        factors[0] = 1  # the leading 1, which centring removes if there is an intercept
        return factors


def word_scaling(sample: Sample, embedding: Embedding, ranges: Ranges, precision: float) -> Scaling:
    spacing = precision * np.maximum(-ranges.low, ranges.high)
    return Scaling(
        embedding.letters ** (-embedding.levels / 2), _rounding_levels(sample, embedding, spacing)
    )


def _rounding_levels(sample: Sample, embedding: Embedding, spacing: Floats) -> Floats:
    """For each word, the standard deviation that rounding alone could give it.

    A word's own size is no guide: on closed loops the first level is rounding and nothing else.
    The guide is the size that it could reach, that of a straight line across the path's range.
    The error is the kernel's, plus for each letter the `spacing` of that channel's stored values,
    relative to its range.
    """
    reach = np.sqrt(sample.total(partial(_reach, embedding=embedding)).mean)
    spacings = embedding.per_letter(2 * spacing / embedding.unit, 0)
    ranges = reach[1 : 1 + embedding.letters]
    moves = ranges > 4 * spacings  # else the channel is constant, and so is no word's letter
    blur = np.divide(spacings, ranges, out=np.zeros_like(spacings), where=moves)
    factorials = np.cumprod(np.maximum(1.0, np.arange(embedding.order + 1)))
    size = reach / factorials[embedding.levels]
    noise: Floats = size * (KERNEL_ERROR + embedding.per_word(blur, np.add))
    noise[embedding.per_word(np.where(moves, 0.0, 1.0), np.add) > 0] = np.inf
    return noise


@dataclass(frozen=True)
class _Mean:
    weight: float
    total: Floats

    def __add__(self, other: "_Mean") -> "_Mean":
        return _Mean(self.weight + other.weight, self.total + other.total)

    @property
    def mean(self) -> Floats:
        return self.total / self.weight


def _reach(block: Block, embedding: Embedding) -> _Mean:
    """For each word, the mean product of its letters' squared ranges."""
    packed = Packed.of(block.x)
    low, high = packed.per_path(np.minimum), packed.per_path(np.maximum)
    if embedding.basepoint:
        low, high = np.minimum(low, embedding.center), np.maximum(high, embedding.center)
    squares = embedding.per_letter(((high - low) / embedding.unit) ** 2, 1)

    # A word is two halves, so a level's sums are one product of two small matrices.
    order = embedding.order
    total = []
    for rows in slices(len(block), rows_per_block(embedding.letters ** ((order + 1) // 2))):
        own, weights = squares[rows], block.weights[rows, None]
        halves = [np.ones_like(weights)]
        for _ in range((order + 1) // 2):
            halves.append((halves[-1][:, :, None] * own[:, None, :]).reshape(len(own), -1))
        levels = [(weights * halves[k // 2]).T @ halves[k - k // 2] for k in range(order + 1)]
        total.append(np.concatenate(levels, axis=None))
    return _Mean(float(block.weights.sum()), np.sum(total, axis=0))
