"""Columns that are bound to places along the path.

A view maps curves to `(n, places, columns)`, and says how to scale the result. Model files name
views by their fields, so what a view computes must never change: add another instead.
"""

from dataclasses import dataclass

import numpy as np

from ..._learning.paths import Floats
from ..._transforms import piecewise_signature, words
from .grid import Curves, part_means

# Unit variance would magnify a column that hardly varies in one place, and a new path would then
# explode it. So none is divided by less than this share of its spread over all places.
FLOOR = 0.2
ROUNDING = 1e-10  # in the standard units of the curves


def unit_factors(deviations: Floats, overall: Floats | float) -> Floats:
    spread = np.maximum(deviations, FLOOR * overall)
    factors: Floats = np.divide(1, spread, out=np.zeros_like(spread), where=spread > ROUNDING)
    return factors


def _by_place(deviations: Floats) -> Floats:
    return unit_factors(deviations, np.sqrt(np.mean(deviations**2, axis=0)))


def _blur(count: int, parts: int) -> Floats:
    """Mixes places over one of so many parts of the path, so near ones get like coefficients."""
    places = np.arange(count)
    blur: Floats = np.exp(-parts / count * np.abs(places - places[:, None]))
    blur /= np.sqrt(np.square(blur).sum() / 4)
    return blur


@dataclass(frozen=True, eq=False)
class Points:
    """The means of `parts` runs of points, or their first or second differences."""

    parts: int
    differences: int = 0
    standardised: bool = False  # each path by its own mean and spread, which leaves its shape
    blurred: bool = False

    def __call__(self, curves: Curves, threads: int) -> Floats:
        points = part_means(curves.points, self.parts)
        if self.standardised:
            points = points - points.mean(axis=1, keepdims=True)
            points /= points.std(axis=1, keepdims=True) + 1e-3
        if self.blurred:
            points = _blur(points.shape[1], 10) @ points
        return np.diff(points, self.differences, axis=1)

    def factors(self, deviations: Floats) -> Floats:
        return _by_place(deviations)


@dataclass(frozen=True, eq=False)
class Sorted:
    """Each channel's values in rising order: how high a path went, but not when."""

    parts: int

    def __call__(self, curves: Curves, threads: int) -> Floats:
        rising = np.sort(curves.points, axis=1)
        ranks = np.linspace(0, rising.shape[1] - 1, self.parts).round().astype(np.intp)
        return rising[:, ranks].reshape(len(rising), 1, -1)

    def factors(self, deviations: Floats) -> Floats:
        return unit_factors(deviations, float(np.sqrt(np.mean(deviations**2))))


@dataclass(frozen=True, eq=False)
class Levels:
    """The time that each part, and each end, spends above some levels: an additive model."""

    parts: int
    cuts: Floats  # (levels, channels)

    def __call__(self, curves: Curves, threads: int) -> Floats:
        points = part_means(curves.points, 8 * self.parts)
        above = 2 * (points[:, :, None] - self.cuts).reshape(*points.shape[:2], -1)
        above /= np.sqrt(1 + above * above)
        means = part_means(above, self.parts)
        blurred = _blur(means.shape[1], 4) @ means
        return np.concatenate([above[:, :1] / 2, blurred, above[:, -1:] / 2], axis=1)

    def factors(self, deviations: Floats) -> Floats:
        return np.where(deviations > ROUNDING, 1.0, 0.0)


@dataclass(frozen=True, eq=False)
class Pieces:
    """The signatures of equal parts of the path, with time, after mixing its channels."""

    pieces: int
    order: int
    basepoint: bool
    mix: Floats  # (channels, fewer channels)

    def __call__(self, curves: Curves, threads: int) -> Floats:
        signatures = piecewise_signature(
            curves.points @ self.mix,
            self.order,
            self.pieces,
            time=True,
            basepoint=self.basepoint,
            n_jobs=threads,
        )
        return signatures.take(list(free_words(self.mix.shape[1], self.order)), axis=2)

    def factors(self, deviations: Floats) -> Floats:
        """Each level gets the same total variance."""
        channels = self.mix.shape[1]
        levels = np.array([len(word) for word in free_words(channels, self.order).values()])
        factors: Floats = _by_place(deviations) * (channels + 1) ** (-levels / 2)
        return factors


def free_words(channels: int, order: int) -> dict[int, tuple[int, ...]]:
    """The words that do not begin with time, by column. The others are linear in these."""
    return {at: word for at, word in enumerate(words(channels + 1, order)) if word[0] < channels}
