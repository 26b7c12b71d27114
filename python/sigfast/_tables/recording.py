"""A file's readings in the order of their groups and times."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._messages import quoted
from .._reading import Readings
from .._reading.zones import offset_text, with_offsets
from .calendars import Times
from .groups import Groups, Indices

Floats: TypeAlias = NDArray[np.float64]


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

    def table(self) -> Table:
        """The id codes, the time and the channels, under names that mean nothing to Polars."""
        readings = self.readings
        codes = {f"id {place}": column for place, column in enumerate(readings.codes)}
        time = {} if readings.time is None else {"time": readings.time}
        channels = {str(place): column for place, column in enumerate(readings.channels)}
        return Table(pl.DataFrame(codes | time | channels), list(codes), "time" if time else None)

    def ids(self, positions: Indices) -> list[pl.Series]:
        pairs = zip(self.readings.ids, self.readings.codes, strict=True)
        return [ids.gather(codes.gather(positions)) for ids, codes in pairs]

    def group_name(self, position: int) -> str:
        pairs = zip(self.readings.names.ids, self.ids(np.array([position])), strict=True)
        return ", ".join(f"{name} {quoted(ids[0])}" for name, ids in pairs)

    @cached_property
    def times(self) -> Times | None:
        """As the calendars take them."""
        time, offsets = self.readings.time, self.readings.offsets
        if time is None:
            return None
        values, zone = time.to_numpy(), getattr(time.dtype, "time_zone", None)
        if offsets is not None:
            return Times(values, offsets.to_numpy().astype("m8[m]"))
        if zone is None:
            return Times(values)
        return Times(values, time.dt.replace_time_zone(None).to_numpy() - values, zone)

    def labels(self, positions: Indices, later: NDArray[Any] | None = None) -> pl.Series:
        """The times of these rows, or else `later` ones, with their offsets if the file has any."""
        time, offsets = self.readings.time, self.readings.offsets
        assert time is not None
        if later is None:
            labels = time.gather(positions)
        else:
            labels = (
                pl.Series(later).cast(time.dtype) if time.dtype.is_temporal() else pl.Series(later)
            )
        return labels if offsets is None else with_offsets(labels, offsets.gather(positions))

    def time_text(self, position: int) -> str:
        labels = self.labels(np.array([position]))
        return str((offset_text(labels) if labels.dtype == pl.Struct else labels)[0])

    @cached_property
    def steps(self) -> Floats:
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

    @property
    def needs_clock(self) -> bool:
        """Whether real times tell a model anything that even time would not."""
        if self.interval is None:
            return False
        is_even = np.nanmax(np.abs(self.steps / self.interval - 1)) < 1e-6
        return not (is_even and np.ptp(self.groups.lengths) == 0)

    def paths(self, *, clock: bool) -> list[Floats]:
        """A path per group. With `clock`, its last channel is the time since its start."""
        columns, time, starts = self.readings.channels, self.readings.time, self.groups.starts
        if clock and time is not None:
            elapsed = time - time.gather(np.repeat(starts, self.groups.lengths))
            columns = [*columns, elapsed if elapsed.dtype.is_float() else as_seconds(elapsed)]
        return np.split(np.column_stack([column.to_numpy() for column in columns]), starts[1:])


def as_seconds(values: pl.Series) -> pl.Series:
    """Durations in seconds, and numbers as they are."""
    if not isinstance(values.dtype, pl.Duration):
        return values.cast(pl.Float64)
    return values.cast(pl.Int64) / {"ms": 1e3, "us": 1e6, "ns": 1e9}[values.dtype.time_unit]
