"""The calendars that a series may keep to, and the times that each gives it next.

A calendar numbers its own times 0, 1, 2, ..., from anywhere. `places` says where each of a series'
times falls among them, so that a missing row is a step of 2, and `after` continues the series.
"""

from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, Literal, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

DAY = 86400  # seconds
SECOND = np.timedelta64(1, "s")
EVERY_DAY, WORKING_DAYS = "1111111", "1111100"  # NumPy's week masks, from Monday
_DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@dataclass(frozen=True)
class Times:
    """Rising numbers, durations or datetimes. Datetimes with `offsets` from UTC are in UTC."""

    values: NDArray[Any]
    offsets: NDArray[np.timedelta64] | None = None
    zone: str | tzinfo | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> "Times":
        offsets = None if self.offsets is None else self.offsets[rows]
        return Times(self.values[rows], offsets, self.zone)

    @property
    def are_dates(self) -> bool:
        return self.values.dtype.kind == "M"

    @property
    def wall(self) -> NDArray[Any]:
        """As the local clock shows them."""
        return self.values if self.offsets is None else self.values + self.offsets

    def from_wall(self, later: NDArray[Any]) -> NDArray[Any]:
        """Later times of the local clock, as `values`. Without a zone, the last offset holds."""
        if self.offsets is None:
            return later
        offsets, zone = self.offsets[-1], self.zone
        with suppress(KeyError, ValueError, OSError):  # A name such as "+05:30" is no zone.
            zone = ZoneInfo(zone) if isinstance(zone, str) and zone != "UTC" else zone
        if isinstance(zone, tzinfo):
            clocks = later.astype("M8[s]").tolist()
            offsets = np.array([zone.utcoffset(clock) for clock in clocks], "m8[s]")
        instants: NDArray[Any] = later - offsets
        return instants


@dataclass(frozen=True)
class Even:
    """A fixed `step`, in seconds for dates: of the local clock if `on_wall`, else of real time."""

    step: float
    on_wall: bool = False

    def places(self, times: Times) -> NDArray[np.float64]:
        return since_first(times.wall if self.on_wall else times.values) / self.step

    def after(self, times: Times, count: int) -> NDArray[Any]:
        ahead, last = self.step * np.arange(1, count + 1), times.values[-1]
        if times.values.dtype.kind in "Mm":
            # Nanoseconds reach only to the year 2262, so they are used only where they are needed.
            unit, ticks = ("ns", 1e9) if self.step < 1e-3 else ("us", 1e6)
            ahead = np.rint(ahead * ticks).astype(f"m8[{unit}]")
            return times.from_wall(times.wall[-1] + ahead) if self.on_wall else last + ahead
        if times.values.dtype.kind in "iu" and self.step % 1 == 0:
            return np.int64(last) + ahead.astype(np.int64)
        return np.round(float(last) + ahead, 9 - int(np.log10(self.step)))

    @property
    def seasons(self) -> list[float]:
        year = [365.24 * DAY] if self.step >= DAY else []
        return [length / self.step for length in (DAY, 7 * DAY, *year)]

    def describe(self, *, in_seconds: bool) -> str:
        if not in_seconds:
            return f"at each step of {self.step:g}"
        return f"every {duration_text(self.step).removeprefix('1 ')}"


@dataclass(frozen=True)
class Weekly:
    """The same `clocks`, in seconds since midnight, on each day of `weekmask`: working hours."""

    weekmask: str
    clocks: tuple[float, ...]

    def places(self, times: Times) -> NDArray[np.float64]:
        days, clocks = days_and_clocks(times.wall)
        marks = np.array([self.clocks[-1] - DAY, *self.clocks, self.clocks[0] + DAY])
        within = np.interp(clocks, marks, np.arange(-1, len(self.clocks) + 1))
        within[~np.is_busday(days, self.weekmask)] = -0.5
        return np.busday_count(days[0], days, self.weekmask) * len(self.clocks) + within

    def after(self, times: Times, count: int) -> NDArray[Any]:
        last = times[-1:]
        places = int(np.floor(self.places(last)[0] + 0.49)) + np.arange(1, count + 1)
        ahead, marks = np.divmod(places, len(self.clocks))
        days = np.busday_offset(last.wall.astype("M8[D]"), ahead, "forward", self.weekmask)
        return times.from_wall(days + np.rint(np.take(self.clocks, marks) * 1e6).astype("m8[us]"))

    @property
    def seasons(self) -> list[float]:
        return [len(self.clocks), len(self.clocks) * self.weekmask.count("1")]

    def describe(self, *, in_seconds: bool) -> str:
        days = "every day" if self.weekmask == EVERY_DAY else f"on {_day_names(self.weekmask)}"
        return days if len(self.clocks) == 1 else f"at {len(self.clocks)} times of day, {days}"


@dataclass(frozen=True)
class Monthly:
    """These `days` of every `months`-th month, or a shorter month's last day.

    A date that is not in `weekmask` rolls to the nearest one that is, which also gives the last
    working day of a month, or its third Friday.
    """

    months: int
    days: tuple[int, ...]
    weekmask: str = EVERY_DAY
    roll: Literal["forward", "backward"] = "forward"

    def places(self, times: Times) -> NDArray[np.float64]:
        days = times.wall.astype("M8[D]")
        dates = self._dates(days, 0).astype(np.int64)
        return np.interp(days.astype(np.int64), dates, np.arange(len(dates)))

    def after(self, times: Times, count: int) -> NDArray[Any]:
        wall = times.wall[-1:]
        day = wall.astype("M8[D]")
        dates = self._dates(day, count)
        following = dates[np.abs(dates - day).argmin() + 1 :][:count]
        return times.from_wall(following + (wall - day))

    @property
    def seasons(self) -> list[float]:
        return [12 * len(self.days) / self.months]

    def describe(self, *, in_seconds: bool) -> str:
        days = " and ".join("the last day" if day == 31 else f"day {day}" for day in self.days)
        period = {1: "month", 12: "year"}.get(self.months, f"{self.months} months")
        text = f"every {period}" + (
            f", on {days}" if self.days != (1,) and self.months < 12 else ""
        )
        if self.weekmask == EVERY_DAY:
            return text
        day = "working day" if self.weekmask == WORKING_DAYS else _day_names(self.weekmask)
        return f"{text}, or else the {day} {'after' if self.roll == 'forward' else 'before'}"

    def _dates(self, days: NDArray[Any], beyond: int) -> NDArray[Any]:
        """The calendar's dates, from before the first of `days` to well `beyond` the last."""
        first, last = days[[0, -1]].astype("M8[M]")
        ahead = np.arange((first - last).astype(int) // self.months - 1, beyond + 3)
        months = (last + ahead * self.months)[:, None]
        ends = (months + 1).astype("M8[D]") - 1
        dates = np.minimum(months.astype("M8[D]") + np.subtract(self.days, 1), ends)
        return np.asarray(np.busday_offset(dates.ravel(), 0, self.roll, self.weekmask))


Calendar: TypeAlias = Even | Weekly | Monthly


def duration_text(seconds: float) -> str:
    units = {"day": DAY, "hour": 3600, "minute": 60}
    unit = next((unit for unit, length in units.items() if seconds >= length), "second")
    number = seconds / units.get(unit, 1)
    return f"{number:g} {unit}{'' if number == 1 else 's'}"


def _day_names(weekmask: str) -> str:
    names = [name for name, flag in zip(_DAY_NAMES, weekmask, strict=True) if flag == "1"]
    is_run = len(names) > 2 and "0" not in weekmask.strip("0")
    return f"{names[0]} to {names[-1]}" if is_run else ", ".join(names)


def since_first(values: NDArray[Any]) -> NDArray[np.float64]:
    """In seconds, for dates and durations."""
    elapsed = values - values[0]
    return np.asarray(elapsed / SECOND if elapsed.dtype.kind == "m" else elapsed, np.float64)


def days_and_clocks(wall: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.float64]]:
    days = wall.astype("M8[D]")
    return days, (wall - days) / SECOND
