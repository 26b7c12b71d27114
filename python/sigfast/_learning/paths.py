"""One view of many paths, whether or not their lengths are equal."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._transforms.errors import FILL_ADVICE

Floats = NDArray[np.float64]
# A real (n, length, channels) array, or an object array of n (length_i, channels) arrays. Either
# can be sliced and masked by sample. Before it is cut into blocks, the first may be a Dask array.
Paths = Any

BLOCK_VALUES = 1 << 22  # 32 MB: large enough for BLAS to run at full speed


def is_ragged(paths: Paths) -> bool:
    return bool(paths.ndim == 1)


def channel_count(paths: Paths) -> int:
    return int(paths[0].shape[1] if is_ragged(paths) else paths.shape[2])


def values_per_path(paths: Paths) -> int:
    """How many numbers a path holds, on average."""
    if is_ragged(paths):
        return 1 + sum(int(path.size) for path in paths) // len(paths)
    return int(paths.shape[1] * paths.shape[2])


def precision(paths: Paths) -> float:
    """The relative spacing of the numbers in which the paths were stored."""
    types = {path.dtype for path in paths} if is_ragged(paths) else {paths.dtype}
    floats = [np.dtype(np.float64), *(dtype for dtype in types if dtype.kind == "f")]
    return max(float(np.finfo(dtype).eps) for dtype in floats)


def rows_per_block(values_per_row: int) -> int:
    return max(1, BLOCK_VALUES // values_per_row)


def slices(n: int, most: int) -> Iterator[slice]:
    """Cut n rows into nearly equal runs of at most `most`."""
    count = -(-n // most)
    return (slice(n * i // count, n * (i + 1) // count) for i in range(count))


def check_finite(paths: Paths, first_row: int = 0) -> None:
    for rows in slices(len(paths), rows_per_block(values_per_path(paths))):
        Packed.of(paths[rows]).check_finite(first_row + np.arange(rows.start, rows.stop))


@dataclass(frozen=True)
class Packed:
    """A block of paths end to end, in float64. It may share the caller's memory."""

    points: Floats  # (sum of lengths, channels)
    lengths: NDArray[np.intp]

    @classmethod
    def of(cls, paths: Paths) -> Self:
        if is_ragged(paths):
            lengths = np.array([len(path) for path in paths], dtype=np.intp)
            return cls(np.concatenate(list(paths), dtype=np.float64), lengths)
        n, length, channels = paths.shape
        points = np.ascontiguousarray(paths, dtype=np.float64).reshape(n * length, channels)
        return cls(points, np.full(n, length, dtype=np.intp))

    @property
    def starts(self) -> NDArray[np.intp]:
        return np.cumsum(self.lengths) - self.lengths

    def per_path(self, reduction: np.ufunc) -> Floats:
        """Each path's sum, minimum or maximum, as `(n, channels)`."""
        reduced: Floats = reduction.reduceat(self.points, self.starts, axis=0)
        return reduced

    def check_finite(self, rows: NDArray[np.intp]) -> None:
        """Refuse NaN and infinity, calling the paths by their `rows` in the caller's X."""
        finite = np.isfinite(self.points)
        if finite.all():
            return
        point, channel = np.argwhere(~finite)[0]
        path = np.searchsorted(self.starts, point, side="right") - 1
        what, way_out = "infinity", "mend that value or drop the point"
        if np.isnan(self.points[point, channel]):
            what, way_out = (
                "NaN",
                FILL_ADVICE,
            )
        raise ValueError(
            f"X contains {what} at path {rows[path]}, point {point - self.starts[path]}, "
            f"channel {channel}; {way_out}"
        )
