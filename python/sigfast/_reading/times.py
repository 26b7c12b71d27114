"""One time column: numbers, dates or times of day."""

import re
from datetime import date, datetime, timedelta
from typing import Any, cast

import polars as pl

from .._messages import UserError, quoted
from .dates import ORDERS, Stamps, parse_date, parse_iso, split_stamps
from .digit_dates import as_dates
from .numbers import NumberColumn, is_not_available, share_of_numbers
from .periods import are_short_months, part_number, spelled_part, with_century
from .request import Request

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class TimeColumn:
    """Converts one column block by block, under each date order that has read all of it so far.

    The result is numbers, datetimes, or durations since midnight for a time of day. Cells such as
    "Jan" and "Q1" give their numbers, and `part` says what they count.
    """

    def __init__(
        self, numbers: NumberColumn, sample: pl.Series, request: Request, *, follows_date: bool
    ) -> None:
        self.name = numbers.name
        self.order: str | None = None
        self._request = request
        is_numeric = (share_of_numbers(sample, request) or 0) > 0.5
        self.numbers = numbers if is_numeric else None
        orders = [request.stated.date_order] if request.stated.date_order else ORDERS
        self._readings: dict[str, list[pl.Series]] = {order: [] for order in orders}
        self._offsets: list[pl.Series | None] = []
        self._distinct = pl.Enum([])
        self._parsed: dict[str, pl.Series] = {}
        self._parsed_offsets: pl.Series | None = None
        self._dotted_dates = self._short_months = False
        self.part: str | None = None
        self.is_clock = False
        if sample.dtype == pl.String and not is_numeric:
            cells = sample.drop_nulls().head(2000).unique(maintain_order=True)
            self.part = spelled_part(cells)
            self._short_months = are_short_months(cells)
            dated = sum(bool(parse_date(cell.strip())) for cell in cells) > 0.9 * len(cells)
            self._dotted_dates = dated and not follows_date
            dates = split_stamps(cells, dotted_dates=self._dotted_dates)["date"]
            self.is_clock = dates.null_count() * 2 > len(cells)

    def read(self, cells: pl.Series, rows: pl.Series) -> None:
        if cells.is_empty():
            return
        is_text = cells.dtype == pl.String and self.numbers is None and self.part is None
        if not is_text:
            readings, offsets = dict.fromkeys(self._readings, self._typed(cells, rows)), None
        elif not self.is_clock and (stamps := parse_iso(cells)):
            readings, offsets = dict.fromkeys(self._readings, stamps.wall), stamps.offsets
        else:
            readings, offsets = self._by_order(cells, rows)
        failures = {order: _first_null(values) for order, values in readings.items()}
        if None not in failures.values():
            self._refuse(cells, rows, max(cast("dict[str, int]", failures).values()))
        self._readings = {
            order: [*earlier, readings[order]]
            for order, earlier in self._readings.items()
            if failures[order] is None
        }
        if self._offsets and (offsets is None) != (self._offsets[0] is None):
            self._refuse_mixed_zones(cells[0], rows[0])
        self._offsets.append(offsets)

    def finish(self, notes: list[str]) -> Stamps:
        offsets = [block for block in self._offsets if block is not None]
        return Stamps(self._settled(notes), pl.concat(offsets) if offsets else None)

    def _settled(self, notes: list[str]) -> pl.Series:
        readings: dict[str, pl.Series] = {}
        for order, blocks in self._readings.items():
            is_whole = all(block.dtype == blocks[0].dtype for block in blocks)
            values = pl.concat(blocks if is_whole else [b.cast(pl.Float64) for b in blocks])
            if not any(values.equals(other) for other in readings.values()):
                readings[order] = values
        if len(self._readings) == 1:
            (self.order,) = self._readings
        if len(readings) > 1:
            self.order = self._choose_order(readings, notes)
            return readings[self.order]
        name = self.name if self._request.named_periods else ""
        return _recognised(next(iter(readings.values())), name)

    def _typed(self, cells: pl.Series, rows: pl.Series) -> pl.Series:
        if self.numbers is not None:
            # Whole numbers stay whole: float64 cannot hold nanoseconds since 1970.
            if cells.dtype == pl.String or cells.dtype.is_integer():
                whole = cells.cast(pl.Int64, strict=False)
                if not whole.has_nulls():
                    return whole
            return self.numbers.read(cells, rows)
        if self.part is not None:
            numbers = {cell: part_number(cell, self.part) for cell in cells.drop_nulls().unique()}
            return cells.replace_strict(numbers, default=None, return_dtype=pl.Int64)
        if cells.dtype == pl.Time:
            return cells.cast(pl.Int64).cast(pl.Duration("ns"))
        if not cells.dtype.is_temporal():
            raise UserError(f"column {quoted(self.name)} holds {cells.dtype}, not times")
        return cells.cast(pl.Datetime("us")) if cells.dtype == pl.Date else cells

    def _by_order(
        self, cells: pl.Series, rows: pl.Series
    ) -> tuple[dict[str, pl.Series], pl.Series | None]:
        """Each distinct cell is parsed once, and not again while the next blocks repeat it."""
        places = cells.cast(self._distinct, strict=False).to_physical()
        if places.null_count() > cells.null_count() or not self._parsed:
            distinct = cells.drop_nulls().unique(maintain_order=True)
            self._distinct = pl.Enum(distinct)
            places = cells.cast(self._distinct).to_physical()
            self._parsed = self._parse(distinct, places, rows)
        offsets = None if self._parsed_offsets is None else self._parsed_offsets.gather(places)
        if self.is_clock:
            clock = next(iter(self._parsed.values())).gather(places)
            return dict.fromkeys(self._readings, clock), offsets
        return {order: self._parsed[order].gather(places) for order in self._readings}, offsets

    def _parse(
        self, distinct: pl.Series, places: pl.Series, rows: pl.Series
    ) -> dict[str, pl.Series]:
        parts = split_stamps(distinct, dotted_dates=self._dotted_dates)
        has_clock, has_zone = parts["clock"].is_not_null(), parts["offset"].is_not_null()
        zones = has_zone.filter(has_clock)
        if zones.any() and not zones.all():
            place = ((has_zone != zones[0]) & has_clock).gather(places).arg_true()[0]
            self._refuse_mixed_zones(distinct[places[place]], rows[place])
        self._parsed_offsets = parts["offset"].fill_null(0) if zones.any() else None
        if self.is_clock:
            clock = parts["clock"].set(parts["date"].is_not_null(), None)
            return dict.fromkeys(self._readings, clock.cast(pl.Duration("us")))

        dates = {
            text: parse_date(with_century(text) if self._short_months else text)
            for text in parts["date"].drop_nulls().unique()
        }
        clock = parts["clock"].fill_null(0).cast(pl.Duration("us"))
        readings = {}
        for order in self._readings:
            known = {text: found[order] for text, found in dates.items() if order in found}
            days = parts["date"].replace_strict(known, default=None, return_dtype=pl.Date)
            readings[order] = days.cast(pl.Datetime("us")) + clock
        return readings

    def _choose_order(self, readings: dict[str, pl.Series], notes: list[str]) -> str:
        # Most two-digit dates can also be read year first, which turns days into years.
        if (
            "ymd" in readings
            and not _are_first_days(readings["ymd"])
            and _span(readings["ymd"]) >= min(_span(readings[o]) for o in readings if o != "ymd")
        ):
            readings = {order: values for order, values in readings.items() if order != "ymd"}
        if len(readings) == 1:
            return next(iter(readings))
        layout = re.search(r"(?i)(d)d\W(m)m\W(y)y|(m)m\W(d)d\W(y)y|(y)y\W(m)m\W(d)d", self.name)
        if layout and (named := "".join(layout.groups("")).lower()) in readings:
            return named  # As in the heading "Date (MM/DD/YYYY)".
        if (order := self._request.remembered.date_order) in readings:
            notes.append(
                f"Dates were read {_ORDER_NAMES[order]}, as when the model was fitted; "
                "--date-order sets another order."
            )
            return order
        monthly = [order for order, values in readings.items() if _is_monthly(values)]
        if "ymd" in readings and _are_first_days(readings["ymd"]):
            monthly.append("ymd")
        if monthly:
            notes.append(
                f"Dates were read {_ORDER_NAMES[monthly[0]]}, which puts them whole months apart; "
                "--date-order sets another order."
            )
            return monthly[0]
        first, second = list(readings.values())[:2]
        place = (first != second).arg_true()[0]
        options = " or ".join(f"{values[place]:%d %B %Y}" for values in readings.values())
        flags = " or ".join(f"--date-order {order} ({_ORDER_NAMES[order]})" for order in readings)
        raise UserError(
            f"the dates in column {quoted(self.name)} are ambiguous: one could be {options}. "
            f"Pass {flags}"
        )

    def _refuse(self, cells: pl.Series, rows: pl.Series, place: int) -> None:
        where = f"row {rows[place]}, column {quoted(self.name)}"
        cell = cells[place : place + 1].cast(pl.String)
        if is_not_available(cell)[0] or self.numbers is not None:
            raise UserError(f"{where}: the time is missing. Fill it in, or delete the row")
        if self.part is not None:
            raise UserError(f"{where}: {quoted(cell[0])} is not a {self.part} like the others")
        if self.is_clock:
            raise UserError(f"{where}: {quoted(cell[0])} is not a time of day such as 18:00:00")
        stated = self._request.stated.date_order
        like = f"under --date-order {stated}" if stated else "written like the others"
        raise UserError(
            f"{where}: {quoted(cell[0])} is not a date {like}. "
            "Correct it; a form such as 2004-03-10 18:00:00 is always understood"
        )

    def _refuse_mixed_zones(self, cell: str, row: int) -> None:
        raise UserError(
            f"row {row}, column {quoted(self.name)}: of {quoted(cell)} and the times before it, "
            "only some have a time zone. Give one to all of them or to none"
        )


def _recognised(values: pl.Series, name: str) -> pl.Series:
    """Dates that were written as numbers, and times put on a dummy date."""
    if values.dtype.is_integer():
        dates = as_dates(values, name)
        return values if dates is None else dates
    low, high = cast("tuple[Any, Any]", (values.min(), values.max()))
    if values.dtype == pl.Datetime and low.year >= 1899 and high.date() <= date(1900, 1, 1):
        midnight: datetime = low.replace(hour=0, minute=0, second=0, microsecond=0)
        return values - midnight
    return values


def _is_monthly(times: pl.Series) -> bool:
    """The other reading is then a few days of one month in each of several years."""
    return (
        times.dt.day().n_unique() == 1
        and times.dt.year().n_unique() > 1
        and times.dt.month().n_unique() > 1
        and times.n_unique() > 4
    )


def _are_first_days(times: pl.Series) -> bool:
    """Day first, 14-01-01 to 14-12-01 would be the 14th of each month of 2001."""
    return (times.dt.day() == 1).all() and times.dt.month().n_unique() > 3


def _span(times: pl.Series) -> timedelta:
    return cast("datetime", times.max()) - cast("datetime", times.min())


def _first_null(values: pl.Series) -> int | None:
    return values.is_null().arg_max() if values.has_nulls() else None
