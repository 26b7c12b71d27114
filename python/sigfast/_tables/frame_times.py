"""A frame's time column as the calendars take it, and later times in that column's own type."""

from collections.abc import Sequence
from typing import Any

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from .._transforms.containers import is_a
from .calendars import Times
from .columns import Column, as_times, decoded
from .groups import Groups


def evident_time(frame: Any, by: Sequence[Any]) -> Any:
    """As `time` would name it: a pandas index of dates, or else the only column of them."""
    if is_a(getattr(frame, "index", None), "pandas", "MultiIndex"):
        levels = frame.index.to_frame(index=False)
        if None not in frame.index.names and (level := evident_time(levels, by)) is not None:
            return level
    elif is_a(getattr(frame, "index", None), "pandas", "DatetimeIndex", "PeriodIndex"):
        return frame.index
    table = nw.from_native(frame, pass_through=True)
    if not isinstance(table, nw.DataFrame | nw.LazyFrame):
        return None
    schema = table.collect_schema()
    dated = [
        name
        for name, dtype in schema.items()
        if name not in by and (dtype in (nw.Datetime, nw.Date) or _holds_periods(frame, name))
    ]
    return dated[0] if len(dated) == 1 else None


def calendar_times(column: Column, groups: Groups) -> Times:
    column = decoded(column)
    values = _as_numpy(column, groups)
    zone = getattr(column.dtype, "time_zone", None)
    if zone is None:
        return Times(values)
    return Times(values, _as_numpy(_local_clock(column), groups) - values, zone)


def in_type_of(column: Column, later: NDArray[Any]) -> Any:
    """As the frame's own kind of series. Datetimes with a zone come in UTC."""
    backend, native, dtype = column.implementation, column.to_native(), decoded(column).dtype
    if not dtype.is_temporal():
        return nw.new_series("time", later, backend=backend).to_native()
    ticks = later.astype(f"{later.dtype.kind}8[{getattr(dtype, 'time_unit', 'ms')}]")
    if backend.is_pandas_like():
        series = backend.to_native_namespace().Series(ticks)
        if is_a(native.dtype, "pandas", "PeriodDtype"):
            return series.dt.to_period(native.dt.freq)
        if getattr(dtype, "time_zone", None):
            series = series.dt.tz_localize("UTC").dt.tz_convert(native.dt.tz)
        return (
            series
            if is_a(native.dtype, "pandas", "CategoricalDtype")
            else series.astype(native.dtype)
        )
    instants = nw.new_series("time", ticks, backend=backend).to_native()
    return instants.cast(native.dtype if backend.is_polars() else decoded(column).to_native().type)


def _holds_periods(frame: Any, name: Any) -> bool:
    return is_a(frame, "pandas", "DataFrame") and is_a(frame[name].dtype, "pandas", "PeriodDtype")


def _as_numpy(column: Column, groups: Groups) -> NDArray[Any]:
    values = groups.arrange(as_times(column)[:])
    if not column.dtype.is_temporal():
        return values
    kind = "m" if column.dtype == nw.Duration else "M"
    return np.asarray(values, f"{kind}8[{getattr(column.dtype, 'time_unit', 'ms')}]")


def _local_clock(column: Column) -> Column:
    if not column.implementation.is_pyarrow():
        return column.dt.replace_time_zone(None)
    import pyarrow.compute as pc

    local: Column = nw.from_native(pc.local_timestamp(column.to_native()), series_only=True)
    return local
