"""The spellings of a date and of a time of day."""

import re
from contextlib import suppress
from datetime import date

import polars as pl

ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:([T ])\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)?)?", re.ASCII)
_COMPACT = r"^([0-9]{8})[T_ ]?([0-9]{2})([0-9]{2})([0-9]{2})?(Z?)$"
_STAMP = r"""(?ix) ^ (?P<date>.*?)
    (?: (?:^|[T_,\s-]\s*) (?P<hour>[0-9]{1,4})
        (?: [:.h](?P<minute>[0-5][0-9])
            (?: [:.](?P<second>[0-5][0-9]) (?:[.,](?P<fraction>[0-9]+))? )?
            \s* (?:(?P<half>[ap])\.?m\.?)?
          | \s* (?P<bare_half>[ap])\.?m\.? )
        \s* (?P<zone> (?:Z|UTC|GMT)? (?:(?P<sign>[+-]) (?P<zh>[0-9]{2}) :? (?P<zm>[0-9]{2})?)? )
    )? $"""


def parse_iso(text: pl.Series) -> pl.Series | None:
    """The cells, if all are ISO 8601 in the form of the first: the common and fast case."""
    form = _ISO.fullmatch(text[0] or "") if len(text) else None
    if form is None:
        return None
    layout = "%Y-%m-%d"
    if form[1]:
        layout += f"{form[1]}%H:%M:%S{'%.f' if form[2] else ''}{'%#z' if form[3] else ''}"
    stamps = text.str.to_datetime(layout, time_unit="us", strict=False)
    # Polars lets "04" pass for a year.
    if stamps.null_count() > text.null_count() or _earliest_year(stamps) < 1000:
        return None
    return stamps


def split_stamps(text: pl.Series, *, dotted_dates: bool) -> pl.DataFrame:
    """Each cell's `date` text, its `clock` in microseconds, and whether it is `zoned`.

    A clock with a zone is given in UTC. It is null where the cell has none, and so is the date.
    `dotted_dates` says that "10.03.04" is a date, not a time.
    """
    text = text.str.normalize("NFKC").str.strip_chars()
    text = text.str.replace(_COMPACT, "${1} ${2}:${3}:${4}${5}").str.replace(r":(Z?)$", "${1}")
    text = text.str.replace(r"^0 days ", "")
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
    seconds = (hour * 60 + number("minute") - offset) * 60 + number("second")
    micros = pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64).fill_null(0)
    # Hours may run on in a stopwatch's column, but not beside a date.
    date_text = pl.when(number("hour") > 24, pl.col("date") != "").then(text).otherwise("date")
    return parts.select(
        date=date_text.replace("", None),
        clock=seconds * 1_000_000 + micros,
        zoned=(pl.col("zone") != "").fill_null(False),
    )


def parse_date(text: str) -> dict[str, date]:
    """The date under each order of day, month and year that can read it."""
    if re.search(r"[^\w\s/.,-]|^-|\d{9}", text) or re.fullmatch(r"\d+[.,]\d+", text):
        return {}
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text.lower())
    fields = re.findall(r"[0-9]+|[^\W0-9_年月日]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    fields = [field for field in fields if not _position(field, _WEEKDAYS)]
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
                found[order] = date(_year(year), _position(month, _MONTHS) or int(month), int(day))
    if found and (len(fields[0]) == 4 or not all(map(str.isdigit, fields))):
        # A year in front or a month's name leaves no doubt between day and month.
        plain = next(iter(found.values()))
        return {order: found.get(order, plain) for order in ORDERS}
    return found


def _year(digits: str) -> int:
    """Two digits are the latest such year that is at most ten years ahead."""
    if len(digits) == 4:
        return int(digits)
    latest = date.today().year + 10
    return latest - (latest - int(digits)) % 100


def _position(word: str, names: str) -> int:
    """Which of the names the word abbreviates, from 1; 0 for none."""
    matches = (k for k, name in enumerate(names.split(), 1) if name.startswith(word))
    return next(matches, 0) if len(word) >= 3 else 0


def _earliest_year(stamps: pl.Series) -> int:
    year: int = stamps.to_frame().select(pl.first().min().dt.year()).item()
    return year
