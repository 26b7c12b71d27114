"""Statistics of columns that can be merged, block by block, without cancellation.

Every block is centred on its own mean. Two blocks of weights a and b then merge as

    scatter = scatter_a + scatter_b + ab / (a + b) · (mean_a − mean_b)(mean_a − mean_b)ᵀ

in which nothing is subtracted but the means.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .blocks import Block
from .paths import Floats, slices


@dataclass(frozen=True)
class Spread:
    """The weighted mean of each column, and its sum of squares about that mean."""

    weight: float
    mean: Floats
    squares: Floats

    @staticmethod
    def of(columns: Floats, weights: Floats) -> "Spread":
        return Spread.centring(columns.copy(), weights)

    @staticmethod
    def centring(columns: Floats, weights: Floats) -> "Spread":
        """Also centre the columns in place, and multiply each row by the root of its weight."""
        weight = float(weights.sum())
        # Measuring from one of the rows makes a constant column exactly zero.
        origin = columns[np.argmax(weights)].copy()
        columns -= origin
        shift = np.einsum("i,ij->j", weights / weight, columns)
        columns -= shift
        if (weights != 1).any():
            columns *= np.sqrt(weights)[:, None]
        return Spread(weight, origin + shift, np.einsum("ij,ij->j", columns, columns))

    def __add__(self, other: "Spread") -> "Spread":
        weight = self.weight + other.weight
        mean = self.mean + (other.mean - self.mean) * (other.weight / weight)
        return Spread(weight, mean, self.squares + other.squares + self.gap(other) ** 2)

    def gap(self, other: "Spread") -> Floats:
        """The row whose outer product the scatter gains when these two merge."""
        weight = self.weight * (other.weight / (self.weight + other.weight))
        return (self.mean - other.mean) * float(np.sqrt(weight))

    @property
    def variance(self) -> Floats:
        return self.squares / self.weight


@dataclass(frozen=True)
class Moments:
    """All that ridge needs of words and targets, for every order at once.

    `scatter` covers the first `width` words, then the targets. It is their centred Gram matrix,
    or, if `triangular`, the factor R of that matrix RᵀR. The factor costs more, but is exact for
    columns of any size, however collinear. A lower order is a leading block of either.
    """

    words: Spread
    targets: Spread
    scatter: Floats
    triangular: bool

    @classmethod
    def of(cls, block: Block, *, width: int, triangular: bool) -> "Moments":
        n, size = block.x.shape
        columns = np.empty((n, size + block.y.shape[1]), order="F" if triangular else "C")
        for rows in slices(n, 128):  # a transposition is far faster in strips that fit the cache
            columns[rows, :size] = block.x[rows]
        columns[:, size:] = block.y
        words = Spread.centring(columns[:, :size], block.weights)
        targets = Spread.centring(columns[:, size:], block.weights)
        if width < size:
            columns = np.delete(columns, slice(width, size), axis=1)
        scatter = triangle(columns) if triangular else columns.T @ columns
        return cls(words, targets, scatter, triangular)

    def __add__(self, other: "Moments") -> "Moments":
        gap = np.concatenate(
            [self.words.gap(other.words)[: self.width], self.targets.gap(other.targets)]
        )
        if self.triangular:
            scatter = triangle(np.vstack([self.scatter, other.scatter, gap]))
        else:
            scatter = np.outer(gap, gap)
            scatter += self.scatter
            scatter += other.scatter
        words, targets = self.words + other.words, self.targets + other.targets
        return Moments(words, targets, scatter, self.triangular)

    @property
    def width(self) -> int:
        return int(self.scatter.shape[1]) - len(self.targets.mean)


def triangle(matrix: Floats) -> Floats:
    """The factor R of `matrix` = QR. The matrix may be overwritten."""
    rank = min(matrix.shape)
    # geqrt's recursive panels make it nearly twice as fast as geqrf on tall matrices.
    factored, _, _ = lapack.dgeqrt(min(48, rank), matrix, overwrite_a=True)
    upper: Floats = np.triu(factored[:rank])
    return upper
