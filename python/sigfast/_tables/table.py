"""A caller's frame, read as paths: its key, time and channel columns, checked and arranged."""

from collections.abc import Hashable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from difflib import get_close_matches
from numbers import Number
from typing import Any, TypeAlias

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from .groups import Indices, find_groups, first_stall
from .spans import LEAST_ROWS, map_spans

Columns: TypeAlias = str | Sequence[str] | None

# Rows whose times are converted at once, so that the temporaries stay in the cache.
_BLOCK = 1 << 16


class Table:
    """The columns that play each part, with `groups` telling which rows form each path."""

    def __init__(
        self, frame: Any, by: Columns, time: str | bool | None, channels: Columns, threads: int
    ) -> None:
        if isinstance(time, list | tuple):
            raise TypeError(f"time names one column, got {time!r}: combine them into one first")
        if hasattr(time, "__len__") and not isinstance(time, str):
            raise TypeError(f"time must be a column's name or True, got a {type(time).__name__}")
        self._threads = threads
        self.by = _as_list(by)
        self.time = None if time is None or isinstance(time, bool) else time
        self.keys = self.by if self.time is None else [*self.by, self.time]
        self.frame = _eager_frame(frame, self.keys)
        self.channels = self._choose_channels(channels)

        for name in self.by:
            self._refuse_nulls(name)
        times = None if self.time is None else self._read_times(self.time)
        keys = [self.frame.get_column(name) for name in self.by]
        self.groups = find_groups(keys, times, len(self.frame), threads)
        self._times = None if times is None else self.groups.arrange(times)
        if self._times is not None and self.groups.rows is not None:
            self._refuse_repeats(self._times)

    def values(self) -> list[NDArray[Any]]:
        """Each channel in arranged order, with NaN for null. Sorted floats are not copied."""
        columns = (self.frame.get_column(name) for name in self.channels)
        floats = [c if c.dtype in (nw.Float32, nw.Float64) else _as_float(c) for c in columns]
        # A column in several chunks, or in another order, has to be copied.
        with ThreadPoolExecutor(self._threads) as pool:
            each = pool.map if self._threads > 1 and len(self.frame) >= LEAST_ROWS else map
            return list(each(lambda column: self.groups.arrange(_with_nan(column)), floats))

    @property
    def has_dates(self) -> bool:
        return self.time is not None and self.frame.get_column(self.time).dtype.is_temporal()

    def clock(self, *, keep_origin: bool) -> NDArray[Any]:
        """The time channel. Dates become seconds since their group's start.

        So do huge integers, in their own unit, unless `keep_origin`: float64 cannot hold a count
        of nanoseconds since 1970, but it holds the differences.
        """
        times = self._times
        assert self.time is not None
        assert times is not None
        if times.dtype.kind == "f":
            return times
        if self.has_dates:
            unit = getattr(self.frame.get_column(self.time).dtype, "time_unit", "ms")
            per_second = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}[unit]
            return self._elapsed(times, per_second)
        starts = self.groups.starts
        extremes = times[np.concatenate([starts, starts + self.groups.lengths - 1])]
        if not keep_origin and (np.abs(extremes.astype(np.float64)) >= 2**52).any():
            return self._elapsed(times, 1.0)
        clock = np.empty(len(times))
        map_spans(lambda a, b: np.copyto(clock[a:b], times[a:b]), len(times), self._threads)
        return clock

    def key_rows(self, names: Sequence[str], positions: Indices) -> dict[str, Any]:
        """The named columns at these arranged positions, as the frame's own kind of series."""
        rows = self.groups.table_rows(positions)
        taken = {name: self.frame.get_column(name)[rows] for name in names}
        return {name: nw.maybe_reset_index(column).to_native() for name, column in taken.items()}

    def refuse_missing(self, columns: Sequence[NDArray[Any]]) -> None:
        """Raise for the first null, NaN or infinity in the channels and then the clock."""
        for name, values in zip([*self.channels, self.time], columns, strict=False):
            finite = np.isfinite(values)
            if not finite.all():
                position = finite.argmin()
                what = "a null or NaN" if np.isnan(values[position]) else "an infinite value"
                raise ValueError(
                    f"column {name!r} has {what} {self._place(self._row(position))}: "
                    "fill it or drop the row"
                ) from None

    def _elapsed(self, ticks: NDArray[Any], per_unit: float) -> NDArray[np.float64]:
        """Each tick less its group's first: subtracted in integers, then divided by `per_unit`."""
        ticks, starts = ticks.view(np.int64), self.groups.starts
        # A difference beyond 2^63 wraps to the right unsigned value, which converts more slowly.
        wraps = (ticks[starts + self.groups.lengths - 1] - ticks[starts] < 0).any()
        elapsed = np.empty(len(ticks))

        def convert(begin: int, end: int) -> None:
            for low in range(begin, end, _BLOCK):
                high = min(low + _BLOCK, end)
                first, last = np.searchsorted(starts, [low, high - 1], side="right")
                edges = np.concatenate([[low], starts[first:last], [high]])
                passed = np.repeat(ticks[starts[first - 1 : last]], edges[1:] - edges[:-1])
                np.subtract(ticks[low:high], passed, out=passed)
                elapsed[low:high] = passed.view(np.uint64) if wraps else passed
                if per_unit != 1:
                    elapsed[low:high] /= per_unit

        map_spans(convert, len(ticks), self._threads)
        return elapsed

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
        column = self.frame.get_column(name)
        if column.dtype != nw.Object:
            return column.dtype.is_numeric()
        values = column.drop_nulls().head(100).to_list()
        return any(isinstance(value, Number) and not isinstance(value, bool) for value in values)

    def _read_times(self, name: str) -> NDArray[Any]:
        """The time column as numbers: dates in ticks of their own unit, which is exact."""
        column = self.frame.get_column(name)
        dtype = column.dtype
        if not (dtype.is_numeric() or dtype in (nw.Datetime, nw.Date, nw.Duration)):
            raise TypeError(
                f"time column {name!r} holds {dtype}: convert it to numbers or datetimes first "
                "(in pandas, with pd.to_datetime)"
            )
        if dtype.is_float():
            if column.null_count():
                self._refuse_nulls(name)
            return column.to_numpy()
        self._refuse_nulls(name)
        if dtype == nw.Date:
            column = column.cast(nw.Datetime("ms"))
        if dtype.is_temporal() or dtype.is_integer():
            return (column if dtype in (nw.Int64, nw.UInt64) else column.cast(nw.Int64)).to_numpy()
        return _as_float(column).to_numpy()

    def _refuse_nulls(self, name: str) -> None:
        column = self.frame.get_column(name)
        if column.null_count():
            missing = column.is_null()
        elif not (column.dtype.is_float() and (missing := column.is_nan()).any()):
            return
        place = self._place(int(missing.to_numpy().argmax()))
        raise ValueError(f"column {name!r} has a null or NaN {place}: fill it or drop the row")

    def _refuse_repeats(self, times: NDArray[Any]) -> None:
        assert self.time is not None
        position = first_stall(times, self.groups.starts, self._threads)
        if position is not None:
            self._refuse_nulls(self.time)  # NaN does not rise either.
            row = self._row(position)
            raise ValueError(
                f"time column {self.time!r} repeats {self.frame.get_column(self.time)[row]} "
                f"{self._place(row)}: drop or merge the repeats, or "
                + ("add to `by`" if self.by else "pass as `by`")
                + " the column that tells them apart"
            )

    def _row(self, position: int | np.intp) -> int:
        return int(self.groups.table_rows(np.array([position]))[0])

    def _place(self, row: int) -> str:
        keys = ((name, self.frame.get_column(name)[row : row + 1].to_list()[0]) for name in self.by)
        group = ", ".join(f"{name}={value!r}" for name, value in keys)
        return f"at row {row}, in the group {group}" if group else f"at row {row}"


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
    folded = {column: str(column).casefold() for column in columns}
    close = get_close_matches(str(name).casefold(), folded.values())
    near = [
        column for match in dict.fromkeys(close) for column in folded if folded[column] == match
    ]
    listed = ", ".join(map(repr, near or list(folded)[:20]))
    return f"no column {name!r}: " + (f"did you mean {listed}?" if near else f"there are {listed}")


def _with_nan(column: nw.Series[Any]) -> NDArray[Any]:
    values = column.to_numpy()
    # Before 2.2, pandas gives objects for a nullable column.
    return column.to_native().to_numpy(float, na_value=np.nan) if values.dtype == object else values


def _as_float(column: nw.Series[Any]) -> nw.Series[Any]:
    if column.dtype.is_integer() and not column.null_count():
        return column  # The kernel converts it; PyArrow would refuse to round one above 2^53.
    return column.cast(nw.Float64)
