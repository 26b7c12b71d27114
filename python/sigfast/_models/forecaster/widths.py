"""The half-widths of intervals: conformal, and in proportion to how much a window moves."""

from dataclasses import dataclass

import numpy as np

from ..._learning.intervals import LEVELS, error_table, half_widths
from ..._learning.paths import Floats
from .examples import Examples
from .windows import Cutter, Windows

POWERS: tuple[float, ...] = (0.0, 0.25, 0.5, 0.75, 1.0)
PRIOR_STEPS = 2  # what the usual movement counts for, beside a window's own steps


@dataclass(frozen=True)
class Widths:
    """An error is the window's mean absolute step, to a `power`, times a draw from `table`.

    That mean is drawn towards `usual + share · |last value|`, which is all that one row offers.
    """

    usual: float
    share: float
    power: float
    table: Floats  # (levels, steps)

    @staticmethod
    def of(errors: Floats, examples: Examples, cutter: Cutter) -> "Widths":
        windows = examples.windows
        moves = np.abs(np.diff(windows.target)).sum(axis=1) / max(cutter.window - 1, 1)
        if cutter.relative[0]:
            level = np.abs(windows.target).mean(axis=1) + cutter.floor[0]
            usual, share, powers = cutter.floor[0], np.quantile(moves / level, 0.1), POWERS[-1:]
        else:
            usual, share, powers = moves.mean() or 1.0, 0.0, POWERS
        movement = _movement(windows, usual, share)

        def surprise(power: float) -> float:
            """Less the log likelihood of Laplace errors, but for a constant."""
            sizes = np.abs(errors * examples.real).mean(axis=1) / movement**power
            return float(np.log(sizes.mean() + 1e-300) + power * np.log(movement).mean())

        # The largest that the data allow, since the future may be calmer or wilder than they were.
        surprises = np.array([surprise(power) for power in powers])
        power = powers[np.flatnonzero(surprises <= surprises.min() + 0.02)[-1]]
        scaled = errors / movement[:, None] ** power
        table = np.zeros((len(LEVELS), examples.steps))
        recency = np.exp(np.arange(len(examples)) / len(examples))
        for step, real in enumerate(examples.real.T):
            rows = real | ~real.any()  # Where none was observed, interpolated values must do.
            table[:, step] = error_table(scaled[rows, step, None], recency[rows])[:, 0]
        # The weights were chosen on these same errors, which flatters them if they are few.
        table *= 1 + np.sqrt(examples.steps) / len(examples) ** 0.75
        return Widths(float(usual), float(share), power, np.maximum.accumulate(table, axis=1))

    def around(self, windows: Windows, cutter: Cutter, coverage: float, horizon: int) -> Floats:
        """`(n, horizon)`, in standard units. Past the table they grow as a random walk's do."""
        scale = _movement(windows, self.usual, self.share) ** self.power
        widths = scale[:, None] * half_widths(self.table, coverage)
        if (windows.known < cutter.window).any():
            widths = np.maximum.accumulate(widths * cutter.doubt(windows.known), axis=1)
        steps = widths.shape[1]
        beyond = widths[:, -1:] * np.sqrt(np.arange(steps + 1, horizon + 1) / steps)
        return np.hstack([widths, beyond])


def _movement(windows: Windows, usual: float, share: float) -> Floats:
    steps = np.abs(np.diff(windows.target))
    real = np.arange(steps.shape[1], 0, -1) < windows.known[:, None]
    prior = PRIOR_STEPS * (usual + share * np.abs(windows.target[:, -1]))
    movement: Floats = (np.sum(steps, axis=1, where=real) + prior) / (
        windows.known - 1 + PRIOR_STEPS
    )
    return movement
