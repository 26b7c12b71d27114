"""Signatures and forecasts of long tables, in pandas, Polars or PyArrow: a row per point."""

from typing import Any, Literal, cast

import narwhals as nw
import numpy as np
from narwhals.typing import IntoDataFrameT
from numpy.typing import NDArray

from ._names import numbered, word_names
from ._tables.frame_histories import frame_histories
from ._tables.frame_times import in_type_of
from ._tables.groups import window_starts
from ._tables.table import Columns, Table
from ._transforms import NotFiniteError, thread_count
from ._transforms.columns import column_signatures
from ._transforms.keyed_paths import KeyedPaths
from ._transforms.missing import Method, check_method
from ._transforms.request import window_count

__all__ = ["KeyedPaths", "forecast", "signature", "to_paths"]


def signature(
    frame: IntoDataFrameT,
    m: int,
    *,
    by: Columns = None,
    time: str | bool | None = None,
    channels: Columns = None,
    window: int | None = None,
    step: int = 1,
    log: bool = False,
    basepoint: bool = False,
    lead_lag: bool = False,
    fill: Method | None = None,
    n_jobs: int | None = None,
) -> IntoDataFrameT:
    """The signature of each group of rows, or of each sliding window within a group.

    Parameters
    ----------
    frame
        A pandas or Polars DataFrame or Series, or a PyArrow Table; a LazyFrame is collected. It
        is fastest when each group's rows are together and in time order, since its float columns
        are then read in place.
    m
        The order: words of length 1 to `m`.
    by
        The column or columns that tell one path from another. None: the table is one path.
    time
        A column of numbers or datetimes, which orders each group's rows and becomes the last
        channel; datetimes count in seconds since the path's (or window's) start. True keeps the
        rows' order and adds time running evenly from 0 to 1. None keeps it and adds nothing.
        In pandas, also the name of an index level, or `frame.index` itself.
    channels
        The columns that are the path's coordinates. By default, the other numeric columns.
    window, step
        Take every `step`-th run of `window` rows within each group, instead of the whole group.
        A group shorter than the window gives no row.
    log
        Give the log-signature, in the "words" basis: the same information in fewer columns.
    fill
        How to fill a channel's nulls and NaNs within each group: "linear" joins its neighbouring
        readings with a line, in real time if there is a time column, and "previous" repeats the
        last one. Windows take only "previous". None refuses them.
    basepoint, lead_lag, n_jobs
        As in `sigfast.signature`. Lead-lag does not double the time column.

    Returns
    -------
    The same kind of frame, sorted by its keys: the `by` columns; with `window`, the window's
    last time (without a time column, `row`, the position of its last row in `frame`); then a
    column per word, named like `S(price*time)`.

    Raises
    ------
    ValueError
        For a null that is not filled, or a time repeated within a group, by column and group.
    """
    if window is None and step != 1:
        raise ValueError(f"step={step!r} moves a window: pass window too")
    if fill is not None:
        check_method("fill", fill, windows=window is not None)
    table = Table(frame, by, time, channels, thread_count(n_jobs))
    groups, points = table.groups, table.points(keep_origin=basepoint)

    def read(low: int, high: int) -> list[NDArray[Any]]:
        columns = points.read(low, high)
        return columns if fill is None else table.filled(columns, low, fill)

    try:
        values = column_signatures(
            read,
            groups.lengths,
            m,
            window=window,
            step=step,
            log=log,
            time=time is True,
            basepoint=basepoint,
            lead_lag=lead_lag,
            clock="relative" if table.has_dates else table.time is not None,
            n_jobs=n_jobs,
        )
    except NotFiniteError as error:
        position = groups.starts[error.path] + error.point
        table.refuse_missing(points.read(position, position + 1), position, windows=bool(window))
        raise

    if window is None:
        keys = table.key_rows(table.by, groups.starts)
    else:
        ends = window_starts(groups.lengths, window, step) + (window - 1)
        keys = table.key_rows(table.keys, ends)
        if table.time is None:
            keys[numbered([*table.by, "row"])[-1]] = groups.table_rows(ends)
    time_name = time is True if table.time is None else str(table.time)
    names = word_names(table.channels, m, time=time_name, lead_lag=lead_lag, log=log)
    result = _new_frame(table, keys, names, values)
    if groups.ranks is not None:
        counts = 1 if window is None else window_count(groups.lengths, (window, step))
        order = np.argsort(np.repeat(groups.ranks, counts), kind="stable")
        result = nw.maybe_reset_index(result[order])
    return cast("IntoDataFrameT", result.to_native())


def to_paths(
    frame: IntoDataFrameT,
    *,
    by: Columns,
    time: str | bool | None = None,
    channels: Columns = None,
    fill: Method | None = None,
) -> tuple[IntoDataFrameT, KeyedPaths]:
    """Cut a long table into the list of paths that the estimators take.

    The arguments are those of `signature`. Where `time` puts a time channel in the paths, give
    the estimator `time=False`, or it adds an even one of its own.

    Returns
    -------
    keys
        The same kind of frame, with the `by` columns and a row per group, sorted.
    paths
        For each row of `keys`, an array `(length, channels)`. They share no memory with `frame`.
        The list also carries the keys and the channels' names, by which the estimators pair it
        with a target indexed by key, and notice other columns at `predict`.
    """
    if fill is not None:
        check_method("fill", fill)
    table = Table(frame, by, time, channels, thread_count(None))
    lengths, starts = table.groups.lengths, table.groups.starts
    columns = table.points(keep_origin=True).read(0, lengths.sum())
    if fill is not None:
        columns = table.filled(columns, 0, fill)
    table.refuse_missing(columns)
    dtype = columns[0].dtype
    if time is True:
        points = np.arange(lengths.sum()) - np.repeat(starts, lengths)
        columns.append(points / np.repeat(np.maximum(lengths - 1, 1), lengths))
    packed = np.stack(columns, axis=1, dtype=dtype)

    if table.groups.ranks is not None:
        order = np.argsort(table.groups.ranks)
        lengths, starts = lengths[order], starts[order]
    keys = nw.from_dict(table.key_rows(table.by, starts), backend=table.frame.implementation)
    pieces = map(slice, starts.tolist(), (starts + lengths).tolist())
    clock = ["time"] if time is True else [] if table.time is None else [table.time]
    names = numbered(map(str, [*table.channels, *clock]))
    paths = KeyedPaths(map(packed.__getitem__, pieces), table.ids(starts), names)
    return cast("IntoDataFrameT", keys.to_native()), paths


def forecast(
    table: IntoDataFrameT,
    target: str,
    horizon: int,
    *,
    time: str | bool | None = None,
    by: Columns = None,
    channels: Columns = None,
    window: Literal["auto"] | int = "auto",
    coverage: float = 0.9,
    fill: Literal["previous"] | None = None,
) -> IntoDataFrameT:
    """The next `horizon` values of `target` in each series, dated and with intervals.

    One `sigfast.SignatureForecaster` is fitted on all the series. Each is first put on its
    calendar, such as hours, working days or month ends. A time of the calendar that has no row is
    filled from the row before, so that it shifts no season.

    Parameters
    ----------
    table
        A pandas or Polars DataFrame or Series, or a PyArrow Table, in any order of rows.
    time
        A column of datetimes, dates, periods or numbers; in pandas also an index level. None
        takes an index of dates, or else the only column of dates. Failing those, or with False,
        the rows of each series are in order and evenly spaced.
    by
        The column or columns that tell one series from another. None: the table is one series.
    channels
        The columns that help, besides the target's own past. By default, the other numeric ones
        except counters, constants and those that are mostly missing. `[]` uses none.
    window
        How many rows a forecast reads. "auto" covers the seasons that are found.
    coverage
        The share of values that the intervals are to hold.
    fill
        "previous" repeats the last reading over nulls and NaNs, and each series then ends at its
        target's last reading. None refuses them.

    Returns
    -------
    The same kind of frame, sorted, with `horizon` rows per series: the `by` columns; the time, in
    its own type and zone (without one, `row`, which counts the series' rows from 0); `forecast`,
    `lower` and `upper`.
    """
    from ._learning.intervals import check_coverage
    from ._models.table_forecasts import fit_forecaster, forecast_columns

    check_coverage(coverage)
    if fill is not None:
        check_method("fill", fill, windows=True)
    source, histories = frame_histories(table, target, time, by, channels, fill=fill is not None)
    model = fit_forecaster(histories, horizon, window)
    forecasts = forecast_columns(model, histories, coverage)

    lasts, later = np.repeat(histories.lasts, horizon), histories.future(horizon)
    keys = source.key_rows(source.by, lasts)
    if source.time is None:
        keys[numbered([*source.by, "row"])[-1]] = later
    else:
        keys[source.time] = in_type_of(source.frame.get_column(source.time), later)
    values = np.stack(list(forecasts.values())).T
    result = _new_frame(source, keys, list(forecasts), values)
    if source.groups.ranks is not None:
        order = np.argsort(np.repeat(source.groups.ranks, horizon), kind="stable")
        result = nw.maybe_reset_index(result[order])
    return cast("IntoDataFrameT", result.to_native())


def _new_frame(
    table: Table, keys: dict[str, Any], names: list[str], values: NDArray[Any]
) -> nw.DataFrame[Any]:
    """The keys, then the columns of `values`, which are contiguous and so need no copy."""
    names = numbered([*keys, *names])[len(keys) :]
    backend = table.frame.implementation
    if backend.is_polars():  # Its own way with a dict of arrays starts a pool of threads.
        series = backend.to_native_namespace().Series
        columns = keys | {
            name: series(column) for name, column in zip(names, values.T, strict=True)
        }
        return nw.from_dict(columns, backend=backend)
    if not backend.is_pandas_like():
        return nw.from_dict(keys | dict(zip(names, values.T, strict=True)), backend=backend)
    # From a dict, pandas would copy every column into a block like the one that we hold.
    result = backend.to_native_namespace().DataFrame(values, columns=names, copy=False)
    for place, (name, key) in enumerate(keys.items()):
        result.insert(place, name, key)
    return cast("nw.DataFrame[Any]", nw.from_native(result))
