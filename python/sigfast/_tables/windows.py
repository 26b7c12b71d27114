"""Sliding windows over a recording: whether any fit, the gaps that they span, and their times."""

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from .._messages import UserError, count
from .groups import Indices
from .recording import Floats, Recording

# A step this many times the usual one is a gap; months and jitter stay below it.
_GAP = 1.5


def check_windows(recording: Recording, window: int, notes: list[str]) -> None:
    lengths = recording.groups.lengths
    if lengths.max() < window:
        holder = "the longest group" if recording.readings.ids else "the file"
        raise UserError(
            f"a window needs {window} rows, but {holder} has {count(lengths.max(), 'usable row')}"
        )
    if short := int((lengths < window).sum()):
        notes.append(f"Left out {count(short, 'group')} with fewer rows than the window.")


def window_paths(series: Floats, starts: Indices, window: int, *, clock: bool) -> Floats:
    """`(len(starts), window, channels)`. With `clock`, time counts from each window's start."""
    windows = sliding_window_view(series, window, axis=0).transpose(0, 2, 1)
    if not clock and starts[-1] - starts[0] == len(starts) - 1:
        return windows[starts[0] : starts[-1] + 1]
    paths = windows[starts]
    if clock:
        paths[:, :, -1] -= series[starts, -1:]
    return paths


def warn_of_gaps(recording: Recording, starts: Indices, span: int, notes: list[str]) -> None:
    """Note the gaps in time that lie within `span` rows from one of `starts`."""
    time, interval = recording.readings.time, recording.interval
    if time is None or interval is None:
        return
    gaps = np.flatnonzero(recording.steps > _GAP * interval)
    spanned = np.searchsorted(starts, gaps, "right") > np.searchsorted(starts, gaps + 2 - span)
    if not (gaps := gaps[spanned]).size:
        return
    longest = int(gaps[recording.steps[gaps].argmax()])
    group = f" for {recording.group_name(longest)}" if recording.readings.ids else ""
    notes.append(
        f"Windows span {count(len(gaps), 'gap')} in time, the longest from {time[longest]} to "
        f"{time[longest + 1]}{group}; rows are usually {describe(interval, time)} apart. "
        "A window counts rows, so those windows cover more time than the others."
    )


def describe(interval: float, time: pl.Series) -> str:
    if not time.dtype.is_temporal():
        return f"{interval:g}"
    units = {"day": 86400, "hour": 3600, "minute": 60}
    unit = next((unit for unit, seconds in units.items() if interval >= seconds), "second")
    number = interval / units.get(unit, 1)
    return f"{number:g} {unit}{'' if number == 1 else 's'}"


def label_name(recording: Recording) -> str:
    """The heading of `row_labels`."""
    return recording.readings.names.time or "row"


def row_labels(recording: Recording, positions: Indices) -> pl.Series:
    """The time of each row, or without times its number from 1. Rows may lie past the end."""
    time = recording.readings.time
    beyond = max(int(positions.max()) + 1 - recording.length, 0)
    if time is None:
        inside = np.minimum(positions, recording.length - 1)
        return pl.Series(recording.groups.table_rows(inside) + (positions - inside) + 1)
    return (pl.concat([time, _future(time, beyond)]) if beyond else time).gather(positions)


def _future(time: pl.Series, rows: int) -> pl.Series:
    """The next times, at the usual step: in calendar months where the series keeps to them."""
    ahead = pl.int_range(1, rows + 1, eager=True)
    last = time.tail(1).new_from_index(0, rows)
    if time.dtype == pl.Datetime:
        months = (time.dt.year() * 12 + time.dt.month()).diff()[1:]
        at_end = (time == time.dt.month_end()).all()
        if (months > 0).all() and (at_end or time.dt.day().n_unique() == 1):
            future = last.dt.offset_by((ahead * _lower_median(months)).cast(pl.String) + "mo")
            return future.dt.month_end() if at_end else future
    step = _lower_median(time.to_physical().diff()[1:])
    return (last.to_physical() + ahead * step).cast(time.dtype)


def _lower_median(values: pl.Series) -> float:
    median: float = values.sort()[(len(values) - 1) // 2]
    return median
