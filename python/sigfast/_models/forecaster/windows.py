"""Cutting windows from series, in standard units, and completing those that start too late."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.linalg import solve_triangular, toeplitz

from ..._learning.paths import Floats
from .seasons import lagged_products, taper
from .series import Flags, Ints, Series

MOST_HELPERS = 16
HELPER_ROWS = 65  # the other channels are read no further back
SAMPLE = 1 << 16  # rows that are enough to measure a correlation


@dataclass(frozen=True)
class Windows:
    target: Floats  # (n, window)
    helpers: Floats  # (n, helpers, rows)
    known: Ints  # how many of each window's last rows are real

    def followed_by(self, forecast: Floats) -> "Windows":
        """The windows once the forecast has come true, with the helpers standing still."""
        width, rows = self.target.shape[1], self.helpers.shape[2]
        later = np.minimum(np.arange(rows) + forecast.shape[1], rows - 1)
        target = np.hstack([self.target, forecast])[:, -width:]
        return Windows(target, self.helpers[:, :, later], self.known)


@dataclass(frozen=True)
class Cutter:
    """What training taught about each channel that is read: the target, then its helpers.

    A channel is `relative` if its series differ too much in level or size to share a scale. Each
    window is then measured by its own spread, plus `floor`.
    """

    window: int
    channels: Ints
    relative: Flags
    centre: Floats
    unit: Floats
    floor: Floats
    covariance: Floats  # (channels, window + steps): of the steps, by lag

    @staticmethod
    def of(series: Series, target: int, window: int, steps: int) -> "Cutter":
        channels = np.array([target, *_best_helpers(series, target, window)])
        scales = [_scale(series, series.values[:, channel]) for channel in channels]
        relative, centre, unit, floor = map(np.array, zip(*scales, strict=True))
        covariance = [
            _covariance(series, series.values[:, channel], window + steps) for channel in channels
        ]
        return Cutter(window, channels, relative, centre, unit, floor, np.array(covariance))

    def standard(self, series: Series, place: int = 0) -> Floats:
        column: Floats = series.values[:, self.channels[place]] - self.centre[place]
        return column / float(self.unit[place])

    def cut(self, series: Series, origins: Ints, known: Ints) -> Windows:
        """The windows that end before the rows `origins`, where `known` rows of a series lie."""
        known = np.minimum(known, self.window)
        rows = origins[:, None] + np.maximum(np.arange(-self.window, 0), -known[:, None])
        target = self._completed(self.standard(series)[rows], known, 0)
        rows = np.ascontiguousarray(rows[:, -HELPER_ROWS:])
        helpers = np.empty((len(rows), len(self.channels) - 1, rows.shape[1]))
        for place in range(1, len(self.channels)):
            values = self._completed(self.standard(series, place)[rows], known, place)
            if self.relative[place]:
                values -= values.mean(axis=1, keepdims=True)
                values /= values.std(axis=1, keepdims=True) + self.floor[place]
            helpers[:, place - 1] = values
        return Windows(target, helpers, known)

    def _completed(self, values: Floats, known: Ints, place: int) -> Floats:
        """Fill the rows before a series began with their best linear guess from those after.

        Read backwards, the steps are L·e, for independent shocks e. The known steps fix the first
        shocks, and the best guess of the others is 0.
        """
        width = values.shape[1]
        short = np.flatnonzero(known < width)
        if len(short):
            factor = np.linalg.cholesky(toeplitz(self.covariance[place, : width - 1]))
            shocks = solve_triangular(factor, np.diff(values[short, ::-1]).T, lower=True)
            shocks[np.arange(1, width)[:, None] >= known[short]] = 0
            values[short, -2::-1] = values[short, -1:] + np.cumsum(factor @ shocks, axis=0).T
        return values

    def is_sound(self) -> bool:
        """Whether each covariance is positive definite, as one from `of` always is."""
        sizes = [None] + [min(self.window, HELPER_ROWS)] * (len(self.channels) - 1)
        try:
            for covariance, size in zip(self.covariance, sizes, strict=True):
                np.linalg.cholesky(toeplitz(covariance[:size]))
        except np.linalg.LinAlgError:
            return False
        return True

    def doubt(self, known: Ints) -> Floats:
        """`(n, steps)`: how many times larger errors are than with a whole window."""
        past = self.window - 1
        covariance = toeplitz(self.covariance[0, :-1])
        ahead = np.cumsum(covariance[:, past:], axis=1)
        total = np.diag(np.cumsum(ahead[past:], axis=0))
        shocks = np.linalg.solve(np.linalg.cholesky(covariance[:past, :past]), ahead[:past][::-1])
        left = total - np.cumsum(np.vstack([0 * total, shocks**2]), axis=0)
        ratio: Floats = np.sqrt(left[known - 1] / left[-1])
        return ratio


def step_sizes(series: Series, column: Floats) -> Floats:
    """The size of each series: the root mean square of its steps, or 1 if it never moves."""
    steps, real = series.steps(column)
    largest = np.abs(steps).max() or 1.0
    squares = series.means((steps / largest) ** 2) / np.maximum(
        series.means(real.astype(float)), 1e-9
    )
    return np.where(squares > 0, np.sqrt(squares) * largest, 1.0)


def even_steps(series: Series, column: Floats) -> tuple[Floats, Flags]:
    """The steps of the last rows, each series in units of its own size."""
    steps, real = series.steps(column)
    steps /= np.repeat(step_sizes(series, column), series.lengths)
    return steps[-SAMPLE:], real[-SAMPLE:]


def _scale(series: Series, column: Floats) -> tuple[bool, float, float, float]:
    """Whether a channel is relative, and its centre, unit and floor."""
    largest = float(np.abs(column).max()) or 1.0
    column = column / largest  # whose squares cannot overflow
    means = series.means(column)
    spreads = np.sqrt(series.means((column - np.repeat(means, series.lengths)) ** 2))
    moving = spreads > 1e-13 * np.abs(means)
    if not moving.any():
        return len(means) > 1, float(column[0]) * largest * (len(means) == 1), largest, 1.0
    least, usual = np.quantile(spreads[moving], [0.02, 0.5], method="lower")
    if spreads.max() > 3 * least or np.ptp(means) > 3 * usual:
        return True, 0.0, largest, 0.02 * float(least)
    return False, float(column.mean()) * largest, float(column.std()) * largest, 0.02


def _covariance(series: Series, column: Floats, lags: int) -> Floats:
    """Scaled to 1 at lag 0, with the more noise added there the fewer rows it rests on."""
    steps, real = even_steps(series, column)
    products = lagged_products(steps * taper(real), lags)
    products[0] = products[0] * (1.0001 + 0.1 * lags / len(steps)) or 1.0
    return products / float(products[0])


def _best_helpers(series: Series, target: int, window: int) -> list[int]:
    """The other channels that move, first those whose steps best foretell the target's."""
    size = fft.next_fast_len(min(len(series.values), SAMPLE) + window, real=True)

    def spectrum(channel: int) -> Floats:
        transform: Floats = fft.rfft(even_steps(series, series.values[:, channel])[0], size)
        return transform

    own, scores = spectrum(target), {}
    for channel in range(series.values.shape[1]):
        if channel != target and np.ptp(series.values[:, channel]) > 0:
            leads = fft.irfft(own * spectrum(channel).conj(), size)[: min(window, HELPER_ROWS)]
            scores[channel] = np.float32(np.abs(leads).max())  # so that copies tie in any units
    return sorted(scores, key=lambda channel: -scores[channel])[:MOST_HELPERS]
