"""Sliding windows over a recording: whether any fit, the gaps that they span, and their times."""

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from .._messages import UserError, count
from .calendar_search import find_calendar
from .calendars import duration_text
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
        f"Windows span {count(len(gaps), 'gap')} in time, the longest from "
        f"{recording.time_text(longest)} to {recording.time_text(longest + 1)}{group}; "
        f"rows are usually {describe(interval, time)} apart. "
        "A window counts rows, so those windows cover more time than the others."
    )


def describe(interval: float, time: pl.Series) -> str:
    return duration_text(interval) if time.dtype.is_temporal() else f"{interval:g}"


def label_name(recording: Recording) -> str:
    """The heading of `row_labels`."""
    return recording.readings.names.time or "row"


def row_labels(recording: Recording, positions: Indices) -> pl.Series:
    """The time of each row, or without times its number from 1. Rows may lie past the end."""
    inside = np.minimum(positions, recording.length - 1)
    beyond = positions - inside
    if recording.readings.time is None:
        return pl.Series(recording.groups.table_rows(inside) + beyond + 1)
    if not beyond.any():
        return recording.labels(positions)
    times = recording.times
    assert times is not None
    calendar = find_calendar(times)
    assert calendar is not None  # A window has two rows at least.
    later = calendar.after(times, beyond.max())[beyond - 1]
    return recording.labels(inside, np.where(beyond > 0, later, times.values[inside]))
