"""From what other libraries hold series in, to numbers and the names of their channels."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from ..._learning.caller import warn
from ..._learning.channels import Names, column_names
from ..._messages import listed
from ..._tables.calendar_search import find_calendar
from ..._tables.calendars import Times
from ..._tables.columns import decoded, holds_numbers
from ..._transforms import refuse_table_parts
from ..._transforms.containers import is_a, is_dask_frame
from ..._transforms.keyed_paths import KeyedPaths
from ..._transforms.panels import is_nested, is_panel, nested_paths, panel_paths

_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d|\d{4}(-\d\d$|[- ]?[QW]\d)|\d\d?:\d\d")
_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T]\d\d:\d\d(:\d\d)?)?)?$")


def listed_series(data: Any, name: str) -> tuple[Sequence[Any], bool, Names]:
    """Each series, whether there was just one and no list, and any names that they share."""
    refuse_table_parts(data, name)
    if isinstance(data, Mapping | Iterator):
        wanted = f"list({name}.values())" if isinstance(data, Mapping) else f"list({name})"
        raise ValueError(f"{name} is a {type(data).__name__}; if it holds series, pass {wanted}")
    if is_dask_frame(data):
        data = data.compute()
    if is_panel(data):
        return panel_paths(data), False, column_names(data)
    if is_nested(data):
        return nested_paths(data, name), False, column_names(data)
    listing = isinstance(data, list | tuple)
    if not listing and getattr(data, "ndim", 0) != 3:
        return [data], True, None
    if not len(data):
        raise ValueError(f"{name} is empty; give at least one row")
    if listing and np.isscalar(data[0]):
        return [data], True, None
    return data, False, data.channel_names if isinstance(data, KeyedPaths) else None


def positions(wanted: list[str], names: Sequence[Any], label: str) -> list[int]:
    if missing := [name for name in wanted if name not in names]:
        raise ValueError(
            f"{label} lacks {listed(missing)}; it has {listed(names)}. Rename its columns, or "
            "pass a plain array, whose channels are matched by position"
        )
    return [names.index(name) for name in wanted]


def frame_numbers(item: Any, label: str, names: Names) -> tuple[Any, Names]:
    """The numbers of a data frame, in the order of `names`, or of a column. All else is let by."""
    native = item.compute() if is_dask_frame(item) else item
    frame = nw.from_native(native, allow_series=True, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, nw.Series):  # Whose name may well be that of the series, not the channel.
        _check_times(frame.to_frame(), label)
        own = [frame.name] if isinstance(frame.name, str) and frame.name else None
        return _numbers(frame, label), names or own
    if not isinstance(frame, nw.DataFrame):
        return item, names
    _check_times(frame, label)
    if names is not None and all(isinstance(column, str) for column in frame.columns):
        columns = [frame.columns[place] for place in positions(names, frame.columns, label)]
    else:
        columns = [column for column in frame.columns if not _is_label(frame.get_column(column))]
    if not columns:
        raise ValueError(f"{label} has no rows, or no column of numbers")
    values = np.column_stack([_numbers(frame.get_column(column), label) for column in columns])
    return values, columns if all(isinstance(column, str) for column in columns) else names


def frame_times(item: Any) -> Times | None:
    """The dates of a data frame or of a column's index, if it has any and they rise."""
    frame = nw.from_native(item, allow_series=True, pass_through=True)
    if isinstance(frame, nw.Series):
        frame = frame.to_frame()
    times = _times(frame) if isinstance(frame, nw.DataFrame) else None
    return times if times is not None and (times.values[1:] > times.values[:-1]).all() else None


def _is_numeric(column: nw.Series[Any]) -> bool:
    return holds_numbers(column) or decoded(column.head(0)).dtype == nw.Boolean


def _is_label(column: nw.Series[Any]) -> bool:
    """Whether it says when a row was taken, or which series this is."""
    if _is_numeric(column):
        return False
    if column.dtype.is_temporal() or len(column) == 0:
        return True
    return bool(_DATE.match(str(column[0]))) or decoded(column, key=True).n_unique() == 1


def _numbers(column: nw.Series[Any], label: str) -> Any:
    if not _is_numeric(column):
        raise ValueError(
            f"the column {column.name!r} of {label} holds {column.dtype}, not numbers; convert "
            "or drop it, or, if it tells series apart, pass it as `by` to sigfast.frames.forecast"
        )
    return decoded(column).cast(nw.Float64).to_numpy()


def _check_times(frame: nw.DataFrame[Any], label: str) -> None:
    """Rows are read as given, one step apart, so dates that disagree must not pass unseen."""
    times = _times(frame)
    if times is None or len(times) < 2 or np.isnat(times.values).any():
        return
    way_out = "sort it by time, or let sigfast.frames.forecast do so and tell its series apart"
    if times.values[-1] < times.values[0]:
        raise ValueError(f"{label} has its newest rows first; {way_out}")
    if len(back := np.flatnonzero(times.values[1:] <= times.values[:-1])):
        warn(f"the times of {label} repeat or go back at row {back[0] + 1}; {way_out}")
    elif calendar := find_calendar(times):
        skips = np.flatnonzero(np.diff(calendar.places(times)) > 1.5)
        if len(skips):
            warn(
                f"the times of {label} skip at row {skips[0] + 1}, which shifts any season; "
                "sigfast.frames.forecast puts absent rows back"
            )


def _times(frame: nw.DataFrame[Any]) -> Times | None:
    """Those of the index, or else of the first column of dates."""
    index: Any = nw.maybe_get_index(frame)
    if is_a(index, "pandas", "DatetimeIndex", "PeriodIndex"):
        frame = nw.from_native(index.to_frame(index=False, name="time"), eager_only=True)
    found = (_column_times(frame.get_column(name)) for name in frame.columns if len(frame))
    return next((times for times in found if times is not None), None)


def _column_times(column: nw.Series[Any]) -> Times | None:
    native = column.to_native()
    if is_a(getattr(native, "dtype", None), "pandas", "PeriodDtype"):
        return Times(_ticks(native.dt.start_time))
    if isinstance(column.dtype, nw.Datetime) and column.dtype.time_zone:
        instants = _ticks(column.dt.convert_time_zone("UTC").dt.replace_time_zone(None))
        return Times(instants, _ticks(column.dt.replace_time_zone(None)) - instants)
    if column.dtype in (nw.Datetime, nw.Date):
        return Times(_ticks(column))
    if column.dtype == nw.String and _ISO_DATE.match(str(column[0])):
        try:
            return Times(np.array(column.to_list(), "M8[us]"))
        except (TypeError, ValueError):
            return None
    return None


def _ticks(column: Any) -> NDArray[np.datetime64]:
    return np.asarray(column.to_numpy(), "M8[us]")
