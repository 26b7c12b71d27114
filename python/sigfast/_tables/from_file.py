"""From a file to a recording: its rows put in order, and its missing readings filled."""

from dataclasses import replace
from typing import Any

import narwhals as nw
import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._messages import UserError, count, listed, quoted
from .._reading import Readings, Request, read_table
from .._transforms import thread_count
from .calendars import Calendar
from .groups import Groups, Indices, find_groups, first_stall
from .histories import Histories, find_histories, helpful_columns
from .idle_channels import why_no_reading
from .recording import Recording, as_seconds
from .repeats import merge_repeats, refuse_repeat

# Values that loggers write for "no reading".
_SENTINELS = (
    -99,
    -99.9,
    -99.99,
    -200,
    -999,
    -999.9,
    -999.99,
    -6999,
    -7999,
    -9999,
    -9999.9,
    -99999,
    -32768,
)


def read_recording(request: Request, notes: list[str]) -> Recording:
    """Its rows in order, and its channels filled."""
    recording = _ordered(read_rows(request, notes), request, notes)
    if not request.channels:
        _point_out_idle_channels(recording, notes)
    return _filled(recording, notes)


def read_histories(
    request: Request, notes: list[str], usual: Calendar | None = None
) -> tuple[Recording, Histories]:
    """Its rows in order, and the series to forecast. `usual` is as in `find_histories`."""
    recording = _ordered(read_rows(request, notes), request, notes)
    readings, groups = recording.readings, recording.groups
    pairs = zip(readings.names.channels, readings.channels, strict=True)
    columns = {name: column.to_numpy() for name, column in pairs}
    if not request.channels:
        columns = helpful_columns(columns, groups, notes)
    histories = find_histories(columns, groups, recording.times, recording.group_name, notes, usual)
    return recording, histories


def read_rows(request: Request, notes: list[str]) -> Readings:
    readings = read_table(request, notes)
    _suggest_missing(readings, notes)
    return readings


def _point_out_idle_channels(recording: Recording, notes: list[str]) -> None:
    readings, starts = recording.readings, recording.groups.starts
    idle = [
        f"{name} ({why})"
        for name, column in zip(readings.names.channels, readings.channels, strict=True)
        if name != readings.names.target
        and why_no_reading(column.head(2000).to_numpy(), starts)  # This clears nearly all at once.
        and (why := why_no_reading(column.to_numpy(), starts))
    ]
    if idle:
        notes.append(
            f"Some channels may be no readings: {listed(idle)}. --channels names those to use."
        )


def _suggest_missing(readings: Readings, notes: list[str]) -> None:
    suspects: dict[float, dict[str, None]] = {}
    names = [*readings.names.channels, readings.names.target]
    for name, column in zip(names, [*readings.channels, readings.target], strict=True):
        if column is None:
            continue
        lowest: Any = column.min()
        if lowest in _SENTINELS and not column.is_between(lowest, lowest / 2, closed="none").any():
            suspects.setdefault(lowest, {})[quoted(name)] = None
    for value, columns in suspects.items():
        notes.append(
            f"{value:g} was taken as a reading in {listed(columns)}. "
            f"If it marks a missing one, pass --missing={value:g}."
        )


def _ordered(readings: Readings, request: Request, notes: list[str]) -> Recording:
    time = readings.time
    ticks = None if time is None else time.to_physical().to_numpy()
    keys = [nw.from_native(codes, series_only=True) for codes in readings.codes]
    length, threads = len(readings.channels[0]), thread_count(None)
    if time is not None and time.dtype == pl.Duration:
        _refuse_midnight(readings.names.time, time, find_groups(keys, None, length, threads))
    groups = find_groups(keys, ticks, length, threads).in_key_order()
    if groups.rows is None:
        return Recording(readings, groups)

    rows = pl.Series(groups.rows).cast(pl.get_index_type())
    readings.replace_columns(lambda column: column.rechunk().gather(rows))
    recording = Recording(readings, groups)
    if readings.time is not None:
        position = first_stall(readings.time.to_physical().to_numpy(), groups.starts, threads)
        if position is not None:
            if request.repeats is None:
                refuse_repeat(recording, position, request)
            return merge_repeats(recording, request.repeats, notes)
        if not keys:
            notes.append("The rows were not in time order, and were sorted.")
    return recording


def _refuse_midnight(name: str | None, clock: pl.Series, in_file_order: Groups) -> None:
    """Sorting by a time of day would move the hours after midnight to the front."""
    seconds = in_file_order.arrange(as_seconds(clock).to_numpy())
    falls = np.diff(seconds) < -12 * 3600
    falls[in_file_order.starts[1:] - 1] = False
    if falls.any() and seconds.max() <= 24 * 3600:
        raise UserError(
            f"column {quoted(name)} is a time of day that passes midnight: "
            "add the date with a second --time, or keep the file's order with --no-time"
        )


def _filled(recording: Recording, notes: list[str]) -> Recording:
    """Fill each missing reading from the one before it, never from a later one or another group."""
    readings, groups = recording.readings, recording.groups
    gapped = [place for place, column in enumerate(readings.channels) if column.has_nulls()]
    if not gapped:
        return recording
    starts = groups.starts
    firsts = starts.copy()  # The first row of each group at which every channel is known.
    missing = {place: readings.channels[place].is_null().arg_true().to_numpy() for place in gapped}
    for place, rows in missing.items():
        group = np.searchsorted(starts, rows, side="right") - 1
        is_leading = rows - starts[group] == np.arange(len(rows)) - np.searchsorted(group, group)
        firsts = np.maximum(firsts, starts + np.bincount(group[is_leading], minlength=len(starts)))
        readings.channels[place] = readings.channels[place].forward_fill()

    keep = np.ones(recording.length, np.bool_)
    if (firsts > starts).any():
        keep = np.arange(recording.length) >= np.repeat(firsts, groups.lengths)
        recording = _without_first_rows(recording, keep, firsts - starts, notes)
    filled = {readings.names.channels[p]: int(keep[rows].sum()) for p, rows in missing.items()}
    if total := sum(filled.values()):
        each = listed([f"{number} in {name}" for name, number in filled.items() if number])
        notes.append(f"Filled {count(total, 'missing reading')} from the one before: {each}.")
    return recording


def _without_first_rows(
    recording: Recording, keep: NDArray[np.bool_], dropped: Indices, notes: list[str]
) -> Recording:
    groups = recording.groups
    lengths = groups.lengths - dropped
    if not lengths.any():
        raise UserError("every group lacks some channel altogether: choose others with --channels")
    notes.append(
        f"Left out {count(int(dropped.sum()), 'row')} at the start"
        f"{' of groups' if recording.readings.ids else ''}, "
        "where a missing reading has none before it to be filled from."
    )
    if (lost := groups.starts[lengths == 0]).size:
        notes.append(
            f"Left out {count(len(lost), 'group')} in which some channel has no reading at all, "
            f"such as {recording.group_name(int(lost[0]))}."
        )
    mask = pl.Series(keep)
    recording.readings.replace_columns(lambda column: column.filter(mask))
    kept = np.flatnonzero(keep)
    return replace(recording, groups=Groups(lengths[lengths > 0], groups.table_rows(kept)))
