"""From a table's columns to the series that a forecaster learns from, or continues."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._messages import UserError, count, listed, quoted
from .calendar_search import calendar_of_readings
from .calendars import Calendar, Times
from .even_series import EvenSeries, even_series
from .groups import Groups, Indices
from .idle_channels import why_no_help

Columns = dict[str, NDArray[Any]]  # by name, the target first; NaN is a missing reading


@dataclass(frozen=True)
class Histories:
    """A series per group that has a target, each up to its last reading of it."""

    series: list[EvenSeries]
    channels: list[str]
    lasts: Indices  # each one's last row among the table's, as they are arranged
    lengths: Indices  # the table's rows up to there, from its group's first

    @property
    def longest(self) -> EvenSeries:
        return max(self.series, key=lambda one: len(one.places))

    @property
    def seasons(self) -> tuple[int, ...]:
        """The lengths, in rows, of the days, weeks and years of the longest series' calendar."""
        main = self.longest
        if not (main.times and main.calendar and main.times.are_dates and main.is_regular):
            return ()
        whole = (round(n) for n in main.calendar.seasons if abs(n - round(n)) < 0.01 * n)
        return tuple(dict.fromkeys(n for n in whole if n > 1))

    @property
    def first_rows(self) -> Indices | None:
        """Where each starts on one count of rows, so that a backtest can cut all at one time."""
        calendar = self.longest.calendar
        if calendar is None:
            return None
        clocks = [one.times.wall[-1] for one in self.series if one.times]
        ends, which = np.unique(clocks, return_inverse=True)
        places = np.rint(calendar.places(Times(ends))).astype(np.intp)[which]
        starts = places - np.array([len(one.values) for one in self.series])
        return np.asarray(starts - starts.min(), np.intp)

    def future(self, horizon: int) -> NDArray[Any]:
        """Each series' next times, end to end. Without times, its next rows' numbers from 0."""
        if self.series[0].times is None:
            return (self.lengths[:, None] + np.arange(horizon)).ravel()
        distinct = {id(one.times): one for one in self.series}
        futures = {key: one.future(horizon) for key, one in distinct.items()}
        return np.concatenate([futures[id(one.times)] for one in self.series])


def helpful_columns(columns: Columns, groups: Groups, notes: list[str]) -> Columns:
    """The target, and those of the default channels that can help to forecast it."""
    (_, target), *others = columns.items()
    reasons = {name: why_no_help(values, target, groups.starts) for name, values in others}
    if idle := [f"{name} ({why})" for name, why in reasons.items() if why]:
        notes.append(f"Not used as channels: {listed(idle)}. --channels names those to use.")
    return {name: values for name, values in columns.items() if not reasons.get(name)}


def find_histories(
    columns: Columns,
    groups: Groups,
    times: Times | None,
    group_name: Callable[[int], str],
    notes: list[str],
    usual: Calendar | None = None,
) -> Histories:
    """`usual` is the calendar of series that are too short to show their own: else the longest's.

    `group_name` names the group of a row, or is empty if the table is one series.
    """
    names = list(columns)
    values = np.stack(list(columns.values()), axis=1, dtype=np.float64)
    spans = _up_to_last_reading(values[:, 0], groups, names[0], group_name, notes)
    if times is not None:
        longest = max(spans, key=lambda rows: rows.stop - rows.start)
        usual = calendar_of_readings(times[longest], ~np.isnan(values[longest, 0]), usual)

    series: list[EvenSeries] = []
    filled, waited, strays = np.zeros(len(names), np.intp), 0, 0
    for rows in spans:
        is_known = ~np.isnan(values[rows])
        for channel in np.flatnonzero(~is_known.any(axis=0)):
            where = group_name(rows.start)
            raise UserError(
                f"column {quoted(names[channel])} has no reading{where and f' for {where}'} up to "
                "the target's last: leave out that channel, or those rows"
            )
        own = None if times is None else times[rows]
        if is_known.all() and series and series[-1].is_whole_at(own, len(is_known)):
            series.append(replace(series[-1], values=values[rows]))  # A panel's times repeat.
            continue
        one = even_series(values[rows], own, usual)
        filled += (~is_known[one.rows]).sum(axis=0)
        waited += int(is_known[: one.rows[0], 0].sum())
        strays += len(is_known) - int(one.rows[0]) - len(one.rows)
        series.append(one)

    if waited:
        notes.append(
            f"Left out {count(waited, 'row')} at the start, before every channel had a reading."
        )
    if strays:
        notes.append(f"Left out {count(strays, 'row')} between the calendar's times.")
    if filled.any():
        each = listed(f"{n} in {name}" for name, n in zip(names, filled, strict=True) if n)
        total = count(int(filled.sum()), "missing reading")
        notes.append(f"Filled {total} from the one before: {each}.")
    _note_calendars(series, notes)
    starts, stops = np.array([(rows.start, rows.stop) for rows in spans]).T
    return Histories(series, names, stops - 1, stops - starts)


def _up_to_last_reading(
    target: NDArray[np.float64],
    groups: Groups,
    name: str,
    group_name: Callable[[int], str],
    notes: list[str],
) -> list[slice]:
    """Later rows are the future, as when a year's table lists the months that are to come."""
    starts = groups.starts
    stops = np.maximum.reduceat(~np.isnan(target) * np.arange(1, len(target) + 1), starts)
    has_reading = stops > 0
    if not has_reading.any():
        raise UserError(f"column {quoted(name)} has no readings")
    if not has_reading.all():
        notes.append(
            f"Left out {count(int((~has_reading).sum()), 'group')} with no reading of {name}, "
            f"such as {group_name(int(starts[has_reading.argmin()]))}."
        )
    if empty := int((starts + groups.lengths - stops)[has_reading].sum()):
        notes.append(
            f"The forecast starts after the last reading of {name}, which is missing in "
            f"{count(empty, 'row')} at the end."
        )
    return list(map(slice, starts[has_reading].tolist(), stops[has_reading].tolist()))


def _note_calendars(series: list[EvenSeries], notes: list[str]) -> None:
    if absent := sum(len(one.values) - len(one.places) for one in series):
        notes.append(
            f"The calendar has {count(absent, 'time')} without a row. Each was filled from the row "
            "before, so that it shifts no season."
        )
    if uneven := sum(not one.is_regular for one in series):
        which = "" if len(series) == 1 else f" in {uneven} of the series"
        notes.append(
            f"The times keep to no calendar{which}. Rows were taken as evenly spaced, and "
            "forecasts are dated at the usual step."
        )
