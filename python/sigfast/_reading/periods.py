"""The spellings of a month, a quarter or a week, with its year or alone."""

import re
from contextlib import suppress
from datetime import date
from itertools import pairwise

import polars as pl

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"

_UNIT = r"(?P<unit>q|qtr|quarter|t|h|s|m|w|wk|week|kw)"
_PERIODS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"(?P<year>\d{{4}}|\d\d(?=q))[-/:._ ]*{_UNIT}[. ]*(?P<n>\d\d?)(?:-?(?P<day>[1-7]))?",
        rf"{_UNIT}[. ]*(?P<n>\d\d?)[-/,._' ]+(?P<year>\d{{4}}|\d\d)",
        r"(?P<n>[1-4])(?P<unit>[qh])[-/' ]*(?P<year>\d{4}|\d\d)",
    )
]
_MONTHS_IN = {"q": 3, "t": 3, "h": 6, "s": 6, "m": 1}
_SHORT_MONTH = re.compile(r"([A-Za-z]{3,9})(?:-| ?')(\d\d)")  # Jan-20, as a spreadsheet saves it
_NUMBERED_PARTS = {"quarter": "q|qtr|quarter", "week": "w|wk|week|kw", "month": "m"}


def month_number(word: str) -> int:
    """From 1, for a month's name or its abbreviation; else 0."""
    return _position(word.lower().strip(". "), _MONTHS)


def is_weekday(word: str) -> bool:
    return _position(word, _WEEKDAYS) > 0


def full_year(digits: str) -> int:
    """Two digits are the latest such year that is at most ten years ahead."""
    if len(digits) == 4:
        return int(digits)
    latest = date.today().year + 10
    return latest - (latest - int(digits)) % 100


def period_start(text: str) -> date | None:
    """The first day of a period such as 2000q1, 2018-w37 or 2000m01."""
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _PERIODS)), None)
    if found is None:
        return None
    year, number, day = full_year(found["year"]), int(found["n"]), found.groupdict().get("day")
    months = _MONTHS_IN.get(found["unit"][0])
    with suppress(ValueError):
        if months is None:
            return date.fromisocalendar(year, number, int(day or 1))
        return None if day else date(year, months * (number - 1) + 1, 1)
    return None


def spelled_part(cells: pl.Series) -> str | None:
    for part in _NUMBERED_PARTS:
        if sum(part_number(cell, part) is not None for cell in cells) * 2 > len(cells):
            return part
    return None


def part_number(cell: str, part: str) -> int | None:
    if found := re.fullmatch(
        rf"(?:{_NUMBERED_PARTS[part]})[. ]*([0-9]{{1,2}})", cell.strip().lower()
    ):
        return int(found[1])
    return month_number(cell) or None if part == "month" else None


def are_short_months(cells: pl.Series) -> bool:
    """Unlike the days of one month, "Jan-01" and "Jan-02", neighbours differ in their month."""
    months = [found[1] for cell in cells if (found := _SHORT_MONTH.fullmatch(cell.strip()))]
    return sum(a != b for a, b in pairwise(months)) * 2 >= len(months) > 0


def with_century(text: str) -> str:
    found = _SHORT_MONTH.fullmatch(text)
    return f"{found[1]} {full_year(found[2])}" if found else text


def _position(word: str, names: str) -> int:
    """Which of the names the word abbreviates, from 1; 0 for none."""
    matches = (k for k, name in enumerate(names.split(), 1) if name.startswith(word))
    return next(matches, 0) if len(word) >= 3 else 0
