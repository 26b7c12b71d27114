"""The points of a table's paths, as the floats that the kernel reads, a batch of rows at a time.

Converting whole columns would take as much memory again, and clearing that memory costs more than
the conversion.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._spans import map_spans
from .chunks import Chunks
from .groups import Indices


class Elapsed:
    """Integer times since their group's start, in units of `per_unit` ticks."""

    dtype = np.dtype(np.float64)

    def __init__(self, ticks: Chunks, starts: Indices, lengths: Indices, per_unit: float) -> None:
        self._ticks, self._ends, self._per_unit = ticks, starts + lengths, per_unit
        self._origins = ticks.take(starts).view(np.int64)

    def fill(self, out: NDArray[Any], low: int) -> None:
        for piece in self._ticks.pieces(low, low + len(out)):
            first, last = np.searchsorted(self._ends, [low, low + len(piece)], side="right")
            origins, ends = self._origins[first : last + 1], self._ends[first : last + 1] - low
            ticks = np.require(piece, requirements="CA").view(np.int64)
            _core.elapsed(ticks, origins, ends, self._per_unit, out[: len(piece)])
            low, out = low + len(piece), out[len(piece) :]


class Points:
    """Columns of one length. They become float32 if all are, and else float64."""

    def __init__(self, columns: Sequence[Chunks | Elapsed], threads: int) -> None:
        self._columns, self._threads = columns, threads
        single = all(column.dtype == np.float32 for column in columns)
        self.dtype = np.dtype(np.float32 if single else np.float64)

    def read(self, low: int, high: int) -> list[NDArray[Any]]:
        """Each column's rows from `low` to `high`, contiguous, and not copied if they were."""
        return [self._read(column, low, high) for column in self._columns]

    def _read(self, column: Chunks | Elapsed, low: int, high: int) -> NDArray[Any]:
        if isinstance(column, Chunks) and column.dtype == self.dtype:
            return np.ascontiguousarray(column[low:high])
        out = np.empty(high - low, self.dtype)
        map_spans(lambda a, b: column.fill(out[a:b], low + a), len(out), self._threads)
        return out
