"""A caller's frame, read as the series to forecast."""

import warnings
from typing import Any

import numpy as np

from .._transforms import thread_count
from .columns import holds_numbers
from .containers import eager_frame
from .frame_times import calendar_times, evident_time
from .histories import Histories, find_histories, helpful_columns
from .table import Columns, Table, as_list


def frame_histories(
    frame: Any, target: Any, time: Any, by: Columns, channels: Columns, *, fill: bool
) -> tuple[Table, Histories]:
    """The arguments are those of `frames.forecast`. Every group gives a series."""
    if not isinstance(target, str | int):
        raise TypeError(f"target must be one column's name, got a {type(target).__name__}")
    keys = as_list("by", by)
    time = evident_time(frame, keys) if time is None else time
    named: list[Any] | None = None if channels is None else [target, *as_list("channels", channels)]
    eager, time = eager_frame(frame, keys, time, named)
    if named is None:
        others = (name for name in eager.columns if name not in (*keys, time))
        named = [target, *(name for name in others if holds_numbers(eager.get_column(name)))]
    table = Table(eager.to_native(), keys, time, list(dict.fromkeys(named)), thread_count(None))
    groups = table.groups
    if not len(groups.lengths):
        raise ValueError("the table has no rows")

    points = table.points(keep_origin=True).read(0, len(eager))
    columns = dict(zip(map(str, table.channels), points, strict=False))
    if fill:
        table.filled([points[0]], 0, "previous")  # Refuses a series without any reading.
        points = [np.where(np.isnan(values), 0, values) for values in points]
    table.refuse_missing(points, windows=True)
    if channels is None:
        columns = helpful_columns(columns, groups, [])
    times = None if time is None else calendar_times(eager.get_column(time), groups)
    histories = find_histories(columns, groups, times, table.group_name, [])
    if uneven := [place for place, one in enumerate(histories.series) if not one.is_regular]:
        where = table.group_name(int(histories.lasts[uneven[0]]))
        warnings.warn(
            f"the times in {time!r} keep to no calendar{where and f' in {where}'}, so the rows "
            "were taken as evenly spaced. To forecast in real time, resample them first",
            stacklevel=3,
        )
    return table, histories
