"""The rows' times, from one column or from several, also as spreadsheets leave them."""

import re
from datetime import datetime

import polars as pl

from .._messages import UserError, quoted
from .date_parts import from_parts
from .dates import Stamps
from .times import TimeColumn

_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


def timeline(columns: list[TimeColumn], notes: list[str], *, is_one_series: bool) -> Stamps:
    """One time per row: from one column, a date and a time of day, or a date's parts."""
    stamps = {column.name: column.finish(notes) for column in columns}
    walls = {name: wall for name, (wall, _) in stamps.items()}
    offsets = next((given for _, given in stamps.values() if given is not None), None)
    spelled = {column.name: column.part for column in columns if column.part}
    if len(columns) == 1:
        ((name, values),) = walls.items()
        if spelled:
            raise UserError(
                f"column {quoted(name)} holds a {spelled[name]} without its year: add the year "
                "with another --time, or keep the file's order with --no-time"
            )
        time = _from_serial_days(name, values, notes)
    elif len(columns) > 2 or (combined := _combined(walls)) is None:
        time = from_parts(walls, spelled)
    else:
        time = combined
    return Stamps(_unswapped(time, notes) if is_one_series and offsets is None else time, offsets)


def _combined(columns: dict[str, pl.Series]) -> pl.Series | None:
    """One time from a date and a time of day, in either order."""
    first, second = columns.values()
    if first.dtype == pl.Duration or (_is_dates(second) and not _is_dates(first)):
        first, second = second, first
    days, clock = _as_days(first), _as_clock(second)
    if days is None or clock is None:
        return None
    zone = getattr(days.dtype, "time_zone", None)
    local = pl.col("day").dt.replace_time_zone(None).dt.truncate("1d").dt.cast_time_unit("us")
    time = local + pl.col("clock").dt.cast_time_unit("us")
    both = pl.LazyFrame({"day": days, "clock": clock})
    return both.select(time.dt.replace_time_zone(zone, ambiguous="earliest")).collect().to_series()


def _from_serial_days(name: str, values: pl.Series, notes: list[str]) -> pl.Series:
    """A column of numbers that is called a date, if it holds a spreadsheet's counts of days."""
    if not (values.dtype.is_numeric() and values.is_between(18264, 54789).all()):  # 1950 to 2050
        return values
    if re.search("date|datum|fecha", name, re.IGNORECASE):
        notes.append(f"Column {quoted(name)} was read as a spreadsheet's day numbers.")
        return _seconds(values.cast(pl.Float64) * 86400) + _SPREADSHEET_EPOCH
    notes.append(
        f"Column {quoted(name)} was read as plain numbers. "
        "If they are a spreadsheet's day numbers, save them as dates."
    )
    return values


def _unswapped(times: pl.Series, notes: list[str]) -> pl.Series:
    """The times with day and month exchanged up to the 12th, if only that puts them in order.

    A spreadsheet that expects the month first does this to day-first dates, as does old pandas.
    """
    if not isinstance(times.dtype, pl.Datetime) or times.dtype.time_zone or times.is_sorted():
        return times
    if not _swapped(times.head(1000)).is_sorted():
        return times
    mended = _swapped(times)
    if not (mended.is_sorted() and mended.dt.date().n_unique() > 4 and (times.dt.day() > 12).any()):
        return times
    notes.append(
        "Day and month were exchanged in the dates up to the 12th, as a spreadsheet of "
        "another country leaves them. They were changed back, which puts the rows in order."
    )
    return mended


def _swapped(times: pl.Series) -> pl.Series:
    day, month = times.dt.day(), times.dt.month()
    early = day <= 12
    return times.dt.replace(day=month.zip_with(early, day), month=day.zip_with(early, month))


def _is_dates(values: pl.Series) -> bool:
    if values.dtype.is_numeric():
        return values.is_between(3000, 80000).all()
    return values.dtype == pl.Datetime and (values == values.dt.truncate("1d")).all()


def _as_days(values: pl.Series) -> pl.Series | None:
    if values.dtype.is_numeric() and _is_dates(values):  # A spreadsheet's count of days.
        return _seconds(values.floor() * 86400) + _SPREADSHEET_EPOCH
    return values if values.dtype == pl.Datetime else None


def _as_clock(values: pl.Series) -> pl.Series | None:
    if values.dtype == pl.Duration:
        return values
    if values.dtype == pl.Datetime:
        return (
            None if _is_dates(values) else values.dt.time().cast(pl.Int64).cast(pl.Duration("ns"))
        )
    if values.is_between(0, 1, closed="left").all():  # A spreadsheet's fraction of a day.
        return _seconds(values * 86400)
    if values.is_in(pl.Series(range(25)).cast(values.dtype).implode()).all():
        return _seconds(values * 3600)
    return None


def _seconds(seconds: pl.Series) -> pl.Series:
    return (seconds.round().cast(pl.Int64) * 1_000_000).cast(pl.Duration("us"))
