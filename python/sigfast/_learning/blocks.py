"""The training rows, in blocks. All that a fit learns from them is a sum over those blocks.

A summary is any value that can be merged with `+`. Only one block is worked on at a time, so
neither a copy of X nor the matrix of signatures need ever exist, here or on a cluster.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._transforms import is_dask
from . import cluster
from .paths import Floats, Paths, rows_per_block, slices, values_per_path
from .threads import Tick

CACHE_VALUES = 1 << 24  # signatures up to 128 MB are computed once and kept
TICKS_PER_PASS = 1000


class Summary(Protocol):
    def __add__(self, other: Self, /) -> Self: ...


S = TypeVar("S", bound=Summary)


@dataclass(frozen=True)
class Block:
    """Some rows of the sample. Adding two puts one after the other."""

    x: Any  # paths, or their signatures
    y: Floats  # (rows, targets)
    weights: Floats
    rows: NDArray[np.intp]  # positions in the caller's X

    @classmethod
    def of(cls, paths: Paths, y: Any, weights: Any, start: int) -> "Block":
        n, y = len(paths), np.asarray(y, dtype=np.float64)
        return cls(
            paths,
            y[:, None] if y.ndim == 1 else y,
            np.ones(n) if weights is None else np.asarray(weights, dtype=np.float64),
            np.arange(start, start + n),
        )

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: slice | NDArray[np.bool_]) -> "Block":
        return Block(self.x[index], self.y[index], self.weights[index], self.rows[index])

    def __add__(self, other: "Block") -> "Block":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Block(*(np.concatenate(pair) for pair in pairs))


@dataclass(frozen=True)
class Sample:
    """Rows that can be summed over. Rows of weight zero are as good as absent."""

    chunks: list[Any]  # one Block in memory, or a delayed Block for each chunk of a Dask array
    bounds: list[int]  # chunk i holds the rows from bounds[i] to bounds[i + 1]
    block_rows: int
    embed: Callable[[Paths], Floats] | None = None  # applied to each block's paths on the way
    factors: Floats | None = None  # multiplies each row's weight
    tick: Tick | None = None  # told of progress, TICKS_PER_PASS in each sum

    @classmethod
    def of(cls, paths: Paths, y: Any, weights: Any) -> "Sample":
        block_rows = rows_per_block(values_per_path(paths))
        if is_dask(paths):
            return cls(*cluster.delayed_blocks(Block.of, paths, y, weights), block_rows)
        return cls([Block.of(paths, y, weights, 0)], [0, len(paths)], block_rows)

    def __len__(self) -> int:
        """An upper bound on the rows of positive weight."""
        return self.bounds[-1] if self.factors is None else int(np.count_nonzero(self.factors))

    @property
    def in_memory(self) -> bool:
        return isinstance(self.chunks[0], Block)

    def reweighted(self, factors: Floats | None) -> "Sample":
        """The sample with each row's weight multiplied by its entry in `factors`."""
        return replace(self, factors=factors)

    def embedded(
        self,
        embed: Callable[[Paths], Floats],
        columns: int,
        scratch: int,
        tick: Tick,
    ) -> "Sample":
        """The sample with `columns` features in place of each path.

        Blocks leave room for `scratch` numbers a row. Features are kept if they are small, or no
        larger than their own Gram matrix.
        """
        block_rows = rows_per_block(max(columns, scratch))
        if not self.in_memory or len(self) > max(columns, CACHE_VALUES // columns):
            block_rows = min(self.block_rows, block_rows)
            return replace(self, embed=embed, block_rows=block_rows, tick=tick)
        (whole,) = self.chunks
        if whole.weights.all():
            features = embed(whole.x)
        else:
            features = np.zeros((len(whole), columns))
            features[whole.weights > 0] = embed(whole.x[whole.weights > 0])
        return replace(self, chunks=[replace(whole, x=features)], block_rows=block_rows, tick=tick)

    def gathered(self) -> "Sample":
        """The rows of positive weight as one block in memory, for a sample that is small."""
        whole = replace(self, tick=None).total(_itself)
        return Sample([whole], [0, len(whole)], len(whole), tick=self.tick)

    def total(self, summarize: Callable[[Block], S]) -> S:
        """The sum of `summarize` over the blocks, in row order."""
        task = partial(_chunk_total, summarize, self.embed, self.block_rows)
        total: S | None
        if self.in_memory:
            total = task(self.chunks[0], self.factors, self.tick)
        else:
            total = cluster.tree_sum(task, _merge, self.chunks, self.bounds, self.factors)
            if self.tick:
                self.tick(TICKS_PER_PASS)
        if total is None:
            raise ValueError(
                "every sample_weight is zero, in the whole sample or on one side of a cv split"
            )
        return total


def _chunk_total(
    summarize: Callable[[Block], S],
    embed: Callable[[Paths], Floats] | None,
    block_rows: int,
    chunk: Block,
    factors: Floats | None,
    tick: Tick | None = None,
) -> S | None:
    if factors is not None:
        chunk = replace(chunk, weights=chunk.weights * factors)
    total, n = None, len(chunk)
    for rows in slices(n, block_rows):
        block = chunk[rows]
        if not block.weights.all():
            block = block[block.weights != 0]
        if len(block):
            total = _merge(total, summarize(replace(block, x=embed(block.x)) if embed else block))
        if tick:
            tick(TICKS_PER_PASS * rows.stop // n - TICKS_PER_PASS * rows.start // n)
    return total


def _merge(first: S | None, second: S | None) -> S | None:
    if first is None or second is None:
        return second if first is None else first
    return first + second


def _itself(block: Block) -> Block:
    return block
