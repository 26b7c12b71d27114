"""A time that stands on several rows of one series: refused, or made one row."""

from typing import NoReturn

import numpy as np
import polars as pl

from .._messages import UserError, count, quoted
from .._reading import Request
from .groups import Groups
from .recording import Recording

_VALUE = pl.col("value")
_MERGES = {
    "mean": _VALUE.mean(),
    "sum": pl.when(_VALUE.count() > 0).then(_VALUE.sum()),
    "first": _VALUE.drop_nulls().first(),
    "last": _VALUE.drop_nulls().last(),
}


def refuse_repeat(recording: Recording, position: int, request: Request) -> NoReturn:
    readings = recording.readings
    time = readings.time
    assert time is not None
    column = "with the column" if readings.likely_id is None else f"{quoted(readings.likely_id)},"
    by = f"--by {column} {'that' if readings.likely_id is None else 'which'} tells the series apart"
    if request.shape == "paths" and request.target and not request.by:
        by += " (`fit --window` takes only one series)"
    ways = [by, "--repeats mean (or first, last or sum) to make such rows one"]
    if isinstance(time.dtype, pl.Datetime) and (time == time.dt.truncate("1d")).all():
        finer = "day" if (time.dt.day() == 1).all() and time.n_unique() > 1 else "time of day"
        ways.append(f"a second --time with the {finer}")
    elif isinstance(time.dtype, pl.Datetime) and time.dtype.time_zone is None:
        ways.append("--timezone with a name such as Europe/Berlin if the clocks went back")
    if not request.time:
        ways.append("--no-time to keep the file's order")
    raise UserError(
        f"the time {recording.time_text(position)} is repeated in column "
        + quoted(readings.names.time)
        + (f" for {recording.group_name(position)}" if readings.ids else "")
        + f". Pass {', or '.join(ways)}"
    )


def merge_repeats(recording: Recording, method: str, notes: list[str]) -> Recording:
    """`first` and `last` go by the order of the file, and pass over missing readings."""
    readings, groups = recording.readings, recording.groups
    assert readings.time is not None
    is_first = np.append(True, np.diff(readings.time.to_physical().to_numpy()) != 0)
    is_first[groups.starts] = True
    runs, firsts = np.cumsum(is_first), np.flatnonzero(is_first)
    order = np.lexsort((groups.table_rows(np.arange(len(runs))), runs))
    example = recording.time_text(int(is_first.argmin()))

    def merged(column: pl.Series, how: str) -> pl.Series:
        rows = pl.DataFrame({"value": column.gather(order), "run": runs})
        by_run = rows.group_by("run", maintain_order=True)
        return by_run.agg(_MERGES[how].alias("merged"))["merged"]

    channels = [merged(column, method) for column in readings.channels]
    # A group's label is the same on each of its rows, and must not be added up.
    is_label = bool(readings.ids) and readings.names.target not in readings.names.channels
    how = "first" if readings.classes is not None else "mean" if is_label else method
    target = None if readings.target is None else merged(readings.target, how)
    readings.replace_columns(lambda column: column.gather(firsts))
    readings.channels, readings.target = channels, target
    notes.append(
        f"Merged {count(len(runs) - len(firsts), 'repeat')} of a time, such as {example}, "
        f"by taking the {method}."
    )
    return Recording(
        readings,
        Groups(np.add.reduceat(is_first, groups.starts, dtype=np.intp), groups.table_rows(firsts)),
    )
