"""Which columns hold the time, or tell series apart, where none was named."""

import re

import polars as pl

from .date_parts import part_named
from .dates import parse_date, split_stamps
from .digit_dates import as_dates, period_named
from .periods import are_short_months, spelled_part

_DATES = ("stamp", "date")
_CALLED_TIME = re.compile(
    r"t|(?i:(date|time|stamp|period|datum|zeit|fecha|ds)(\b.*)?|.*(date|stamp))|t\W.*"
)


def find_time(names: dict[int, str], sample: pl.DataFrame, ids: list[int]) -> list[int]:
    """The places of a column of dates, or of a date's parts, and of a time of day that it lacks.

    Failing those, a column of rising numbers that is called a time.
    """

    def variety(*places: int) -> int:
        return sample[:, [*ids, *places]].n_unique()

    first: dict[str | None, int] = {}
    for place, name in names.items():
        kind = _kind(sample.to_series(place).drop_nulls(), name)
        # The date of the export, or a row's month, may stand before its own date.
        if kind not in first or (kind in _DATES and variety(place) > 2 * variety(first[kind])):
            first[kind] = place
    clock = ["clock"] if "clock" in first else _leading(first, "hour", "minute", "second")
    if dated := [kind for kind in _DATES if kind in first]:
        found = [max(dated, key=lambda kind: variety(first[kind]))]
        finer = clock if found == ["date"] else []
    elif "year" in first:
        ways = [("day of the year",), ("month", "day"), ("week",), ("quarter",), ("day",)]
        within = next(filter(None, (_leading(first, *way) for way in ways)), [])
        has_days = bool(within) and "day" in within[-1] and variety(first["year"]) < len(sample)
        found, finer = (["year", *within], clock) if has_days else (["year"], within)
    else:
        found, finer = _leading(first, "rising"), []
    places = [first[kind] for kind in found]
    # Beside dates that never repeat, hours that vary are a reading, such as the time of sunrise.
    if finer and variety(*places) == len(sample) and sample[:, first[finer[0]]].n_unique() > 1:
        return places
    return places + [first[kind] for kind in finer]


def find_id(names: dict[int, str], sample: pl.DataFrame, keys: list[int]) -> str | None:
    """The column of fewest values with which the `keys` of these rows would no longer repeat."""
    if sample[:, keys].n_unique() == len(sample):
        return None
    places = [place for place in names if _is_plain(sample.to_series(place).dtype)][:50]
    sizes = {place: sample.to_series(place).n_unique() for place in places}
    for place in sorted(places, key=sizes.__getitem__):
        if 3 * sizes[place] <= len(sample) == sample[:, [*keys, place]].n_unique():
            return names[place]
    return None


def _is_plain(dtype: pl.DataType) -> bool:
    return (
        dtype.is_numeric() or dtype.is_temporal() or dtype in (pl.String, pl.Categorical, pl.Enum)
    )


def _leading(first: dict[str | None, int], *kinds: str) -> list[str]:
    """As many of `kinds` as the file has, from the first on."""
    count = next((k for k, kind in enumerate(kinds) if kind not in first), len(kinds))
    return list(kinds[:count])


def _kind(cells: pl.Series, name: str) -> str | None:
    if cells.is_empty() or not _is_plain(cells.dtype):
        return None
    if cells.dtype in (pl.Time, pl.Duration):
        return "clock"
    text = cells.cast(pl.String).str.strip_chars()
    numbers = text.cast(pl.Float64, strict=False)
    if numbers.null_count() * 2 < len(cells):
        return _kind_of_numbers(numbers.drop_nulls(), name)
    parts = split_stamps(text.unique(maintain_order=True).head(200), dotted_dates=False)
    dates = parts["date"].drop_nulls()
    is_dotted = text.head(50).str.contains(r"^\d+\.\d+\.\d+$").all()
    if dates.is_empty() or dates.str.contains(r"^(1899-12-3.|1900-01-01)$").all():
        # 10.03.04 may be either.
        return "date" if is_dotted and re.search("(?i)dat|fecha", name) else "clock"
    if are_short_months(dates):
        return "date"
    if sum(bool(parse_date(date)) for date in dates) < 0.9 * len(dates):
        return spelled_part(dates) or part_named(name)
    return "stamp" if parts["clock"].drop_nulls().n_unique() > 1 else "date"


def _kind_of_numbers(numbers: pl.Series, name: str) -> str | None:
    is_whole = (numbers % 1 == 0).all()
    part = part_named(name)
    is_called_time = part or _CALLED_TIME.fullmatch(name)
    dates = as_dates(numbers.cast(pl.Int64, strict=False), name) if is_whole else None
    if dates is not None and (is_called_time or period_named(name)):
        return "date" if (dates == dates.dt.truncate("1d")).all() else "stamp"
    if part and is_whole:
        return None if part == "year" and not numbers.is_between(1000, 2999).all() else part
    if is_whole and name.lower() == "date" and numbers.is_between(1, 31).all():
        return "day"
    if not is_called_time:
        return None
    return "rising" if (numbers.diff() > 0).sum() > 0.8 * (len(numbers) - 1) else None
