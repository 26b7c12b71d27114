"""Ways to measure a window. Every member sees one view, and predicts changes in its units."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..._learning.paths import Floats
from .examples import SHORT, Examples
from .windows import Cutter, Windows

Reals = NDArray[np.floating[Any]]  # single precision in training, for speed, and double after


@dataclass(frozen=True)
class View:
    """The target as it is, its root or its logarithm; in one unit, or in each window's own.

    Root and logarithm suit a series whose swings grow with its level. They are taken from `knee`
    below the training minimum `low`, and go on as a line under that, so they exist for any value.
    """

    low: float = 0.0
    knee: float = 0.0  # 0 for no root
    floor: float = 0.0  # added to each window's spread; 0 for one unit for all
    log: bool = False  # the logarithm in the root's place

    @property
    def name(self) -> str:
        bend = "log" if self.log else "root"
        return ", ".join([bend] * (self.knee > 0) + ["own scale"] * (self.floor > 0))

    def bend(self, values: Floats) -> Floats:
        if not self.knee:
            return values
        above = (values - self.low) / self.knee
        over = np.maximum(above, 0)
        bent: Floats = np.log1p(over) if self.log else 2 * np.sqrt(1 + over) - 2
        return self.knee * (bent + above - over)

    def unbend(self, values: Floats) -> Floats:
        if not self.knee:
            return values
        over = np.maximum(values, 0) / self.knee
        excess: Floats = np.expm1(np.minimum(over, 30)) - over if self.log else over**2 / 4
        return self.low + values + self.knee * excess

    def see(self, windows: Windows, dtype: DTypeLike = np.float64) -> "Seen":
        bent = self.bend(windows.target)
        last = bent[:, -1:]
        path, level, unit = bent - last, last, np.ones_like(last)
        if self.floor:
            unit = path.std(axis=1, keepdims=True) + self.floor
            path /= unit
            level = -path.mean(axis=1, keepdims=True)
        return Seen(self, path.astype(dtype, copy=False), level, windows.helpers, last, unit)


@dataclass(frozen=True)
class Seen:
    """Windows in a view."""

    view: View
    path: Reals  # (n, window): the target less its last value
    level: Floats  # (n, 1)
    helpers: Floats
    last: Floats
    unit: Floats

    @cached_property
    def steps(self) -> Reals:
        return np.diff(self.path)

    def changes(self, future: Floats) -> Floats:
        return (self.view.bend(future) - self.last) / self.unit

    def future(self, changes: Reals) -> Floats:
        return self.view.unbend(self.last + changes * self.unit)


def views_for(examples: Examples, cutter: Cutter) -> list[View]:
    """The first is the plainest that the series allow."""
    low, high = float(examples.target.min()), float(examples.target.max())
    floor = float(cutter.floor[0])
    if cutter.relative[0]:
        # Only zero is an origin that series of all sizes share.
        return [View(floor=floor), *[View(0.0, floor, 1e-3 * floor)] * (low >= 0)]
    spread = float(examples.windows.target.std(axis=1).mean())
    views = [View(), View(floor=0.1 * spread or floor), View(low, 0.2 * (high - low))]
    above_zero = low + float(cutter.centre[0] / cutter.unit[0])
    if above_zero > 0.01 * (high - low) and len(examples) <= SHORT:
        views.append(View(low, above_zero, log=True))
    return views
