"""Finding and continuing calendars, against the dates that pandas' offsets give."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sigfast._tables.calendar_search import find_calendar
from sigfast._tables.calendars import Times
from sigfast._tables.even_series import even_series

OFFSETS = [
    *["10ms", "s", "15min", "h", "6h", "D", "2D", "W-SUN", "2W-WED", "4W-MON", "B", "bh"],
    *["MS", "ME", "BME", "BMS", "SMS", "SME", "2MS", "QS", "QE", "BQE", "QS-FEB", "6MS", "YS"],
    *["YE", "YE-JUN", "5YS", "WOM-3FRI", "WOM-1MON", "LWOM-THU"],
    pd.offsets.CustomBusinessDay(weekmask="Mon Tue Wed Thu Fri Sat"),
    pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"),
    pd.offsets.CustomBusinessDay(weekmask="Mon Wed Fri"),
]


def times_of(index):
    if index.tz is None:
        return Times(index.to_numpy())
    instants = index.tz_convert(None).to_numpy()
    return Times(instants, index.tz_localize(None).to_numpy() - instants, str(index.tz))


def check(index, known, absent=()):
    """The first `known` times, less the `absent`, must give all the others."""
    rows = np.delete(np.arange(known), absent)
    series = even_series(rows[:, None].astype(float), times_of(index[rows]), None)
    assert_array_equal(series.future(len(index) - known), times_of(index[known:]).values)
    assert_array_equal(series.places, rows)
    assert_array_equal(np.flatnonzero(series.observed), rows)
    assert_array_equal(series.values[:, 0], rows[np.searchsorted(rows, range(known), "right") - 1])


@pytest.mark.parametrize("offset", OFFSETS, ids=str)
@pytest.mark.parametrize("absent", [[], [7, 20, 21, 38]])
def test_a_calendar_is_continued_and_its_absent_rows_put_back(offset, absent):
    index = pd.date_range("1951-01-03 09:00", periods=80, freq=offset)
    for start in range(0, 7, 2):
        check(index[start:], 55, absent)


@pytest.mark.parametrize("day", [1, 15, 28, 29, 30, 31])
@pytest.mark.parametrize("known", [13, 14, 25, 26, 28])
def test_a_fixed_day_of_the_month_returns_after_a_short_month(day, known):
    first = pd.Timestamp(2019, 1, day)
    check(pd.DatetimeIndex([first + pd.DateOffset(months=k) for k in range(40)]), known)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Lord_Howe"])
@pytest.mark.parametrize("offset", ["30min", "h", "D", "B", "W", "MS"])
def test_hours_keep_to_real_time_and_days_to_the_clock(zone, offset):
    length = {"30min": 17000, "h": 8500, "MS": 36}.get(offset, 300)
    index = pd.date_range("2022-01-03 09:00", periods=length, freq=offset, tz=zone)
    for known in (length // 6, length // 2):
        check(index, known, [3])


def test_days_without_a_row_may_be_most_days():
    days = np.flatnonzero(np.random.default_rng(0).random(400) < 0.4)
    index = pd.date_range("2020-01-01", periods=days[-1] - days[0] + 6)
    check(index, len(index) - 5, np.setdiff1d(np.arange(len(index) - 5), days - days[0]))


def test_weekends_show_among_many_missing_days():
    absent = np.flatnonzero(np.random.default_rng(0).random(197) < 0.4) + 1
    check(pd.bdate_range("2020-01-01", periods=210), 200, absent)


@pytest.mark.parametrize(
    ("index", "strays"),
    [
        (
            pd.date_range("2020-01-01 00:53", periods=48, freq="h"),
            ["2020-01-01 07:10", "2020-01-01 07:47", "2020-01-02 23:59"],
        ),
        (
            pd.bdate_range("2023-09-01", "2023-12-23", freq="C", weekmask="1111110"),
            ["2023-12-10", "2023-12-24"],
        ),
    ],
)
def test_rows_between_a_calendars_times_shift_nothing(index, strays):
    level = pd.Series(np.arange(len(index)), index).reindex(
        index.union(pd.to_datetime(strays)), fill_value=-1
    )
    series = even_series(level.to_numpy(float)[:, None].copy(), times_of(level.index), None)
    assert series.values[:, 0].tolist() == list(range(len(index)))
    assert series.future(1) == index[-1] + index.freq


def test_a_logger_that_restarts_at_another_minute_loses_no_row():
    minutes = np.append(60 * np.arange(100), 60 * np.arange(99, 120) + 20)
    series = even_series(np.ones((121, 1)), Times(minutes), None)
    assert (len(series.values), series.future(1)) == (121, 60 * 120 + 20)


def test_jitter_is_no_gap():
    seconds = 60 * np.delete(np.arange(100), 50) + np.random.default_rng(0).integers(-3, 4, 99)
    series = even_series(np.ones((99, 1)), Times(seconds.astype("M8[s]")), None)
    assert np.flatnonzero(~series.observed).tolist() == [50]


def test_numbers_are_continued_in_their_own_kind():
    years = Times(np.delete(np.arange(1900, 1990, 5), 4))
    assert find_calendar(years).after(years, 2).tolist() == [1990, 1995]
    months = Times((1949 + np.arange(144) / 12).round(2))
    assert_allclose(find_calendar(months).after(months, 2), [1961, 1961 + 1 / 12], atol=0.005)


def test_a_rate_that_the_times_round():
    times = Times((np.arange(640) * 1000 // 64).astype("m8[ms]"))
    assert find_calendar(times).step == pytest.approx(1 / 64, rel=1e-3)


def test_times_without_a_calendar_gain_no_rows():
    seconds = np.random.default_rng(0).exponential(100, 200).cumsum()
    series = even_series(np.ones((200, 1)), Times(seconds), None)
    assert (series.is_regular, len(series.values)) == (False, 200)


def test_a_mistyped_year_does_not_make_a_million_rows():
    times = np.datetime64("2020-01-01T00:00") + np.arange(100)
    times[0] = np.datetime64("1920-01-01T00:00")
    assert len(even_series(np.ones((100, 1)), Times(times), None).values) == 100


def test_a_short_series_takes_the_calendar_of_its_kind():
    usual = find_calendar(times_of(pd.bdate_range("2024-01-01", periods=40)))
    for days in (["2024-03-01"], ["2024-02-28", "2024-03-01"], ["2024-02-29", "2024-03-01"]):
        series = even_series(np.ones((len(days), 1)), Times(np.array(days, "M8[s]")), usual)
        assert series.future(1) == np.datetime64("2024-03-04")
