"""A caller's frame, read as paths: its key, time and channel columns, checked and arranged."""

from collections.abc import Hashable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from numbers import Number
from typing import Any, TypeAlias

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from .._names import near_names
from .._spans import SPAN
from .._transforms.missing import Method, fill_gaps
from .chunks import Chunks
from .groups import Indices, find_groups, first_stall
from .points import Elapsed, Points

Columns: TypeAlias = str | Sequence[str] | None


class Table:
    """The columns that play each part, with `groups` telling which rows form each path."""

    def __init__(
        self, frame: Any, by: Columns, time: str | bool | None, channels: Columns, threads: int
    ) -> None:
        if hasattr(time, "__len__") and not isinstance(time, str):
            raise TypeError(
                f"time must be a column's name or True, got a {type(time).__name__}: "
                "time names one column, so combine several into one first"
            )
        self._threads = threads
        self.by = _as_list(by)
        self.time = None if time is None or isinstance(time, bool) else time
        self.keys = self.by if self.time is None else [*self.by, self.time]
        self.frame = _eager_frame(frame, self.keys)
        self.channels = self._choose_channels(channels)

        for name in self.by:
            self._refuse_nulls(name)
        times = None if self.time is None else self._read_times(self.time)
        keys = [self._column(name) for name in self.by]
        self.groups = find_groups(keys, times, len(self.frame), threads)
        self._times = None if times is None else self._arranged(times)
        if self._times is not None and self.groups.rows is not None:
            self._refuse_repeats(self._times)

    @property
    def has_dates(self) -> bool:
        return self.time is not None and self._column(self.time).dtype.is_temporal()

    def points(self, *, keep_origin: bool) -> Points:
        """The channels and then the time, in arranged order, with NaN for null.

        Dates become seconds since their group's start. Integer times too large for float64 count
        from there as well, in their own unit, unless `keep_origin`.
        """
        numbers = [Chunks.of(_as_numbers(self._column(name))) for name in self.channels]
        many = self.groups.rows is not None and len(self.frame) >= SPAN
        with ThreadPoolExecutor(self._threads) as pool:
            columns = list((pool.map if many else map)(self._arranged, numbers))
        clock = [] if self._times is None else [self._clock(self._times, keep_origin)]
        return Points([*columns, *clock], self._threads)

    def key_rows(self, names: Sequence[str], positions: Indices) -> dict[str, Any]:
        """The named columns at these arranged positions, as the frame's own kind of series."""
        rows = self.groups.table_rows(positions)
        taken = {name: self._column(name)[rows] for name in names}
        return {name: nw.maybe_reset_index(column).to_native() for name, column in taken.items()}

    def ids(self, positions: Indices) -> list[Hashable] | None:
        """The groups' keys at these arranged positions: tuples, if `by` names several columns."""
        rows = self.groups.table_rows(positions)
        keys = [self._column(name)[rows].to_list() for name in self.by]
        return None if not keys else keys[0] if len(keys) == 1 else list(zip(*keys, strict=True))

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

    def _column(self, name: str) -> nw.Series[Any]:
        """Under a plain name: Polars takes one such as `^t$` for a pattern."""
        return self.frame.get_column(name).alias("values")

    def _arranged(self, column: Chunks) -> Chunks:
        return column if self.groups.rows is None else Chunks([self.groups.arrange(column[:])])

    def _clock(self, times: Chunks, keep_origin: bool) -> Chunks | Elapsed:
        assert self.time is not None
        starts, lengths = self.groups.starts, self.groups.lengths
        if self.has_dates:
            unit = getattr(self._column(self.time).dtype, "time_unit", "ms")
            return Elapsed(times, starts, lengths, {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[unit])
        if times.dtype.kind == "f" or keep_origin:
            return times
        extremes = np.concatenate([times.take(starts), times.take(starts + lengths - 1)])
        huge = (np.abs(extremes.astype(np.float64)) >= 2**52).any()
        return Elapsed(times, starts, lengths, 1) if huge else times

    def _choose_channels(self, channels: Columns) -> list[str]:
        schema = self.frame.schema
        if channels is None:
            names = [name for name in schema if name not in self.keys and self._has_numbers(name)]
        else:
            names = _as_list(channels)
        seen = set()
        for name in [*self.keys, *names]:
            if name not in schema:
                raise ValueError(_no_such_column(name, schema))
            if name in seen:
                raise ValueError(f"column {name!r} is named twice among by, time and channels")
            seen.add(name)
        if not names:
            raise ValueError(
                "no channels: the frame needs a numeric column besides its by and time columns"
                if channels is None
                else "channels is empty: name a column, or pass None for all the numeric ones"
            )
        for name in names:
            if not (schema[name].is_numeric() or schema[name] == nw.Boolean):
                raise TypeError(
                    f"channel {name!r} holds {schema[name]}, not numbers: convert it (in pandas, "
                    "with pd.to_numeric), or name the other columns in channels"
                )
        return names

    def _has_numbers(self, name: str) -> bool:
        """Also as Python objects, which `replace(-200, pd.NA)` leaves: never to be passed over."""
        column = self._column(name)
        if column.dtype != nw.Object:
            return column.dtype.is_numeric()
        values = column.drop_nulls().head(100).to_list()
        return any(isinstance(value, Number) and not isinstance(value, bool) for value in values)

    def _read_times(self, name: str) -> Chunks:
        """The time column as numbers: dates in ticks of their own unit, which is exact."""
        column = self._column(name)
        dtype = column.dtype
        if not (dtype.is_numeric() or dtype in (nw.Datetime, nw.Date, nw.Duration)):
            raise TypeError(
                f"time column {name!r} holds {dtype}: convert it to numbers or datetimes first "
                "(in pandas, with pd.to_datetime)"
            )
        if dtype.is_float():
            if column.null_count():
                self._refuse_nulls(name)
            return Chunks.of(column)
        self._refuse_nulls(name)
        if dtype == nw.Date:
            column = column.cast(nw.Datetime("ms"))
        if dtype.is_temporal() or dtype.is_integer():
            return Chunks.of(column if dtype in (nw.Int64, nw.UInt64) else column.cast(nw.Int64))
        return Chunks.of(column.cast(nw.Float64))

    def _refuse_nulls(self, name: str) -> None:
        column = self._column(name)
        if column.null_count():
            missing = column.is_null()
        elif not (column.dtype.is_float() and (missing := column.is_nan()).any()):
            return
        place = self._place(int(missing.to_numpy().argmax()))
        raise ValueError(f"column {name!r} has a null or NaN {place}: correct it or drop the row")

    def _refuse_repeats(self, times: Chunks) -> None:
        assert self.time is not None
        position = first_stall(times, self.groups.starts, self._threads)
        if position is not None:
            self._refuse_nulls(self.time)  # NaN does not rise either.
            row = self._row(position)
            raise ValueError(
                f"time column {self.time!r} repeats {self._column(self.time)[row]} "
                f"{self._place(row)}: drop or merge the repeats, or "
                + ("add to `by`" if self.by else "pass as `by`")
                + " the column that tells them apart"
            )

    def _row(self, position: int | np.intp) -> int:
        return int(self.groups.table_rows(np.array([position]))[0])

    def _place(self, row: int) -> str:
        return f"at row {row}, in {self._group(row)}" if self.by else f"at row {row}"

    def _group(self, row: int) -> str:
        keys = ((name, self._column(name)[row : row + 1].to_list()[0]) for name in self.by)
        group = ", ".join(f"{name}={value!r}" for name, value in keys)
        return group and f"the group {group}"


def _as_list(names: Columns) -> list[Any]:
    if names is None:
        return []
    return [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)


def _eager_frame(frame: Any, keys: Sequence[str]) -> nw.DataFrame[Any]:
    if nw.dependencies.is_pandas_dataframe(frame):
        levels = [name for name in keys if name in frame.index.names and name not in frame.columns]
        frame = frame.reset_index(levels) if levels else frame
    table = nw.from_native(frame, pass_through=True)
    if isinstance(table, nw.LazyFrame):
        raise TypeError("frame is lazy: collect it first")
    if not isinstance(table, nw.DataFrame):
        raise TypeError(
            f"frame must be a pandas or Polars DataFrame or a PyArrow Table, got "
            f"{type(frame).__name__}: for arrays, use sigfast.signature"
        )
    return table


def _no_such_column(name: Hashable, columns: Iterable[Hashable]) -> str:
    near = near_names(name, columns)
    listed = ", ".join(map(repr, near or list(columns)[:20]))
    return f"no column {name!r}: " + (f"did you mean {listed}?" if near else f"there are {listed}")


def _as_numbers(column: nw.Series[Any]) -> nw.Series[Any]:
    if column.dtype in (nw.Float32, nw.Float64):
        return column
    if column.dtype.is_integer() and not column.null_count():
        return column  # NumPy converts it; PyArrow would refuse to round one above 2^53.
    return column.cast(nw.Float64)
