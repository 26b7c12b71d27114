"""The points of a table's paths, as the floats that the kernel reads, a batch of rows at a time.

Columns that need converting go through buffers that each batch reuses. Converting them whole would
take as much memory again, and clearing that memory costs more than the conversion.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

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
            ticks = np.require(piece, requirements=("C", "A")).view(np.int64)
            _core.elapsed(ticks, origins, ends, self._per_unit, out[: len(piece)])
            low, out = low + len(piece), out[len(piece) :]


class Gathered:
    """A column's values at `rows`."""

    def __init__(self, column: Chunks, rows: Indices) -> None:
        self.dtype = np.dtype(np.float32 if column.dtype == np.float32 else np.float64)
        self._values, self._rows = np.require(column[:], self.dtype, ("C", "A")), rows

    def fill(self, out: NDArray[Any], low: int) -> None:
        part = out if out.dtype == self.dtype else np.empty(len(out), self.dtype)
        _core.gather(self._values, self._rows[low : low + len(out)], part)
        if part is not out:
            out[:] = part


Source: TypeAlias = Chunks | Elapsed | Gathered


class Points:
    """Columns of one length. They become float32 if all are, and else float64."""

    def __init__(self, columns: Sequence[Source], threads: int) -> None:
        self._columns, self._threads = columns, threads
        single = all(column.dtype == np.float32 for column in columns)
        self.dtype = np.dtype(np.float32 if single else np.float64)
        self._buffers = [np.empty(0, self.dtype)] * len(columns)

    def read(self, low: int, high: int) -> list[NDArray[Any]]:
        """Each column's rows from `low` to `high`, contiguous, and valid until the next call."""
        arrays, copies = [], []
        for index, column in enumerate(self._columns):
            array = self._in_place(column, low, high)
            if array is None:
                if len(self._buffers[index]) < high - low:
                    # Batches differ a little in size, and pages that are never used cost nothing.
                    self._buffers[index] = np.empty((high - low) * 9 // 8, self.dtype)
                array = self._buffers[index][: high - low]
                copies.append((column, array))
            arrays.append(array)

        def fill(start: int, stop: int) -> None:
            for column, array in copies:
                column.fill(array[start:stop], low + start)

        map_spans(fill, high - low if copies else 0, self._threads)
        return arrays

    def _in_place(self, column: Source, low: int, high: int) -> NDArray[Any] | None:
        if not isinstance(column, Chunks) or column.dtype != self.dtype:
            return None
        piece = next(column.pieces(low, high), None)
        whole = piece is not None and len(piece) == high - low and piece.flags.c_contiguous
        return piece if whole else None
