"""Which calendar a series keeps to: the one on which the fewest of its rows seem to be missing."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .calendars import (
    DAY,
    SECOND,
    WORKING_DAYS,
    Calendar,
    Even,
    Monthly,
    Times,
    Weekly,
    days_and_clocks,
    since_first,
)

_RECENT_ROWS = 20_000
_RARE = 1 / 8  # a weekday or a time of day with fewer rows than this, against others, is closed


def find_calendar(times: Times, usual: Calendar | None = None) -> Calendar | None:
    """`usual` is that of like series. It wins a tie, and is all that a single row has to go by."""
    if not (times.are_dates or isinstance(usual, Even)):
        usual = None
    if len(times) < 2:
        return usual
    times = times[-_RECENT_ROWS:]
    if usual is not None and _keeps_to(usual, times):
        return usual
    best, least = None, np.inf
    for calendar in _candidates(times, usual):
        misfit = _misfit(calendar, times)
        # Rows that are missing at random always leave some pattern. It must explain several gaps.
        if misfit < (max(least / 2, least - 3.5) if isinstance(calendar, Weekly) else least):
            best, least = calendar, misfit
        if least < 1e-6:
            break
    return best


def calendar_of_readings(
    times: Times, is_read: NDArray[np.bool_], usual: Calendar | None
) -> Calendar | None:
    """That of all the rows, unless those with a reading keep to a sparser one.

    They do where a table of months has a quarterly column, or lists weekends as empty rows. An
    hour of the day without readings, as when an instrument calibrates itself, is still an hour.
    """
    calendar = find_calendar(times, usual)
    if calendar is None or is_read.all() or is_read.sum() < 5:
        return calendar
    read = times[is_read][-_RECENT_ROWS:]
    sparser, misfit = find_calendar(read), _misfit(calendar, read)
    if isinstance(sparser, Weekly) and len(sparser.clocks) > 1:
        return calendar
    return sparser if sparser and _misfit(sparser, read) < min(misfit / 3, misfit - 4) else calendar


def _keeps_to(calendar: Calendar, times: Times) -> bool:
    """Whether the rows lie on it, however many are missing. Five are enough to show another."""
    steps = np.diff(places := calendar.places(times))
    is_on = np.abs(places - np.rint(places)).max() < 1e-6 and steps.min() > 0.5
    return bool(is_on and (len(times) < 5 or steps.min() < 1.5))


def _misfit(calendar: Calendar, times: Times) -> float:
    """About how many rows do not come one step after the row before."""
    places = calendar.places(times)
    errors = np.abs(np.diff(places) - 1)
    if not isinstance(calendar, Even):
        errors = np.append(errors, abs(places[-1] - round(places[-1])))
    return float(np.minimum(10 * errors, 1).sum())


def _candidates(times: Times, usual: Calendar | None) -> Iterator[Calendar]:
    """The likeliest first."""
    if usual is not None:
        yield usual
    step = _usual_step(times.values)
    if not times.are_dates:
        yield from (Even(step), Even(_commonest_step(times.values, step)))
        return
    if step > 9 * DAY:
        yield from _monthly(times.wall.astype("M8[D]"), step)
    # When the clocks change, hourly rows keep to real time, and daily ones to the clock.
    evens = [Even(step)]
    if times.offsets is not None and (wall_step := _usual_step(times.wall)) > 0:
        evens.insert(0 if wall_step >= DAY else 1, Even(wall_step, on_wall=True))
    yield from evens
    yield Even(_commonest_step(times.wall, step), on_wall=times.offsets is not None)
    if step < 7 * DAY:
        yield from _weekly(times.wall)


def _usual_step(values: NDArray[Any]) -> float:
    steps = np.diff(values)
    steps = steps / SECOND if steps.dtype.kind == "m" else steps.astype(np.float64)
    step = float(np.quantile(steps, 0.5, method="lower"))
    if values.dtype.kind in "iu" or step == 0:
        return step
    # Times may be rounded, as months are in 1949.08, 1949.17, 1949.25, and 64 Hz to milliseconds.
    near = steps[np.abs(steps / step - 1) < 0.2]
    is_rounded = step < 1 and abs(near.mean() - step) > 4 * near.std() / len(near) ** 0.5
    return float(near.mean()) if values.dtype.kind == "f" or is_rounded else step


def _commonest_step(values: NDArray[Any], usual: float) -> float:
    """It is below the usual one where most rows are missing, as days without a sale are."""
    steps, counts = np.unique(np.diff(since_first(values)), return_counts=True)
    step = float(steps[counts.argmax()])
    return step if 0 < step < 0.75 * usual and counts.max() > 2 else usual


def _monthly(dates: NDArray[Any], step: float) -> Iterator[Monthly]:
    months = dates.astype("M8[M]")
    days = (dates - months).astype(int) + 1
    if step < 20 * DAY:  # Two or three times a month.
        days[(dates + 1).astype("M8[M]") > months] = 31
        common = _common(days, 1 / 3)
        if len(common) <= 3 and len(dates) > 2 * len(common):
            yield Monthly(1, tuple(common.tolist()))
        return
    apart = max(round(step / (30.44 * DAY)), 1)
    day = int(np.bincount(days).argmax())
    for fixed in dict.fromkeys([31, day, min(int(days.max()), 30)]):
        yield Monthly(apart, (fixed,))
    for fixed in dict.fromkeys([31, 1, day]):
        yield Monthly(apart, (fixed,), WORKING_DAYS, "backward")
        yield Monthly(apart, (fixed,), WORKING_DAYS, "forward")
    if len(dates) > 3:
        weekday = _weekmask(np.arange(7) == _weekdays(dates[-1]))
        yield Monthly(apart, (31,), weekday, "backward")
        yield Monthly(apart, (int(days[-1] - 1) // 7 * 7 + 1,), weekday, "forward")


def _weekly(wall: NDArray[Any]) -> Iterator[Weekly]:
    days, clocks = days_and_clocks(wall)
    days, common = np.unique(days), _common(clocks, _RARE)
    if len(days) < 3 or len(days) * len(common) > 2 * len(wall):
        return
    chances = np.bincount(_weekdays(np.arange(days[0], days[-1] + 1)), minlength=7)
    shares = np.bincount(_weekdays(days), minlength=7) / np.maximum(chances, 1)
    is_rare = (shares < _RARE * shares.max()) & (chances > 0)
    # A day must be passed over twice to count as closed, but one whole weekend is enough.
    is_closed = is_rare & (chances > 1)
    is_closed[5:] |= is_rare[5:].all()
    yield Weekly(_weekmask(~is_closed), tuple(common.tolist()))


def _common(values: NDArray[Any], share: float) -> NDArray[Any]:
    distinct, counts = np.unique(values, return_counts=True)
    common: NDArray[Any] = distinct[counts >= share * counts.max()]
    return common


def _weekdays(days: Any) -> Any:
    """From 0 for Monday."""
    return (days - np.datetime64("2024-01-01")).astype(int) % 7


def _weekmask(is_open: NDArray[np.bool_]) -> str:
    return "".join("01"[day] for day in is_open.tolist())
