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

    def is_dated(name: Any, dtype: Any) -> bool:
        if dtype == nw.Unknown and is_a(frame, "pandas", "DataFrame"):
            return _is_pandas(frame[name], "PeriodDtype", "DatetimeTZDtype")
        return dtype in (nw.Datetime, nw.Date)

    schema = table.collect_schema()
    dated = [name for name, dtype in schema.items() if name not in by and is_dated(name, dtype)]
    return dated[0] if len(dated) == 1 else None


def calendar_times(column: Column, groups: Groups) -> Times:
    plain, native = decoded(column), column.to_native()
    values, zone = _as_numpy(plain, groups), getattr(plain.dtype, "time_zone", None)
    if zone is None:
        return Times(values)
    if column.dtype == nw.Unknown and _is_pandas(native, "DatetimeTZDtype"):  # of dateutil
        wall = groups.arrange(native.dt.tz_localize(None).to_numpy())
        return Times(values, wall - values, native.dt.tz)
    return Times(values, _as_numpy(_local_clock(plain), groups) - values, zone)


def in_type_of(column: Column, later: NDArray[Any]) -> Any:
    """As the frame's own kind of series. Datetimes with a zone come in UTC."""
    backend, native, dtype = column.implementation, column.to_native(), decoded(column).dtype
    if not dtype.is_temporal():
        return nw.new_series("time", later, backend=backend).to_native()
    ticks = later.astype(f"{later.dtype.kind}8[{getattr(dtype, 'time_unit', 'ms')}]")
    if backend.is_pandas_like():
        series = backend.to_native_namespace().Series(ticks)
        if _is_pandas(native, "PeriodDtype"):
            return series.dt.to_period(native.dt.freq)
        if getattr(dtype, "time_zone", None):
            series = series.dt.tz_localize("UTC").dt.tz_convert(native.dt.tz)
        return series if _is_pandas(native, "CategoricalDtype") else series.astype(native.dtype)
    instants = nw.new_series("time", ticks, backend=backend).to_native()
    return instants.cast(native.dtype if backend.is_polars() else decoded(column).to_native().type)


def _is_pandas(series: Any, *dtypes: str) -> bool:
    return is_a(getattr(series, "dtype", None), "pandas", *dtypes)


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
