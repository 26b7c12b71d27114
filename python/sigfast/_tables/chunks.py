"""A numeric column as NumPy arrays, without joining the chunks that Arrow stores it in."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

# Chunks with fewer rows than this, on average, are quicker joined than looked at one by one.
LEAST_ROWS = 2048


class Chunks:
    """Arrays laid end to end. A slice is an array, which is a copy only if it crosses a seam."""

    def __init__(self, arrays: Sequence[NDArray[Any]]) -> None:
        self._arrays = arrays
        self._bounds = [0, *accumulate(map(len, arrays))]
        self.dtype = arrays[0].dtype

    @classmethod
    def of(cls, column: nw.Series[Any]) -> "Chunks":
        """A column of floats, with NaN for null, or of integers without nulls."""
        native, library = column.to_native(), column.implementation
        arrays: list[NDArray[Any]] = []
        if library.is_polars() and native.n_chunks() * LEAST_ROWS <= len(column):
            arrays = [chunk.to_numpy() for chunk in native.get_chunks()]
        elif library.is_pyarrow() and native.num_chunks * LEAST_ROWS <= len(column):
            arrays = [chunk.to_numpy(zero_copy_only=False) for chunk in native.chunks]
        if arrays:
            return cls(arrays)
        values = column.to_numpy()
        # Before 2.2, pandas gives objects for a nullable column.
        return cls([native.to_numpy(float, na_value=np.nan) if values.dtype == object else values])

    def __len__(self) -> int:
        return self._bounds[-1]

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        pieces = list(self.pieces(*rows.indices(len(self))[:2]))
        return pieces[0] if len(pieces) == 1 else np.concatenate([self._arrays[0][:0], *pieces])

    def pieces(self, low: int, high: int) -> Iterator[NDArray[Any]]:
        """Views that make up the rows from `low` to `high`."""
        while low < high:
            chunk = bisect_right(self._bounds, low) - 1
            start = self._bounds[chunk]
            piece = self._arrays[chunk][low - start : high - start]
            low += len(piece)
            yield piece

    def fill(self, out: NDArray[Any], low: int) -> None:
        """Convert the rows from `low` on into `out`."""
        np.concatenate(list(self.pieces(low, low + len(out))), out=out, casting="same_kind")

    def take(self, rows: NDArray[np.intp]) -> NDArray[Any]:
        """The values at `rows`, which must not fall."""
        cuts = pairwise(np.searchsorted(rows, self._bounds))
        parts = zip(self._arrays, self._bounds, cuts, strict=False)
        return np.concatenate([array[rows[a:b] - start] for array, start, (a, b) in parts])
