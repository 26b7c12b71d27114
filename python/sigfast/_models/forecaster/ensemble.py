"""A fitted forecaster as plain arrays, and the forecasts that follow from them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._learning.paths import Floats, slices
from .members import Panel
from .series import Ints, Series
from .widths import Widths
from .windows import Cutter, Windows

BLOCK = 2048  # histories that are forecast at a time
MOST_ROUNDS = 12  # of forecasts from forecasts


@dataclass(frozen=True)
class Ensemble:
    horizon: int
    seasons: tuple[int, ...]
    never_negative: bool
    cutter: Cutter
    panels: list[Panel]
    weights: Floats  # (members, steps); the first member is "no change"
    widths: Widths

    @property
    def names(self) -> list[str]:
        return ["no change", *(name for panel in self.panels for name in panel.names())]

    def forecast(self, series: Series, origins: Ints, known: Ints) -> Floats:
        """`(n, horizon)`: the rows from each origin on, where `known` rows of a series lie."""
        changes = self._by_block(self._changes, series, origins, known)
        forecast = series.values[origins - 1, self.cutter.channels[0], None] + changes
        return self._bounded(forecast, series, origins, known)

    def interval(
        self, forecast: Floats, series: Series, origins: Ints, known: Ints, coverage: float
    ) -> tuple[Floats, Floats]:
        def around(windows: Windows) -> Floats:
            return self.widths.around(windows, self.cutter, coverage, self.horizon)

        widths = self._by_block(around, series, origins, known)
        return self._bounded(forecast - widths, series, origins, known), forecast + widths

    def _by_block(
        self, compute: Callable[[Windows], Floats], series: Series, origins: Ints, known: Ints
    ) -> Floats:
        blocks = slices(len(origins), BLOCK)
        parts = [compute(self.cutter.cut(series, origins[b], known[b])) for b in blocks]
        return np.concatenate(parts) * float(self.cutter.unit[0])

    def _changes(self, windows: Windows) -> Floats:
        """Past the steps that the training series could teach, forecasts feed on themselves.

        No round may move further than the window and the first round did, so none can explode.
        After a few, the last season is repeated, or the last value.
        """
        steps, last = self.weights.shape[1], windows.target[:, -1:]
        path = np.hstack([windows.target - last, self._round(windows)])
        most = np.ptp(path, axis=1, keepdims=True)
        for _ in range(steps, min(self.horizon, MOST_ROUNDS * steps), steps):
            windows = windows.followed_by(last + path[:, -steps:])
            path = np.hstack([path, path[:, -1:] + np.clip(self._round(windows), -most, most)])
        season = min(max(self.seasons, default=1), path.shape[1])
        rest = np.arange(self.cutter.window + self.horizon - path.shape[1]) % season - season
        return np.hstack([path[:, self.cutter.window :], path[:, rest]])[:, : self.horizon]

    def _round(self, windows: Windows) -> Floats:
        forecasts = (forecast for panel in self.panels for forecast in panel.predict(windows))
        change = np.zeros((len(windows.target), self.weights.shape[1]))
        for weights, forecast in zip(self.weights[1:], forecasts, strict=True):
            change += weights * (forecast - windows.target[:, -1:])
        return change

    def _bounded(self, values: Floats, series: Series, origins: Ints, known: Ints) -> Floats:
        """No lower than zero, unless the target was in training or is in the window."""
        if not self.never_negative:
            return values
        negatives = np.append(0, np.cumsum(series.values[:, self.cutter.channels[0]] < 0))
        free = negatives[origins] > negatives[origins - np.minimum(known, self.cutter.window)]
        return np.where(free[:, None], values, np.maximum(values, 0))
