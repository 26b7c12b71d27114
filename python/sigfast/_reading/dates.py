"""The spellings of a date and of a time of day."""

import re
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import polars as pl

from .periods import full_year, is_weekday, month_number, period_start

ORDERS = ("dmy", "mdy", "ymd")

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:([T ])\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)?)?", re.ASCII)
_OFFSET = re.compile(r"Z|([+-])([01]\d):?([0-5]\d)", re.ASCII)
_DATE = r"[0-9]{8}|[0-9]{1,4}[-/. ]?[A-Za-z]{3,9}[-/. ]?[0-9]{2,4}|[0-9]+[-/.][0-9]+[-/.][0-9]+"
_ZONE = r"\s*(?:Z|UTC|GMT)?(?:[+-][0-9:]+)?"
# Stamps that are brought to the form of a date, a space and a clock with colons.
_RESPELLINGS = {
    r"^([0-9]{8})([0-9]{4}(?:[0-9]{2})?Z?)$": "${1} ${2}",
    rf"^({_DATE})[T_: ]+([0-9]{{2}})([0-9]{{2}})([0-9]{{2}})({_ZONE})$": "${1} ${2}:${3}:${4}${5}",
    rf"^({_DATE})[T_: ]+([0-9]{{1,2}})([0-9]{{2}})({_ZONE})$": "${1} ${2}:${3}${4}",
    r"^(.*[A-Za-z]{3}[-/]?[0-9]{2,4}):([0-9]{2}:[0-9]{2}.*)$": "${1} ${2}",  # SAS, web servers
    r"^([A-Za-z ]+ [0-9]{1,2}) ([0-9]+:[0-9:]+.*) ([0-9]{4})$": "${1} ${3} ${2}",  # C's ctime
    r"^([0-9]{4}-[0-9]{2}-[0-9]{2}[^/]*)/[0-9]{4}-[0-9-]{5}[^/]*$": "${1}",  # ISO's start/end
    r"^0 days ": "",
}
_STAMP = r"""(?ix) ^ (?P<date>.*?)
    (?: (?:^|[T_,\s-]\s*) (?P<hour>[0-9]{1,4})
        (?: [:.h](?P<minute>[0-5][0-9])
            (?: [:.](?P<second>[0-5][0-9]) (?:[.,](?P<fraction>[0-9]+))? )?
            \s* (?:(?P<half>[ap])\.?m\.?)?
          | \s* (?P<bare_half>[ap])\.?m\.? )
        \s* (?P<zone> (?:Z|UTC|GMT)? (?:(?P<sign>[+-]) (?P<zh>[0-9]{2}) :? (?P<zm>[0-9]{2})?)? )
    )? $"""


class Stamps(NamedTuple):
    """Times as their clock shows them, and its offsets from UTC in minutes, if they are given."""

    wall: pl.Series
    offsets: pl.Series | None = None


def parse_iso(text: pl.Series) -> Stamps | None:
    """The cells, if all are ISO 8601 in the form of the first: the common and fast case."""
    form = _ISO.fullmatch(text[0] or "") if len(text) else None
    if form is None:
        return None
    layout, offsets = "%Y-%m-%d", None
    if form[1]:
        layout += f"{form[1]}%H:%M:%S{'%.f' if form[2] else ''}"
    if form[3]:
        zones, text = text.str.tail(len(form[3])), text.str.head(-len(form[3]))
        minutes = {zone: _minutes(zone) for zone in zones.drop_nulls().unique()}
        if None in minutes.values():
            return None
        offsets = zones.replace_strict(minutes, return_dtype=pl.Int16)
    stamps = text.str.to_datetime(layout, time_unit="us", strict=False)
    # Polars lets "04" pass for a year.
    if stamps.null_count() > text.null_count() or _earliest_year(stamps) < 1000:
        return None
    return Stamps(stamps, offsets)


def split_stamps(text: pl.Series, *, dotted_dates: bool) -> pl.DataFrame:
    """Each cell's `date` text, `clock` in microseconds, and `offset` from UTC in minutes.

    Each is null where the cell has none. `dotted_dates` says that "10.03.04" is a date, not a time.
    """
    text = text.str.normalize("NFKC").str.strip_chars()
    for pattern, spelling in _RESPELLINGS.items():
        text = text.str.replace(pattern, spelling)
    if dotted_dates:
        text = text.str.replace(r"^([0-9]+)\.([0-9]+)\.([0-9]+)$", "${1}/${2}/${3}")
    parts = text.str.extract_groups(_STAMP).struct.unnest()

    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int64).fill_null(0)

    half = pl.coalesce("half", "bare_half").str.to_lowercase()
    hour = pl.col("hour").cast(pl.Int64)
    hour = (
        pl.when(half.is_null() | (hour > 12)).then(hour).otherwise(hour % 12 + 12 * (half == "p"))
    )
    sign = pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    offset = sign * (number("zh") * 60 + number("zm"))
    seconds = (hour * 60 + number("minute")) * 60 + number("second")
    micros = pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64).fill_null(0)
    # Hours may run on in a stopwatch's column, but not beside a date.
    date_text = pl.when(number("hour") > 24, pl.col("date") != "").then(text).otherwise("date")
    return parts.select(
        date=date_text.replace("", None),
        clock=seconds * 1_000_000 + micros,
        offset=pl.when(pl.col("zone") != "").then(offset).cast(pl.Int16),
    )


def parse_date(text: str) -> dict[str, date]:
    """The date under each order of day, month and year that can read it.

    A month, a quarter or a week is its first day.
    """
    if period := period_start(text.lower()):
        return dict.fromkeys(ORDERS, period)
    if re.search(r"[^\w\s/.,-]|^-|\d{9}", text) or re.fullmatch(r"\d+[.,]\d+", text):
        return {}
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text.lower())
    fields = re.findall(r"[0-9]+|[^\W0-9_年月日]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    fields = [field for field in fields if not is_weekday(field)]
    if len(fields) == 2 and 4 in map(len, filter(str.isdigit, fields)):  # A month of a year.
        year_first = fields[0].isdigit() and len(fields[0]) == 4
        fields = [*(fields if year_first else fields[::-1]), "1"]
    if len(fields) != 3:
        return {}

    found = {}
    for order in ORDERS:
        day, month, year = (fields[order.index(part)] for part in "dmy")
        if year.isascii() and len(year) in (2, 4) and len(day) <= 2:
            with suppress(ValueError):
                found[order] = date(full_year(year), month_number(month) or int(month), int(day))
    if found and (len(fields[0]) == 4 or not all(map(str.isdigit, fields))):
        # A year in front or a month's name leaves no doubt between day and month.
        plain = next(iter(found.values()))
        return {order: found.get(order, plain) for order in ORDERS}
    return found


def _minutes(zone: str) -> int | None:
    if (found := _OFFSET.fullmatch(zone)) is None:
        return None
    sign, hours, minutes = found.groups("0")
    return (60 * int(hours) + int(minutes)) * (-1 if sign == "-" else 1)


def _earliest_year(stamps: pl.Series) -> int:
    year: int = stamps.to_frame().select(pl.first().min().dt.year()).item()
    return year
