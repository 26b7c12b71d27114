"""Whole numbers that spell dates: 20040310, 2004031018, and periods such as 200403."""

import re
from typing import cast

import polars as pl

_PERIODS = {
    "week": "week|wk|kw|woche",
    "quarter": "quart|qtr|yq",
    "month": "mon|yyyymm|period|date",
}


def period_named(name: str) -> str | None:
    return next(
        (period for period, words in _PERIODS.items() if re.search(words, name, re.I)), None
    )


def as_dates(numbers: pl.Series, name: str) -> pl.Series | None:
    """None unless all of them spell one. Only the column's `name` tells a week from a month."""
    if numbers.is_empty() or numbers.has_nulls():
        return None
    low, high = cast("tuple[int, int]", (numbers.min(), numbers.max()))
    digits, period = len(str(low)), period_named(name)
    if not "19" <= str(low) <= str(high) < "21" or len(str(high)) != digits:
        return None
    if digits == 5 and period == "quarter" and (numbers % 10).is_between(1, 4).all():
        numbers, digits = numbers // 10 * 100 + numbers % 10 * 3 - 2, 6
    text = numbers.cast(pl.String)
    if digits == 6 and period == "week":
        text, layout = text + "1", "%G%V%u"
    elif digits == 6 and (period or low // 100 < high // 100):
        text, layout = text + "01", "%Y%m%d"
    elif digits in (8, 10, 12, 14):
        text, layout = text.str.pad_end(14, "0"), "%Y%m%d%H%M%S"
    else:
        return None
    stamps = text.str.to_datetime(layout, time_unit="us", strict=False)
    return None if stamps.has_nulls() else stamps
