"""A series as a forecaster takes it: a row for each time of its calendar, all known.

A row that is absent is put back, so that it shifts no season. It repeats the row before it, as a
missing reading does, and nothing is ever filled from a later row. A stray row between two
times of the calendar would shift the seasons too, and is left out.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .calendar_search import calendar_of_readings
from .calendars import SECOND, Calendar, Times
from .groups import Indices

# Rows are put back until a series is this many times as long, the shortest gaps first.
_MOST_GROWTH = 5
_ALWAYS_ROOM = 2000


@dataclass(frozen=True)
class EvenSeries:
    """One series. `observed` is False where the target, which is channel 0, was filled."""

    values: NDArray[np.float64]
    observed: NDArray[np.bool_]
    rows: Indices  # those of its group that were kept
    places: Indices  # of those among `values`
    times: Times | None  # of those
    calendar: Calendar | None
    is_regular: bool

    def is_whole_at(self, times: Times | None, length: int) -> bool:
        """Whether it has just these times, with no row put back, left out or filled."""
        if not (len(self.values) == length == self.rows[-1] + 1 and self.observed.all()):
            return False
        if times is None or self.times is None:
            return True
        pairs = [(times.values, self.times.values), (times.wall, self.times.wall)]
        return all(np.array_equal(*pair) for pair in pairs)

    def future(self, count: int) -> NDArray[Any]:
        assert self.times is not None
        if self.calendar is None:
            raise ValueError("one row does not tell how far apart the times are: give at least two")
        return self.calendar.after(self.times, count)

    def axis(self, count: int) -> NDArray[Any] | None:
        """For a picture: the local time of each row of `values`, and of `count` more."""
        if self.times is None:
            return None
        wall, later = self.times.wall, self.future(count)
        if self.times.offsets is not None:
            later = later + self.times.offsets[-1]
        rows = np.arange(len(self.values))
        if not self.times.are_dates:
            unit = SECOND if wall.dtype.kind == "m" else 1
            return np.append(np.interp(rows, self.places, wall / unit), later / unit)
        ticks = np.interp(rows, self.places, wall.astype("M8[us]").astype(np.int64))
        return np.append(ticks.astype(np.int64).astype("M8[us]"), later.astype("M8[us]"))


def even_series(
    values: NDArray[np.float64], times: Times | None, usual: Calendar | None
) -> EvenSeries:
    """From the first row at which every channel has had a reading. `values` are filled in place."""
    observed = ~np.isnan(values[:, 0])
    first = _fill_from_before(values)
    rows = np.arange(first, len(values))
    steps, calendar, is_regular = np.ones(len(rows) - 1, np.intp), None, True
    if times is not None:
        calendar = calendar_of_readings(times, observed, usual)
    if times is not None and calendar is not None and len(steps):
        marks = calendar.places(times[first:])
        is_close = np.diff(marks) < 0.75
        kept = observed[first:] | ~(np.append(is_close, False) | np.append(False, is_close))
        kept[kept] = ~_strays(marks[kept])
        exact = np.diff(marks[kept])
        whole = np.maximum(np.rint(exact), 1)
        is_regular = bool(np.sum(np.abs(exact - whole) < 0.25) >= 0.8 * len(exact))
        if is_regular:
            rows, steps = rows[kept], 1 + _affordable(whole - 1)
    if len(rows) < len(values):
        values, observed, times = values[rows], observed[rows], times and times[rows]
    places = np.concatenate([[0], np.cumsum(steps)])
    if places[-1] >= len(values):
        values = np.repeat(values, np.append(steps, 1), axis=0)
        observed = np.bincount(places, observed) > 0
    return EvenSeries(values, observed, rows, places, times, calendar, is_regular)


def _fill_from_before(values: NDArray[np.float64]) -> int:
    """Fill in place, and return the first row that is whole."""
    first = 0
    for column in values.T:
        if (is_missing := np.isnan(column)).any():
            column[:] = column[np.maximum.accumulate(np.arange(len(column)) * ~is_missing)]
            first = max(first, int(is_missing.argmin()))
    return first


def _strays(marks: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Rows that are off the calendar's times, and more than fit between their neighbours on it.

    A weather station's special reports are such, and a shop's rare Sundays. Late rows are not.
    """
    none = np.zeros(len(marks), np.bool_)
    if (np.diff(marks) > 0.75).all():
        return none
    phase = np.angle(np.exp(2j * np.pi * marks).sum()) / (2 * np.pi)
    is_off = np.abs((marks - phase + 0.5) % 1 - 0.5) > 0.04
    if is_off.mean() > 0.4:
        return none
    on = np.flatnonzero(~is_off)
    room = np.append(np.rint(np.diff(marks[on])), np.floor(marks[-1] - marks[on[-1]] + 1.25))
    is_crowded = np.diff(on, append=len(marks)) > room
    runs = np.cumsum(~is_off)
    is_stray = np.append(False, is_crowded)
    # Rows a whole step apart keep to the calendar at another phase, as after a logger's restart.
    is_stray[runs[1:][is_off[1:] & is_off[:-1] & (np.abs(np.diff(marks) - 1) < 0.04)]] = False
    return np.asarray(is_off & is_stray[runs])


def _affordable(gaps: NDArray[np.float64]) -> Indices:
    """The rows to put in each gap. One mistyped year must not make millions of them."""
    order = np.argsort(gaps, kind="stable")
    fits = np.cumsum(gaps[order]) <= _MOST_GROWTH * len(gaps) + _ALWAYS_ROOM
    gaps[order[~fits]] = 0
    return gaps.astype(np.intp)
