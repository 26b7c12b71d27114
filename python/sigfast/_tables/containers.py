"""Whatever holds a table, as an eager frame in which the keys and the time are columns."""

import sys
from collections.abc import Sequence
from typing import Any

import narwhals as nw

from .._names import numbered
from .._transforms.containers import is_a, is_dask_frame

# The name of a lone column that has none.
_UNNAMED = "value"


def eager_frame(
    frame: Any, by: Sequence[Any], time: Any, channels: Sequence[Any] | None
) -> tuple[nw.DataFrame[Any], Any]:
    """The frame, and the name of its time column, or None."""
    if is_dask_frame(frame):
        raise TypeError(
            "frame is a Dask frame: pass frame.compute(), or if each group lies within one "
            "partition, call this function on each with frame.map_partitions"
        )
    if type(frame).__name__.endswith("GroupBy"):
        raise TypeError("frame is grouped already: pass the table itself, and its keys as `by`")
    frame = _as_table(frame)
    time = None if isinstance(time, bool) else time
    if is_a(frame, "pandas", "DataFrame"):
        frame, time = _with_index_as_columns(frame, by, time)
    if hasattr(time, "__len__") and not isinstance(time, str):
        raise TypeError(
            f"time must be a column's name or True, got a {type(time).__name__}: "
            "time names one column, so put the times in the frame, as a single column"
        )
    if is_a(frame, "polars", "LazyFrame"):
        frame = _collected(frame, None if channels is None else [*by, time, *channels])

    table = nw.from_native(frame, pass_through=True)
    if isinstance(table, nw.LazyFrame):
        raise TypeError("frame is lazy: collect it first")
    if not isinstance(table, nw.DataFrame):
        raise TypeError(
            f"frame must be a pandas or Polars DataFrame or a PyArrow Table, got "
            f"{type(frame).__name__}: for arrays, use sigfast.signature"
        )
    return table, time


def _as_table(frame: Any) -> Any:
    if is_a(frame, "pandas", "Series") or is_a(frame, "polars", "Series"):
        return frame.to_frame(_UNNAMED) if frame.name in (None, "") else frame.to_frame()
    if is_a(frame, "pyarrow", "Array", "ChunkedArray"):
        return sys.modules["pyarrow"].table({_UNNAMED: frame})
    if is_a(frame, "pyarrow", "RecordBatch", "RecordBatchReader"):
        return sys.modules["pyarrow"].table(frame)
    return frame


def _with_index_as_columns(frame: Any, by: Sequence[Any], time: Any) -> tuple[Any, Any]:
    if isinstance(time, str) and time == "index" and frame.index.names == [None]:
        time = time if "index" in frame.columns else frame.index.rename("index")
    if is_a(time, "pandas", "Index") and time.nlevels == 1 and len(time) == len(frame):
        index, frame = time, frame.copy(deep=False)
        name = "time" if index.name is None else index.name
        time = numbered(map(str, [*frame.columns, name]))[-1] if name in frame.columns else name
        frame[time] = index.array
    keys = [*by, time] if time is None or isinstance(time, str | int) else by
    levels = [key for key in keys if key is not None and key in frame.index.names]
    levels = [key for key in dict.fromkeys(levels) if key not in frame.columns]
    return frame.reset_index(levels) if levels else frame, time


def _collected(frame: Any, wanted: Sequence[Any] | None) -> Any:
    """Only the `wanted` columns, unless one is missing: its refusal lists all that there are."""
    names = frame.collect_schema().names()
    if wanted and all(name is None or name in names for name in wanted):
        # By position, since Polars takes a name such as `^t$` for a pattern.
        places = [place for place, name in enumerate(names) if name in wanted]
        frame = frame.select(sys.modules["polars"].nth(places))
    return frame.collect()
