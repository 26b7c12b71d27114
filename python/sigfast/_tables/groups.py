"""Which rows form each path, and in which order. Rows that are in order already are not moved."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._spans import map_spans
from .._transforms.request import window_count
from .chunks import Chunks
from .columns import Column
from .keys import Indices as Indices
from .keys import dense_ranks, run_starts, widest

Numbers: TypeAlias = NDArray[Any] | Chunks


@dataclass(frozen=True)
class Groups:
    """The table's rows, arranged so that each group is one run with its times rising.

    `rows` gives the table's row at each arranged position, or is None where nothing moved.
    `ranks` gives each group's place in the order of the keys, or is None where they are in it.
    Where rows moved, `times` are in their new order, and `repeat` is the first position whose time
    is not later than the one before it in its group.
    """

    lengths: Indices
    rows: Indices | None = None
    ranks: Indices | None = None
    times: NDArray[Any] | None = None
    repeat: int | None = None

    @cached_property
    def starts(self) -> Indices:
        return np.cumsum(self.lengths) - self.lengths

    def arrange(self, values: NDArray[Any]) -> NDArray[Any]:
        return values if self.rows is None else values[self.rows]

    def table_rows(self, positions: Indices) -> Indices:
        return positions if self.rows is None else self.rows[positions]

    def in_key_order(self) -> "Groups":
        if self.ranks is None:
            return self
        order = np.argsort(self.ranks)
        return Groups(self.lengths[order], _ranges(self.starts[order], self.lengths[order]))


def find_groups(keys: Sequence[Column], times: Numbers | None, n: int, threads: int) -> Groups:
    """Group `n` rows by keys without nulls. Without `times`, rows keep their order in a group."""
    if n == 0:
        return Groups(np.zeros(0, np.intp))
    starts = run_starts(keys, n, threads)
    if starts is None:
        ranks, count = dense_ranks(keys)
    else:
        # Only the first row of each run of equal keys is ranked: few, in a sorted table.
        lengths, firsts = np.diff(starts, append=n), [key[starts] for key in keys]
        ranks, count = dense_ranks(firsts) if keys else (np.zeros(1, np.intp), 1)
        if count == len(ranks) and (times is None or first_stall(times, starts, threads) is None):
            return Groups(lengths, ranks=None if (np.diff(ranks) > 0).all() else ranks)
        ranks = np.repeat(ranks, lengths)

    lengths, rows = np.empty(count, np.intp), np.empty(n, np.intp)
    _core.group_rows(ranks, lengths, rows)
    del ranks
    if times is None:
        return Groups(lengths, rows)
    unsorted = widest(times[:])
    arranged = np.empty_like(unsorted)
    repeat = _core.sort_groups(unsorted, lengths, rows, arranged, threads)
    return Groups(lengths, rows, times=arranged.astype(times.dtype, copy=False), repeat=repeat)


def first_stall(times: Numbers, starts: Indices, threads: int) -> int | None:
    """The first position whose time is not later than the one before it in its group."""
    found: list[int] = []

    def search(low: int, high: int) -> None:
        if low < min(found, default=high):
            stalls = _core.breaks(widest(times[low : high + 1]), True) + low
            stalls = stalls[starts[np.searchsorted(starts, stalls, side="right") - 1] != stalls]
            found.extend(stalls[:1].tolist())

    map_spans(search, len(times) - 1, threads)
    return min(found, default=None)


def window_starts(lengths: Indices, window: int, step: int) -> Indices:
    """The arranged position of each window's first row."""
    return _ranges(np.cumsum(lengths) - lengths, window_count(lengths, (window, step)), step)


def _ranges(starts: Indices, counts: Indices, step: int = 1) -> Indices:
    """`start, start + step, ...` for each start, `count` long, end to end."""
    positions = np.repeat(starts - (np.cumsum(counts) - counts) * step, counts)
    positions += np.arange(0, len(positions) * step, step)
    return positions
