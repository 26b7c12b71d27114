"""A date that is spread over columns: year, month, day, hour and their like."""

import re
from typing import NoReturn

import polars as pl

from .._messages import UserError, listed, quoted
from .._names import folded
from .periods import full_year

_NAMES = {
    "year": "year|yr|yy|yyyy|isoyear|jahr|année|annee|año|ano|anno|jaar|rok|年",
    "quarter": "quarter|qtr|quartal|trimestre",
    "month": "month|mon|mnth|mo|mm|monat|mois|mes|mês|mese|maand|月",
    "week": "week|wk|isoweek|weekofyear|woche|kw|semaine|semana",
    "day of the year": "doy|dayofyear|yday|jday|julianday",
    "day": "day|dy|dd|dom|dayofmonth|dateofmonth|tag|jour|día|dia|giorno|dag|日",
    "hour": "hour|hr|hh|hhmm|stunde|heure|hora|ora|uur|时",
    "minute": "minute|min|mn|minuto",
    "second": "second|sec|ss|sekunde",
}
_FOLLOWING = {
    **{"year": "month", "quarter": "month", "month": "day", "week": "day"},
    **dict.fromkeys(["date", "day", "day of the year"], "hour"),
    **{"hour": "minute", "minute": "second"},
}
_SECONDS = {"hour": (3600, 24), "minute": (60, 59), "second": (1, 60)}  # length, and largest


def part_named(name: str) -> str | None:
    key = re.sub(r"[\W_]+", "", folded(name))
    return next((part for part, names in _NAMES.items() if re.fullmatch(f"({names})s?", key)), None)


def from_parts(columns: dict[str, pl.Series], spelled: dict[str, str]) -> pl.Series:
    """The times that these columns make together.

    Each one's part is told by its cells (`spelled` has those such as "Jan" and "Q1"), by its name,
    or else by its place after the one before.
    """
    parts: dict[str, pl.Series] = {}
    part = None
    for name, values in columns.items():
        if values.dtype.is_temporal():
            part = "date" if values.dtype == pl.Datetime else "clock"
        else:
            following = "year" if part is None else _FOLLOWING.get(part)
            part = spelled.get(name) or part_named(name)
            if part is None or (part in parts and folded(name) == "mm"):
                part = following if part is None else "minute"
        if part is None or part in parts:
            _refuse(columns)
        parts[part] = values
    is_unnamed = not any(spelled.get(name) or part_named(name) == "year" for name in columns)
    if "year" in parts and is_unnamed and not parts["year"].is_between(1000, 2999).all():
        _refuse(columns)

    times = parts.pop("date") if "date" in parts else _dates(parts, columns)
    zone = getattr(times.dtype, "time_zone", None)
    times = times.dt.replace_time_zone(None).dt.cast_time_unit("us") + _clocks(parts, len(times))
    if parts:
        _refuse(columns)
    if times.has_nulls():
        row = times.is_null().arg_true()[0]
        cells = listed(f"{name} {values[row]}" for name, values in columns.items())
        raise UserError(f"there is no such date as {cells}: correct it, or the --time columns")
    return times.dt.replace_time_zone(zone, ambiguous="earliest")


def _dates(parts: dict[str, pl.Series], columns: dict[str, pl.Series]) -> pl.Series:
    """Takes the parts that it uses. A period is its first day, and an impossible date is null."""
    if "year" not in parts:
        _refuse(columns)
    year = parts.pop("year")
    if year.is_between(0, 99).all():
        year = year.cast(pl.Int64).replace({n: full_year(f"{n:02}") for n in range(100)})
    first = pl.repeat(1, len(year), eager=True)
    quarter = parts.pop("quarter", None)
    if "day of the year" in parts:
        layout, fields = "%Y %j", [parts.pop("day of the year")]
    elif "week" in parts:
        layout, fields = "%G %V %u", [parts.pop("week"), parts.pop("day", first)]
    elif "month" in parts or quarter is not None:
        month = parts.pop("month") if quarter is None or "month" in parts else 3 * quarter - 2
        layout, fields = "%Y %m %d", [month, parts.pop("day", first)]
    elif "day" in parts:
        layout, fields = "%Y %j", [parts.pop("day")]
    else:
        _refuse(columns)
    cells = pl.DataFrame({str(k): field for k, field in enumerate([year, *fields])})
    text = pl.concat_str(pl.all().cast(pl.String).str.strip_suffix(".0"), separator=" ")
    return cells.select(text.str.to_datetime(layout, time_unit="us", strict=False)).to_series()


def _clocks(parts: dict[str, pl.Series], length: int) -> pl.Series:
    """Takes the parts that it uses. An impossible time of day is null."""
    hour = parts.get("hour")
    if hour is not None and "minute" not in parts and hour.ge(100).any():  # As in 1830.
        parts["hour"], parts["minute"] = hour // 100, hour % 100
    seconds = pl.zeros(length, eager=True)
    for part, (size, largest) in _SECONDS.items():
        if (values := parts.pop(part, None)) is not None:
            seconds += values.cast(pl.Float64).set(~values.is_between(0, largest), None) * size
    clock = (seconds * 1e6).round().cast(pl.Int64).cast(pl.Duration("us"))
    return clock + parts.pop("clock").dt.cast_time_unit("us") if "clock" in parts else clock


def _refuse(columns: dict[str, pl.Series]) -> NoReturn:
    raise UserError(
        f"the columns {listed(map(quoted, columns))} do not combine: give --time one column, a "
        "date and a time of day, or the parts of a date, from the year down"
    )
