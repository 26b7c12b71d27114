"""The points of a table's paths, as the floats that the kernel reads, a batch of rows at a time.

Columns that need converting go through buffers that each batch reuses. Converting them whole would
take as much memory again, and clearing that memory costs more than the conversion.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .chunks import Chunks
from .groups import Indices
from .spans import map_spans


class Elapsed:
    """Integer times since their group's start, in units of `per_unit` ticks.

    They are subtracted as integers: float64 cannot hold a count of nanoseconds since 1970, but it
    holds the differences.
    """

    dtype = np.dtype(np.float64)

    def __init__(self, ticks: Chunks, starts: Indices, lengths: Indices, per_unit: float) -> None:
        self._ticks, self._starts, self._per_unit = ticks, starts, per_unit
        self._origins = ticks.take(starts).view(np.int64)
        # A difference beyond 2^63 wraps to the right unsigned value, which converts more slowly.
        self._wraps = (ticks.take(starts + lengths - 1).view(np.int64) - self._origins < 0).any()

    def fill(self, out: NDArray[Any], low: int) -> None:
        high = low + len(out)
        first, last = np.searchsorted(self._starts, [low, high - 1], side="right")
        edges = np.concatenate([[low], self._starts[first:last], [high]])
        passed = np.repeat(self._origins[first - 1 : last], edges[1:] - edges[:-1])
        np.subtract(self._ticks[low:high].view(np.int64), passed, out=passed)
        out[:] = passed.view(np.uint64) if self._wraps else passed
        if self._per_unit != 1:
            out /= self._per_unit


class Points:
    """Columns of one length. They become float32 if all are, and else float64."""

    def __init__(self, columns: Sequence[Chunks | Elapsed], threads: int) -> None:
        self._columns, self._threads = columns, threads
        single = all(column.dtype == np.float32 for column in columns)
        self.dtype = np.dtype(np.float32 if single else np.float64)
        self._buffers = [np.empty(0, self.dtype)] * len(columns)

    def read(self, low: int, high: int) -> list[NDArray[Any]]:
        """Each column's rows from `low` to `high`, valid until the next call."""
        arrays, copied = [], []
        for index, column in enumerate(self._columns):
            array = self._in_place(column, low, high)
            if array is None:
                if len(self._buffers[index]) < high - low:
                    # Batches differ a little in size, and pages that are never used cost nothing.
                    self._buffers[index] = np.empty((high - low) * 9 // 8, self.dtype)
                array = self._buffers[index][: high - low]
                copied.append((column, array))
            arrays.append(array)

        def fill(start: int, stop: int) -> None:
            for column, array in copied:
                if isinstance(column, Elapsed):
                    column.fill(array[start:stop], low + start)
                else:
                    pieces = list(column.pieces(low + start, low + stop))
                    np.concatenate(pieces, out=array[start:stop], casting="same_kind")

        if copied:
            map_spans(fill, high - low, self._threads)
        return arrays

    def _in_place(self, column: Chunks | Elapsed, low: int, high: int) -> NDArray[Any] | None:
        if isinstance(column, Elapsed) or column.dtype != self.dtype:
            return None
        piece = next(column.pieces(low, high), None)
        whole = piece is not None and len(piece) == high - low and piece.flags.c_contiguous
        return piece if whole else None
