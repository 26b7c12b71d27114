"""The usual course of a season, and where in it a window stands.

A history carries no dates. Yet its shape shows its phase, and with the phase a forecast can draw on
every round of the season in training, and not only on the few in the window.
"""

import numpy as np

from ..._learning.paths import Floats
from .lesson import Lesson
from .series import Flags
from .views import Reals

RECENCY = 3  # the newest row counts e³ times as much as the oldest, since seasons change


def period(lesson: Lesson) -> int:
    """The longest season that holds the strongest whole; 1 for none, or for many series."""
    series, seasons = lesson.examples.series, lesson.seasons
    if len(series.lengths) > 1 or not seasons:
        return 1
    rounds = (s for s in seasons if s % seasons[0] == 0 and 4 * s <= len(series.values))
    return max(rounds, default=seasons[0])


def mean_steps(steps: Floats, real: Flags, period: int) -> Floats:
    """The profile: the mean step into each phase."""
    rows = np.arange(len(steps))
    weights = real * np.exp(RECENCY * rows / len(rows))
    totals = np.bincount(rows % period, weights, period)
    means: Floats = np.bincount(rows % period, steps * weights, period) / np.maximum(totals, 1e-9)
    return means


def courses(profile: Floats, count: int) -> Floats:
    """`(period, count)`: the steps that follow from each phase."""
    return profile[(np.arange(len(profile))[:, None] + np.arange(count)) % len(profile)]


def phase_odds(path: Reals, profile: Floats) -> Reals:
    """`(n, period)`: the probability that each window starts at each phase.

    It follows from their correlation, so a season that has grown or shrunk is still recognised.
    """

    def shape(values: Reals) -> Reals:
        # Halfway to steps, which keeps slow seasons in sight and slow wandering out of it.
        moves: Reals = values[:, 1:] - 0.8 * values[:, :-1]
        moves -= moves.mean(axis=1, keepdims=True)
        moves /= np.sqrt(np.einsum("ij,ij->i", moves, moves))[:, None] + 1e-20
        return moves

    level = np.cumsum(courses(profile, path.shape[1] - 1), axis=1)
    expected = np.pad(level, ((0, 0), (1, 0))).astype(path.dtype)
    correlation = np.maximum(shape(path) @ shape(expected).T, 0)
    odds: Reals = -path.shape[1] / 2 * np.log1p(-0.999 * correlation**2)
    np.exp(np.maximum(odds - odds.max(axis=1, keepdims=True), -30), out=odds)
    odds /= odds.sum(axis=1, keepdims=True)
    return odds
