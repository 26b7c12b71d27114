"""The training windows, what followed each, and the blocks of time that are held out in turn."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._learning.paths import Floats
from .series import Flags, Ints, Series
from .windows import HELPER_ROWS, Cutter, Windows, step_sizes

MOST_VALUES = 1 << 24  # held for all windows together
SHORT = 3000  # windows, beyond which ridge learns all that a stronger assumption could give it
FEWEST, MOST = 2048, 32768  # windows that are kept, of a long series


class TooShort(ValueError):
    """Too few rows to learn from, or to test on."""


class Fold(NamedTuple):
    held: slice  # the examples that are predicted
    hidden: slice  # those, and their neighbours whose futures overlap theirs


@dataclass(frozen=True)
class Examples:
    """In order of time. `series`, `target` and `clock` have a row per row, the rest per example."""

    series: Series
    target: Floats
    clock: Ints
    times: Ints
    windows: Windows
    future: Floats  # (n, steps)
    real: Flags  # where the future was observed; elsewhere it is interpolated, and never scored
    sizes: Floats  # of each example's series
    folds: list[Fold]

    @staticmethod
    def of(series: Series, cutter: Cutter, steps: int, random: np.random.Generator) -> "Examples":
        clock = _clock(series, steps)
        origins = _origins(series, cutter.window, steps)
        if not len(origins):
            raise TooShort("a forecast needs at least two observed rows, one after the other")
        values = cutter.window + HELPER_ROWS * (len(cutter.channels) - 1) + 8 * steps
        if len(origins) > (most := int(np.clip(MOST_VALUES // values, FEWEST, MOST))):
            origins = random.choice(origins, most, replace=False)
        origins = origins[np.argsort(clock[origins], kind="stable")]

        target = cutter.standard(series)
        ahead = origins[:, None] + np.arange(steps)
        seen = np.flatnonzero(series.observed)
        return Examples(
            series=series,
            target=target,
            clock=clock,
            times=clock[origins],
            windows=cutter.cut(series, origins, series.places[origins]),
            future=np.interp(np.arange(len(target)), seen, target[seen])[ahead],
            real=series.observed[ahead],
            sizes=step_sizes(series, target)[series.owners[origins]],
            folds=time_folds(clock[origins], steps),
        )

    def __len__(self) -> int:
        return len(self.times)

    @property
    def steps(self) -> int:
        return int(self.future.shape[1])

    @property
    def unchanged(self) -> Floats:
        """The errors of repeating the last value."""
        return self.windows.target[:, -1:] - self.future

    def rows_outside(self, fold: Fold) -> Flags:
        """The rows that are in the future of none of the fold's examples."""
        times = self.times[fold.held]
        outside: Flags = (self.clock < times[0]) | (self.clock >= times[-1] + self.steps)
        return outside


def usual_length(series: Series) -> int:
    """Half of all rows lie in series that are at least this long."""
    lengths = np.sort(series.lengths)
    return int(lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)])


def _clock(series: Series, steps: int) -> Ints:
    """A time for each row. Series that end together share their shocks, so are held out together.

    Those too short for blocks of time are laid end to end, and so held out whole.
    """
    rows = np.arange(len(series.values))
    if usual_length(series) < 12 * steps:
        return rows
    return rows - np.repeat(series.ends, series.lengths)


def _origins(series: Series, window: int, steps: int) -> Ints:
    """The rows that follow an observed row, and begin a future that was mostly observed.

    A short series cannot spare a whole window before its first example.
    """
    places, lengths = series.places, np.repeat(series.lengths, series.lengths)
    first = np.clip(lengths // 3, 1, window)
    origins = np.flatnonzero((places >= first) & (places + steps <= lengths))
    seen = np.append(0, np.cumsum(series.observed))
    share = (seen[origins + steps] - seen[origins]) / steps
    usable = series.observed[origins - 1] & (share > 0)
    kept: Ints = origins[usable & (share >= 0.75 * np.median(share[usable] if usable.any() else 1))]
    return kept


def time_folds(times: Ints, steps: int) -> list[Fold]:
    """More blocks for few examples, where a fit that lacks a fifth of them is much worse."""
    blocks = min(12 if len(times) < 500 else 5, len(times))
    folds = []
    for first, stop in pairwise(np.linspace(0, len(times), blocks + 1).astype(int)):
        before, after = np.searchsorted(times, [times[first] - steps + 1, times[stop - 1] + steps])
        folds.append(Fold(slice(first, stop), slice(before, after)))
    return folds
