"""Columns that count patterns wherever they occur: the share of windows that pass a threshold.

A window is described by its signature, or by the means of its nine pieces. A pattern is a random
direction among those descriptions, and its thresholds are random quantiles of the training windows.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._learning.paths import Floats
from ..._transforms import rolling_signature
from .grid import Curves
from .views import free_words, unit_factors

Singles = NDArray[np.float32]

PIECES = 9
CUTS = 4
LANES = 16  # patterns come in multiples of this
RAMP = 0.1  # a threshold is passed gradually, over this share of the responses' spread
_SAMPLED_WINDOWS = 400


@dataclass(frozen=True, eq=False)
class Windows:
    """Sliding windows of one size, over a few mixes of the channels or of their increments."""

    order: int  # of each window's signature; 0 for the means of its pieces
    span: int  # the steps in the window; for means, the points in a piece
    differenced: bool
    mix: Floats  # (channels, a few)

    @property
    def step(self) -> int:
        return max(1, self.span // (8 if self.order else 2))

    @property
    def taps(self) -> tuple[int, int]:
        """How many rows of `describe` make a window, and how far apart they lie."""
        return (1, 1) if self.order else (PIECES, self.span // self.step)

    def describe(
        self, points: Floats, lengths: NDArray[np.intp], threads: int
    ) -> tuple[Singles, NDArray[np.intp]]:
        """The rows of every path, and how many windows lie in its first `lengths` points."""
        series = points * self.mix if self.mix.size == 1 else points @ self.mix
        if self.differenced:
            series, lengths = np.diff(series, axis=1), lengths - 1
        if self.order:
            rows = _rooted_signatures(series, self, threads)
            return rows, np.maximum((lengths - self.span - 1) // self.step + 1, 1)
        sums = np.cumsum(series, axis=1)
        ends = sums[:, self.span - 1 :: self.step].copy()
        if ends.shape[1] > 1:
            ends[:, 1:] -= sums[:, self.step - 1 : -self.span : self.step]
        # Windows overhang each end by two pieces, so that what happens there is seen too.
        spacing = self.taps[1]
        pieces = np.maximum((lengths - self.span) // self.step + 1, 1)
        padded = np.arange(-2 * spacing, ends.shape[1] + 2 * spacing).clip(0, ends.shape[1] - 1)
        means = (ends / self.span).astype(np.float32).take(padded, axis=1)
        return means, np.maximum(pieces - 4 * spacing, 1)


def _rooted_signatures(series: Floats, windows: Windows, threads: int) -> Singles:
    signatures = rolling_signature(
        series.astype(np.float32),
        windows.order,
        windows.span + 1,
        step=windows.step,
        time=True,
        n_jobs=threads,
    )
    columns = _halvings(series.shape[2], windows.order)
    roots = np.empty((*signatures.shape[:2], len(columns)), np.float32)
    _core.signed_roots(signatures, columns, roots)
    return roots


@cache
def _halvings(channels: int, order: int) -> list[tuple[int, int]]:
    """Each word's column, and the square roots that bring it nearest to the path's units."""
    degrees = {at: sum(c < channels for c in w) for at, w in free_words(channels, order).items()}
    return [(at, min(degree - 1, 2)) for at, degree in degrees.items()]


@dataclass(frozen=True, eq=False)
class Patterns:
    """Directions among the descriptions of some windows, in units of their ramps."""

    windows: Windows
    weights: Singles  # (the size of a description, patterns)
    cuts: Singles  # (CUTS, patterns)

    @classmethod
    def draw(
        cls,
        windows: Windows,
        count: int,
        examples: tuple[Floats, NDArray[np.intp]],
        rng: np.random.Generator,
    ) -> "Patterns":
        rows, counts = windows.describe(*examples, threads=1)
        paths = np.arange(_SAMPLED_WINDOWS)[:, None] % len(rows)
        firsts = (rng.random(paths.shape) * counts[paths]).astype(np.intp)
        taps, spacing = windows.taps
        sample = rows[paths, firsts + spacing * np.arange(taps)].reshape(len(paths), -1)
        weights = rng.standard_normal((sample.shape[1], count))
        if windows.order:  # Words are nearly collinear, so their small directions need a voice.
            values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(sample, rowvar=False)))
            weights = vectors / np.sqrt(values + 1e-5 * values[-1] + 1e-12) @ vectors.T @ weights
        else:  # The path's level has members of its own.
            by_piece = weights.reshape(taps, -1)
            by_piece -= by_piece.mean(axis=0)

        responses = np.sort(weights.T @ sample.T, axis=1)
        shares = (np.arange(CUTS)[:, None] + rng.random((CUTS, count))) / CUTS
        cuts = responses[np.arange(count), (shares * len(sample)).astype(np.intp)]
        quarter = len(sample) // 4
        # Sparse series have no spread between their quartiles, and constant ones none at all.
        spread = responses[:, -quarter] - responses[:, quarter] + responses.std(axis=1) / 100
        ramp = RAMP * spread + 1e-5
        return cls(windows, (weights / ramp).astype(np.float32), (cuts / ramp).astype(np.float32))

    def shares(
        self, points: Floats, lengths: NDArray[np.intp], parts: int, threads: int
    ) -> Singles:
        rows, counts = self.windows.describe(points, lengths, threads)
        out = np.empty((len(rows), parts, self.cuts.size), np.float32)
        taps = self.windows.taps
        _core.pool(rows, taps, counts.astype(np.uintp), self.weights, self.cuts, out, threads)
        return out


@dataclass(frozen=True, eq=False)
class Pooled:
    """For each of `parts` of the path, how often it shows each pattern."""

    parts: int
    unstretched: bool  # at each path's own rate, where a sensor's frequencies stay as they are
    patterns: tuple[Patterns, ...] = ()

    def drawn(
        self, windows: list[Windows], count: int, curves: Curves, rng: np.random.Generator
    ) -> "Pooled":
        """With `count` patterns for each of `windows`, whose thresholds suit `curves`."""
        examples = self._points(curves)
        patterns = tuple(Patterns.draw(each, count, examples, rng) for each in windows)
        return replace(self, patterns=patterns)

    def __call__(self, curves: Curves, threads: int) -> Singles:
        points, lengths = self._points(curves)
        shares = [each.shares(points, lengths, self.parts, threads) for each in self.patterns]
        return np.concatenate(shares, axis=2)

    def factors(self, deviations: Floats) -> Floats:
        # Shares are summed in float32, whose rounding is no variation.
        return unit_factors(deviations, float(deviations.mean())) * (deviations > 1e-5)

    def _points(self, curves: Curves) -> tuple[Floats, NDArray[np.intp]]:
        if self.unstretched and curves.unstretched is not None:
            return curves.unstretched, np.minimum(curves.lengths, curves.unstretched.shape[1])
        return curves.points, np.full(len(curves.points), curves.points.shape[1])
