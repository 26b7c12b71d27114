"""Which rows form each path, and in which order. Rows that are in order already are not moved."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, TypeAlias

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._spans import map_spans
from .._transforms.request import window_count
from .chunks import Chunks

Indices: TypeAlias = NDArray[np.intp]
Numbers: TypeAlias = NDArray[Any] | Chunks


@dataclass(frozen=True)
class Groups:
    """The table's rows, arranged so that each group is one run with its times rising.

    `rows` gives the table's row at each arranged position, or is None where nothing moved.
    `ranks` gives each group's place in the order of the keys, or is None where they are in it.
    """

    lengths: Indices
    rows: Indices | None = None
    ranks: Indices | None = None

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


def find_groups(
    keys: Sequence[nw.Series[Any]], times: Numbers | None, n: int, threads: int
) -> Groups:
    """Group `n` rows by keys without nulls. Without `times`, rows keep their order in a group."""
    if n == 0:
        return Groups(np.zeros(0, np.intp))
    starts = _run_starts(keys, n, threads)
    if starts is None:
        ranks = _dense_ranks(keys)
    else:
        # Only the first row of each run of equal keys is ranked: few, in a sorted table.
        lengths = np.diff(starts, append=n)
        ranks = _dense_ranks([key[starts] for key in keys]) if keys else np.zeros(1, np.intp)
        if ranks.max() + 1 == len(ranks) and (
            times is None or first_stall(times, starts, threads) is None
        ):
            return Groups(lengths, ranks=None if (np.diff(ranks) > 0).all() else ranks)
        ranks = np.repeat(ranks, lengths)

    groups = Groups(np.bincount(ranks), _stable_order(ranks))
    if times is None:
        return groups
    times = times[:]
    if first_stall(groups.arrange(times), groups.starts, threads) is None:
        return groups
    by_time = np.argsort(times)
    return Groups(groups.lengths, by_time[_stable_order(ranks[by_time])])


def first_stall(times: Numbers, starts: Indices, threads: int) -> int | None:
    """The first position whose time is not later than the one before it in its group."""

    def search(low: int, high: int) -> int | None:
        stalls = _breaks(times[low : high + 1], rising=True) + low
        stalls = stalls[starts[np.searchsorted(starts, stalls, side="right") - 1] != stalls]
        return int(stalls[0]) if len(stalls) else None

    return next(filter(None, map_spans(search, len(times) - 1, threads)), None)


def window_starts(lengths: Indices, window: int, step: int) -> Indices:
    """The arranged position of each window's first row."""
    return _ranges(np.cumsum(lengths) - lengths, window_count(lengths, (window, step)), step)


def _ranges(starts: Indices, counts: Indices, step: int = 1) -> Indices:
    """`start, start + step, ...` for each start, `count` long, end to end."""
    positions = np.repeat(starts - (np.cumsum(counts) - counts) * step, counts)
    positions += np.arange(0, len(positions) * step, step)
    return positions


def _run_starts(keys: Sequence[nw.Series[Any]], n: int, threads: int) -> Indices | None:
    """Where each run of equal keys starts, or None if most runs are a single row."""
    columns = [Chunks.of(key) if _fits_numpy(key) else key for key in keys]

    def search(low: int, high: int) -> Indices | None:
        changes = reduce(np.union1d, (_changes(column[low : high + 1]) for column in columns))
        return None if 2 * len(changes) > high - low else changes + low

    spans = map_spans(search, n - 1, threads) if keys else []
    found = [starts for starts in spans if starts is not None]
    return np.concatenate([[0], *found], dtype=np.intp) if len(found) == len(spans) else None


def _changes(key: NDArray[Any] | nw.Series[Any]) -> Indices:
    if isinstance(key, np.ndarray):
        return _breaks(key, rising=False)
    return np.flatnonzero(key[1:] != key[:-1]) + 1


def _breaks(values: NDArray[Any], *, rising: bool) -> Indices:
    widest = np.dtype(f"{values.dtype.kind}8")
    return _core.breaks(np.require(values, widest, ("C", "A")), rising)


def _dense_ranks(keys: Sequence[nw.Series[Any]]) -> Indices:
    """Number the distinct rows of `keys` from 0, in sorted order."""
    ranks = _column_ranks(keys[0])
    for key in keys[1:]:
        minor = _column_ranks(key)
        ranks = _integer_ranks(ranks * (minor.max() + 1) + minor)
    return ranks


def _column_ranks(key: nw.Series[Any]) -> Indices:
    if _fits_numpy(key):
        return _integer_ranks(key.to_numpy())
    if key.dtype in (nw.Categorical, nw.Enum) and not _has_own_order(key):
        key = key.cast(nw.String)
    return key.rank("dense").to_numpy().astype(np.intp) - 1


def _fits_numpy(key: nw.Series[Any]) -> bool:
    """Wider integers would become floats, and neighbouring keys one."""
    return key.dtype.is_integer() and key.dtype not in (nw.Int128, nw.UInt128)


def _has_own_order(key: nw.Series[Any]) -> bool:
    """Other categories are numbered as they first appear, which shuffling would change."""
    if key.implementation.is_pandas_like():
        return str(key.to_native().dtype) == "category"
    return key.dtype == nw.Enum


def _integer_ranks(values: NDArray[Any]) -> Indices:
    if values.min() < 0 or values.max() > 4 * len(values):
        return np.unique(values, return_inverse=True)[1]
    present = np.zeros(int(values.max()) + 1, np.bool_)
    present[values] = True
    ranks: Indices = (np.cumsum(present, dtype=np.intp) - 1)[values]
    return ranks


def _stable_order(ranks: Indices) -> Indices:
    """A stable argsort. Sorting rank and position as one integer is several times as fast."""
    bits = len(ranks).bit_length()
    if 2 * bits > 63:
        return np.argsort(ranks, kind="stable")
    packed = ranks << bits
    packed |= np.arange(len(ranks))
    packed.sort()
    packed &= (1 << bits) - 1
    return packed
