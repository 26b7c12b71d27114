"""A caller's frame, read as paths: its key, time and channel columns, checked and arranged."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from .._names import near_names
from .._transforms.containers import is_a
from .._transforms.missing import Method, fill_gaps
from .._transforms.panels import is_nested
from .chunks import Chunks
from .columns import (
    Column,
    as_numbers,
    as_times,
    decoded,
    first_null,
    fits_numpy,
    holds_numbers,
    take,
    ticks_per_second,
)
from .containers import eager_frame
from .groups import Indices, find_groups
from .keys import can_be_key
from .points import Elapsed, Gathered, Points

Columns: TypeAlias = str | Sequence[str] | None


class Table:
    """The columns that play each part, with `groups` telling which rows form each path."""

    def __init__(self, frame: Any, by: Columns, time: Any, channels: Columns, threads: int) -> None:
        self._threads = threads
        self.by = as_list("by", by)
        named = None if channels is None else as_list("channels", channels)
        self.frame, self.time = eager_frame(frame, self.by, time, named)
        self.keys = self.by if self.time is None else [*self.by, self.time]
        self.channels = self._choose_channels(named)

        self._numbers = [self._read_channel(name) for name in self.channels]
        keys = [self._read_key(name) for name in self.by]
        times: Chunks | None = None
        self._per_second: float | None = None
        if self.time is not None:
            times, self._per_second = self._read_times(self.time)
        self.groups = find_groups(keys, times, len(self.frame), threads)
        self._times = times if self.groups.times is None else Chunks([self.groups.times])
        if self.groups.repeat is not None:
            self._refuse_repeat(self._row(self.groups.repeat))

    @property
    def has_dates(self) -> bool:
        return self._per_second is not None

    def points(self, *, keep_origin: bool) -> Points:
        """The channels and then the time, in arranged order, with NaN for null.

        Dates become seconds since their group's start. Integer times too large for float64 count
        from there as well, in their own unit, unless `keep_origin`.
        """
        rows, numbers = self.groups.rows, map(as_numbers, self._numbers)
        columns = [column if rows is None else Gathered(column, rows) for column in numbers]
        clock = [] if self._times is None else [self._clock(self._times, keep_origin)]
        return Points([*columns, *clock], self._threads)

    def key_rows(self, names: Sequence[str], positions: Indices) -> dict[str, Any]:
        """The named columns at these arranged positions, as the frame's own kind of series."""
        rows = self.groups.table_rows(positions)
        return {name: take(self._column(name), rows).to_native() for name in names}

    def ids(self, positions: Indices) -> list[Hashable] | None:
        """The groups' keys at these arranged positions: tuples, if `by` names several columns."""
        rows = self.groups.table_rows(positions)
        keys = [take(self._column(name), rows).to_list() for name in self.by]
        return None if not keys else keys[0] if len(keys) == 1 else list(zip(*keys, strict=True))

    def group_name(self, position: int) -> str:
        """That of the group at this arranged position; empty without `by`."""
        return self._group(self._row(position))

    def filled(self, columns: list[NDArray[Any]], first: int, fill: Method) -> list[NDArray[Any]]:
        """The points of whole groups from position `first` on, without missing readings."""
        stop = first + len(columns[0])
        low, high = np.searchsorted(self.groups.starts, [first, stop])
        times = None if self._times is None else self._times[first:stop]
        for index, name in enumerate([*self.channels, self.time][: len(columns)]):
            if np.isfinite(columns[index]).all():
                continue
            is_time = index == len(self.channels)
            self._refuse_where(name, np.isinf(columns[index]) | is_time, columns[index], first)
            columns[index] = columns[index].copy()
            empty = fill_gaps(columns[index], self.groups.lengths[low:high], fill, times)
            if empty is not None:
                group = self._group(self._row(self.groups.starts[low + empty]))
                raise ValueError(
                    f"column {name!r} has no reading{f' in {group}' if group else ''}, so there "
                    "is nothing to fill it from: leave out that column, or those rows"
                )
        return columns

    def refuse_missing(
        self, columns: Sequence[NDArray[Any]], first: int = 0, *, windows: bool = False
    ) -> None:
        """Raise for a null, NaN or infinity in the points from position `first` on."""
        fills = 'fill="previous"' if windows else 'fill="linear" or fill="previous"'
        for name, values in zip([*self.channels, self.time], columns, strict=False):
            self._refuse_where(name, True, values, first, fills)

    def _refuse_where(
        self, name: Any, refused: Any, values: NDArray[Any], first: int, fills: str = ""
    ) -> None:
        for position in np.flatnonzero(refused & ~np.isfinite(values))[:1]:
            is_null = np.isnan(values[position])
            can_fill = is_null and name != self.time
            raise ValueError(
                f"column {name!r} has {'a null or NaN' if is_null else 'an infinite value'} "
                f"{self._place(self._row(first + position))}: "
                + (f"pass {fills}, or drop the row" if can_fill else "correct it or drop the row")
            ) from None

    def _column(self, name: str) -> Column:
        """Under a plain name: Polars takes one such as `^t$` for a pattern."""
        return self.frame.get_column(name).alias("values")

    def _clock(self, times: Chunks, keep_origin: bool) -> Chunks | Elapsed:
        starts, lengths = self.groups.starts, self.groups.lengths
        if self._per_second is not None:
            return Elapsed(times, starts, lengths, self._per_second)
        if times.dtype.kind == "f" or keep_origin:
            return times
        extremes = np.concatenate([times.take(starts), times.take(starts + lengths - 1)])
        huge = (np.abs(extremes.astype(np.float64)) >= 2**52).any()
        return Elapsed(times, starts, lengths, 1) if huge else times

    def _choose_channels(self, names: list[Any] | None) -> list[str]:
        present = self.frame.columns
        if names == []:
            raise ValueError("channels is empty: name a column, or pass None for all numeric ones")
        if names is None:
            others = (name for name in present if name not in self.keys)
            names = [name for name in others if holds_numbers(self._column(name))]
        seen, known = set(), set(present)
        if len(self.by) == len(self.frame) > 1 and known.isdisjoint(self.by):
            raise ValueError(
                f"no column {self.by[0]!r}: by takes the names of columns. If it holds a key for "
                "each row, add it to the frame as a column, and name that"
            )
        for name in [*self.keys, *names]:
            if name not in known:
                raise ValueError(_no_such_column(name, present))
            if name in seen:
                raise ValueError(f"column {name!r} is named twice among by, time and channels")
            seen.add(name)
        if not names:
            raise ValueError(
                "no channels: the frame needs a numeric column besides its by and time columns"
                if not is_nested(self.frame.to_native())
                else "the frame's cells are series, so each row is a path already: pass it to "
                "sigfast.signature or an estimator"
            )
        return names

    def _read_channel(self, name: str) -> Column:
        column = decoded(self._column(name))
        if not (column.dtype.is_numeric() or column.dtype == nw.Boolean):
            raise TypeError(
                f"channel {name!r} holds {_kind(column)}, not real numbers: convert it (in pandas, "
                "with pd.to_numeric), or name the other columns in channels"
            )
        return column

    def _read_key(self, name: str) -> Column:
        column = decoded(self._column(name), key=True)
        self._refuse_nulls(name, column)
        if not can_be_key(column):
            raise TypeError(
                f"column {name!r} holds {_kind(column)}, which cannot be sorted, so it cannot be "
                "a key in `by`: convert it to numbers or text"
            )
        return column

    def _read_times(self, name: str) -> tuple[Chunks, float | None]:
        """The time column as numbers, and for dates, how many of those make a second."""
        column = decoded(self._column(name))
        if not (column.dtype.is_numeric() or column.dtype in (nw.Datetime, nw.Date, nw.Duration)):
            raise TypeError(
                f"time column {name!r} holds {_kind(column)}: convert it to numbers or datetimes "
                "first (in pandas, with pd.to_datetime)"
            )
        # NaN is found later, at no cost: it does not rise.
        if column.null_count():
            self._refuse_nulls(name, column)
        is_wide = column.dtype.is_integer() and not fits_numpy(column)
        if is_wide and len(column) and max(-column.min(), column.max()) >= 2**63:
            raise ValueError(
                f"time column {name!r} holds numbers beyond 64 bits: subtract its least value"
            )
        return as_times(column), ticks_per_second(column)

    def _refuse_nulls(self, name: str, column: Column) -> None:
        if (row := first_null(column)) is not None:
            raise ValueError(
                f"column {name!r} has a null or NaN {self._place(row)}: correct it or drop the row"
            )

    def _refuse_repeat(self, row: int) -> None:
        self._refuse_nulls(self.time, decoded(self._column(self.time)))
        raise ValueError(
            f"time column {self.time!r} repeats {self._value(self.time, row)} "
            f"{self._place(row)}: drop or merge the repeats, or "
            + ("add to `by`" if self.by else "pass as `by`")
            + " the column that tells them apart"
        )

    def _value(self, name: str, row: int) -> Any:
        return take(self._column(name), np.array([row])).to_list()[0]

    def _row(self, position: int | np.intp) -> int:
        return int(self.groups.table_rows(np.array([position]))[0])

    def _place(self, row: int) -> str:
        return f"at row {row}, in {self._group(row)}" if self.by else f"at row {row}"

    def _group(self, row: int) -> str:
        group = ", ".join(f"{name}={self._value(name, row)!r}" for name in self.by)
        return group and f"the group {group}"


def as_list(argument: str, names: Columns) -> list[Any]:
    if names is None:
        return []
    if is_a(names, "polars", "Expr") or is_a(names, "pandas", "Grouper"):
        raise TypeError(
            f"{argument} takes the names of columns, got a {type(names).__name__}: add what it "
            "computes to the frame as a column, and name that"
        )
    return [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)


def _kind(column: Column) -> object:
    """Its type, in its own library's words where Narwhals has none."""
    native = column.to_native()
    if column.dtype != nw.Unknown:
        return column.dtype
    return native.type if column.implementation.is_pyarrow() else native.dtype


def _no_such_column(name: Hashable, columns: Iterable[Hashable]) -> str:
    near = near_names(name, columns)
    listed = ", ".join(map(repr, near or list(columns)[:20]))
    return f"no column {name!r}: " + (f"did you mean {listed}?" if near else f"there are {listed}")
