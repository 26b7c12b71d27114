"""Bringing words to a common scale, less those that vary only by rounding."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._learning.blocks import Block, Sample
from ..._learning.census import Ranges
from ..._learning.moments import Spread
from ..._learning.paths import Floats, Packed, rows_per_block, slices
from .embedding import Embedding

# The kernel's accuracy, relative to the size that a word reaches along the path.
KERNEL_ERROR = 1e-11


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
