"""A file's readings in the order of their groups and times, with the missing ones filled."""

from argparse import Namespace
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._messages import UserError, count, listed, quoted
from .._reading import Conventions, Readings, Request, read_table
from .._tables.groups import Groups, Indices, find_groups, first_stall
from .._transforms import thread_count

# Values that loggers write for "no reading".
_SENTINELS = (-200, -999, -999.9, -999.99, -9999, -9999.9, -99999, -32768)


class Table(NamedTuple):
    """The arguments of `sigfast.frames`. The frame's other columns are the channels."""

    frame: pl.DataFrame
    by: list[str]
    time: str | None


@dataclass(frozen=True)
class Recording:
    """Each group is a run of rows. The target keeps its nulls: it is never filled."""

    readings: Readings
    groups: Groups

    @property
    def length(self) -> int:
        return len(self.readings.channels[0])

    def table(self, *, with_time: bool) -> Table:
        """The id codes, the time and the channels, under names that mean nothing to Polars."""
        readings = self.readings
        codes = {f"id {place}": column for place, column in enumerate(readings.codes)}
        time = {"time": readings.time} if with_time and readings.time is not None else {}
        channels = {str(place): column for place, column in enumerate(readings.channels)}
        return Table(pl.DataFrame(codes | time | channels), list(codes), "time" if time else None)

    def ids(self, positions: Indices) -> list[pl.Series]:
        pairs = zip(self.readings.ids, self.readings.codes, strict=True)
        return [ids.gather(codes.gather(positions)) for ids, codes in pairs]

    def group_name(self, position: int) -> str:
        pairs = zip(self.readings.names.ids, self.ids(np.array([position])), strict=True)
        return ", ".join(f"{name} {quoted(ids[0])}" for name, ids in pairs)

    @cached_property
    def steps(self) -> NDArray[np.float64]:
        """The time from each row to the next, in seconds for dates; NaN from group to group."""
        assert self.readings.time is not None
        steps = as_seconds(self.readings.time.diff()[1:]).to_numpy(writable=True)
        steps[self.groups.starts[1:] - 1] = np.nan
        return steps

    @cached_property
    def interval(self) -> float | None:
        """The usual time from one row to the next."""
        if self.readings.time is None or self.length == len(self.groups.lengths):
            return None
        return float(np.nanquantile(self.steps, 0.5, method="lower"))


def request_from(args: Namespace, **columns: Any) -> Request:
    stated = Conventions(args.date_order, args.decimal, args.encoding, args.separator, args.sheet)
    return Request(args.file, header_row=args.header_row, stated=stated, **columns)


def read_recording(request: Request, notes: list[str]) -> Recording:
    readings = read_table(request, notes)
    _suggest_missing(readings, notes)
    return _filled(_ordered(readings, notes), notes)


def as_seconds(values: pl.Series) -> pl.Series:
    """Durations in seconds, and numbers as they are."""
    if not isinstance(values.dtype, pl.Duration):
        return values.cast(pl.Float64)
    return values.cast(pl.Int64) / {"ms": 1e3, "us": 1e6, "ns": 1e9}[values.dtype.time_unit]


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


def _ordered(readings: Readings, notes: list[str]) -> Recording:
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
            raise UserError(
                f"the time {readings.time[position]} is repeated in column "
                + quoted(readings.names.time)
                + (f" for {recording.group_name(position)}" if keys else "")
                + ". Remove the repeat, or add the time of day with a second --time, or name "
                "the column that tells the series apart with --by (but `fit --window` takes "
                "one series: give it a file for each)"
            )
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
            "add the date with a second --time, or leave --time out to keep the file's order"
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
