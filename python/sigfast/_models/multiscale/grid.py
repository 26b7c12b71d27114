"""Paths in standard units and at one length, so that a column means the same for every path."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._learning.paths import Floats, Packed, Paths, is_ragged

LONGEST = 1 << 14
FARTHEST = 1e6  # standard deviations; its fourth power still fits in float32


@dataclass(frozen=True)
class Curves:
    """A block of paths as the views read them."""

    points: Floats  # (n, length, channels), each path stretched to the same length
    lengths: NDArray[np.intp]  # before that
    unstretched: Floats | None  # each path at its own rate, cut or padded with its last point


@dataclass(frozen=True)
class Grid:
    center: Floats
    factors: Floats  # 1 / the standard deviation, or 0 for a constant channel
    length: int
    unstretched_length: int  # 0 if the training paths were all of one length

    @property
    def values_per_path(self) -> int:
        """The most numbers that a view holds for each path while it works."""
        return 16 * max(self.length, self.unstretched_length) * len(self.center)

    def __call__(self, paths: Paths) -> Curves:
        packed = Packed.of(paths)
        with np.errstate(over="ignore"):
            points = (packed.points - self.center).clip(-1e300, 1e300) * self.factors
        packed = Packed(points.clip(-FARTHEST, FARTHEST, out=points), packed.lengths)
        if not is_ragged(paths) and paths.shape[1] == self.length:
            stretched = packed.points.reshape(paths.shape)
        else:
            stretched = _stretched(packed, self.length)
        if not self.unstretched_length:
            return Curves(stretched, packed.lengths, None)
        lengths, room = packed.lengths[:, None], self.unstretched_length
        middle = np.maximum(lengths - room, 0) // 2 + np.arange(room)
        own = packed.points[packed.starts[:, None] + np.minimum(middle, lengths - 1)]
        return Curves(stretched, packed.lengths, own)


def _stretched(packed: Packed, length: int) -> Floats:
    """Points on the lines between a path's own, or means of them where it has many more."""
    last = packed.lengths[:, None] - 1
    places = last * np.arange(length) / max(length - 1, 1)
    before = places.astype(np.intp)
    starts = packed.starts[:, None]
    low = packed.points[starts + before]
    high = packed.points[starts + np.minimum(before + 1, last)]
    points: Floats = low + (places - before)[:, :, None] * (high - low)
    for path in np.flatnonzero(packed.lengths > 2 * length):
        own = packed.points[starts[path, 0] :][: packed.lengths[path]]
        halfway = np.ceil((places[path, 1:] + places[path, :-1]) / 2).astype(np.intp)
        points[path] = _run_means(own, np.append(0, halfway))
    return points


def part_means(points: Floats, parts: int) -> Floats:
    """`(n, length, channels)` as the means of at most `parts` nearly equal runs of points."""
    length = points.shape[1]
    return points if parts >= length else _run_means(points, np.arange(parts) * length // parts)


def _run_means(points: Floats, starts: NDArray[np.intp]) -> Floats:
    counts = np.diff(starts, append=points.shape[-2])
    means: Floats = np.add.reduceat(points, starts, axis=-2) / counts[:, None]
    return means
