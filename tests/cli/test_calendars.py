"""The ways in which a file may give its times, and the times that come next."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sigfast._models import table_forecasts
from sigfast._models.forecaster import TooShort

FORECAST = "forecast in.csv --target level --horizon 2 --window 1"
HOURS = pd.date_range(end="2020-01-17", periods=130, freq="h")
NEXT_HOURS = ["2020-01-17 01:00:00", "2020-01-17 02:00:00"]


@pytest.fixture(autouse=True)
def _no_backtest(monkeypatch):
    def refuse(*_, **__):
        raise TooShort("it takes time")

    monkeypatch.setattr(table_forecasts, "backtest", refuse)


def save(columns):
    frame = pd.DataFrame(columns)
    if "level" not in frame:
        frame["level"] = np.random.default_rng(0).normal(20, size=len(frame)).round(2)
    frame.to_csv("in.csv", index=False)


def spelled(index, layouts):
    """A column for each `name=layout`, and the flags that name them all."""
    columns = dict(pair.split("=") for pair in layouts.split("|"))
    save({name: index.strftime(layout) for name, layout in columns.items()})
    return [f"--time={name}" for name in columns]


def next_times(cli, *flags):
    return cli(FORECAST, *flags).table[:, -4].to_list()


@pytest.mark.parametrize(
    "layouts",
    [
        "year=%Y|month=%m|day=%d|hour=%H",
        "Hour=%H|Day=%d|Month=%b|Year=%Y",
        "Jahr=%Y|Monat=%m|Tag=%d|Stunde=%H",
        "#YY=%Y|MM=%m|DD=%d|hh=%H|mm=%M",
        "year=%Y|month=%B|day=%d|time=%H:%M",
        "year=%Y|month=%m|date_of_month=%d|hour=%H",
        "year=%Y|month=%m|date=%d|hour=%H",
        "period=%Y-%m-%dT%H:00:00.0/%Y-%m-%dT%H:59:59.0",
        "Year=%Y|DOY=%j|HHMM=%H%M",
        "date=%Y-%m-%d|hour=%H",
        "date=%Y%m%d|hour=%H|minute=%M",
        "Date=%d/%m/%Y|Time=%H.%M.%S",
        "when=%d%b%Y %H%M",
        "when=%d%b%Y:%H:%M:%S",
        "when=%d/%b/%Y:%H:%M:%S",
        "when=%Y%m%dT%H%M%S",
        "when=%Y%m%d %H%M",
        "when=%Y%m%d:%H%M",
        "when=%Y-%m-%dT%H:%M",
        "when=%a %b %d %H:%M:%S %Y",
        "date=%Y%m%d%H",
        "timestamp=%Y%m%d%H%M",
    ],
)
def test_hours_however_they_are_spelled_or_spread(cli, layouts):
    flags = spelled(HOURS, layouts)
    assert next_times(cli, flags) == NEXT_HOURS
    assert next_times(cli) == NEXT_HOURS


def test_parts_without_telling_names_go_from_the_year_down(cli):
    assert next_times(cli, spelled(HOURS, "a=%Y|b=%m|c=%d|e=%H")) == NEXT_HOURS


@pytest.mark.parametrize(
    "layouts",
    [
        *["year=%Y|month=%m", "month=%b|year=%Y", "year=%Y|period=M%m", "month=%Y-%m"],
        *["month=%m/%Y", "month=%b %Y", "month=%Y %B", "month=%b-%y", "month=%YM%m", "date=%Y%m"],
    ],
)
def test_months(cli, layouts):
    flags = spelled(pd.date_range(end="2018-12-01", periods=30, freq="MS"), layouts)
    assert next_times(cli, flags) == next_times(cli) == ["2019-01-01", "2019-02-01"]


@pytest.mark.parametrize(
    "layouts",
    [
        *["quarter=%YQ%q", "quarter=%Y-Q%q", "quarter=%Y q%q", "quarter=Q%q %Y", "quarter=%qQ%y"],
        *["yearqtr=%Y%q", "year=%Y|quarter=%q", "year=%Y|period=Q%q"],
    ],
)
def test_a_quarter_is_its_first_day(cli, layouts):
    flags = spelled(pd.period_range(end="2019Q4", periods=20, freq="Q"), layouts)
    assert next_times(cli, flags) == next_times(cli) == ["2020-01-01", "2020-04-01"]


@pytest.mark.parametrize(
    "layouts", ["YEAR_WEEK=%G%V", "week=%G-W%V", "week=%GW%V", "week=%G-W%V-1", "year=%G|week=%V"]
)
def test_iso_weeks(cli, layouts):
    flags = spelled(pd.date_range(end="2020-12-21", periods=70, freq="W-MON"), layouts)
    assert next_times(cli, flags) == next_times(cli) == ["2020-12-28", "2021-01-04"]


@pytest.mark.parametrize("layouts", ["month=%Y%m", "date=%y-%m-%d"])
def test_the_months_of_one_year(cli, layouts):
    spelled(pd.date_range("2014", periods=12, freq="MS"), layouts)
    assert next_times(cli) == ["2015-01-01", "2015-02-01"]


def test_a_quarterly_column_in_a_table_of_months(cli):
    months = pd.date_range("2010", periods=48, freq="MS")
    save({"date": months, "level": np.where(months.month % 3 == 2, months.year, np.nan), "x": 1.0})
    assert next_times(cli) == ["2014-02-01", "2014-05-01"]


def test_weekends_as_empty_rows(cli):
    days = pd.date_range(end="2024-03-31", periods=60)
    save({"date": days, "level": np.where(days.day_of_week < 5, days.day, np.nan)})
    assert next_times(cli) == ["2024-04-01", "2024-04-02"]


def test_an_hour_that_is_never_read_stays_in_the_day(cli):
    save({"time": HOURS, "level": np.where(HOURS.hour == 1, np.nan, HOURS.day)})
    assert next_times(cli) == NEXT_HOURS


@pytest.mark.parametrize(
    "others",
    [
        {"exported": "2024-05-01 10:00"},
        {"month": pd.date_range("2020", periods=50).strftime("%b %Y")},
        {"sunrise": [f"06:{minute:02}" for minute in range(50)]},
        {"hours": np.arange(50) % 9},
    ],
    ids=lambda others: next(iter(others)),
)
def test_other_dates_and_hours_are_not_taken_for_the_time(cli, others):
    save(others | {"day": pd.date_range("2020", periods=50)})
    assert next_times(cli) == ["2020-02-20", "2020-02-21"]


def test_a_temperature_and_a_count_of_days_are_readings(cli):
    save({"T": np.arange(30) / 3})
    assert next_times(cli) == [31, 32]
    save({"year": range(1950, 1990), "days": np.arange(40) % 7 + 1})
    assert next_times(cli) == [1990, 1991]


def test_a_heading_may_give_the_order_of_day_and_month(cli):
    days = pd.date_range("2021-03-01", periods=9)
    for layouts in ("Date (MM/DD/YYYY)=%m/%d/%Y", "dd.mm.yy=%d.%m.%y"):
        assert next_times(cli, spelled(days, layouts)) == ["2021-03-10", "2021-03-11"]


def test_years(cli):
    save({"year": range(1950, 1990)})
    assert next_times(cli) == [1990, 1991]


@pytest.mark.parametrize(("week", "end"), [("1111100", "2024-03-29"), ("1111110", "2024-03-30")])
def test_working_weeks_with_holidays(cli, week, end):
    holidays = ["2023-12-25", "2024-01-01"]
    save({"date": pd.bdate_range("2023-12-01", end, freq="C", weekmask=week, holidays=holidays)})
    assert next_times(cli, "--time date") == ["2024-04-01", "2024-04-02"]


def test_a_fixed_day_of_the_month(cli):
    save({"date": [pd.Timestamp(2021, 1, 30) + pd.DateOffset(months=k) for k in range(25)]})
    assert next_times(cli, "--time date") == ["2023-02-28", "2023-03-30"]


@pytest.mark.parametrize(
    ("layouts", "offset"),
    [
        ("time=%Y-%m-%dT%H:%M:%S+05:30", "+05:30"),
        ("time=%Y-%m-%dT%H:%M-0330", "-03:30"),
        ("time=%d/%m/%Y %H:%M:%S +01", "+01:00"),
        ("date=%Y-%m-%d|time=%H:%M:%S-08:00", "-08:00"),
        ("time=%Y-%m-%dT%H:%M:%SZ", "+00:00"),
    ],
)
def test_offsets_come_back_as_the_file_has_them(cli, layouts, offset):
    flags, expected = spelled(HOURS, layouts), [time + offset for time in NEXT_HOURS]
    assert next_times(cli, flags) == next_times(cli) == expected
    assert [row["time"] for row in json.loads(cli(FORECAST, "--json").out)["forecasts"]] == expected
    windows = cli("features in.csv -m1 --window 2 --channels level", flags).table
    assert windows[-1, 0] == "2020-01-17 00:00:00" + offset


def test_an_offset_that_changes_is_kept_on_each_row(cli):
    index = pd.date_range("2023-10-28", periods=48, freq="h", tz="Europe/Berlin")
    save({"time": index})
    windows = cli("features in.csv -m1 --window 2 --time time").table
    assert windows["time"].to_list() == [str(time) for time in index[1:]]
    assert set(windows["S(time)"]) == {3600}
    assert next_times(cli, "--timezone Asia/Tokyo")[0] == "2023-10-30 07:00:00+09:00"


@pytest.mark.parametrize("step", ["h", "15min"])
@pytest.mark.parametrize("order", [1, -1])
def test_the_hour_that_repeats_when_clocks_go_back(cli, step, order):
    index = pd.date_range("2023-10-28 20:00", "2023-10-29 08:00", freq=step, tz="Europe/Berlin")
    one = pd.DataFrame({"time": index[:-2].tz_localize(None), "level": range(len(index) - 2)})
    save(pd.concat([one.assign(id="a"), one.assign(id="b")]).sort_index(kind="stable")[::order])
    assert "--timezone" in cli(FORECAST, "--time time --by id").error
    flags = "--time time --by id --timezone Europe/Berlin"
    assert next_times(cli, flags) == 2 * [str(time) for time in index[-2:]]
    steps = cli("features in.csv -m1 --window 2", flags).table
    assert set(steps["S(level)"]) == {1}
    assert set(steps["S(time)"]) == {(index[1] - index[0]).total_seconds()}


def test_a_forecast_crosses_the_change_of_clocks(cli):
    save({"time": pd.date_range(end="2024-03-31 00:00", periods=30, freq="h")})
    assert next_times(cli, "--timezone Europe/Berlin") == [
        "2024-03-31 01:00:00+01:00",
        "2024-03-31 03:00:00+02:00",
    ]


@pytest.mark.parametrize(("method", "merged"), [("mean", 4), ("first", 2), ("last", 6), ("sum", 8)])
def test_repeated_times(cli, method, merged):
    save({"time": HOURS[[-1, -2, -1, -1]], "level": [2, 0, None, 6]})
    assert "--repeats mean" in cli(FORECAST).error
    result = cli("features in.csv -m1 --time time --repeats", method)
    assert result.table["S(level)"].to_list() == [merged]
    assert "Merged 2 repeats" in result.err
    save({"time": HOURS.append(HOURS[5:7])})
    assert next_times(cli, "--repeats", method) == NEXT_HOURS


@pytest.mark.parametrize(("header", "name"), [("", '"{}"'), ('"",', '"{}"'), ("", "{}")])
def test_the_row_names_of_a_subset_in_r(cli, header, name):
    rows = (f'{name.format(301 + 2 * k)},"{time}",{k % 5}.5\n' for k, time in enumerate(HOURS))
    Path("in.csv").write_text(f'{header}"time","level"\n' + "".join(rows))
    result = cli(FORECAST, "--time time")
    assert result.table["time"].to_list() == NEXT_HOURS
    assert "1 row of level." in result.err


def test_a_counter_and_a_constant_are_no_readings(cli):
    record = 50311 + np.delete(np.arange(len(HOURS) + 1), 40)
    save({"time": HOURS, "RECORD": record, "site": 4021, "flow": record % 7})
    idle = "RECORD (a counter), site (a constant)."
    forecast = cli(FORECAST).err
    assert f"Not used as channels: {idle}" in forecast
    assert "1 row of level, flow." in forecast
    assert "1 row of level, RECORD." in cli(FORECAST, "--channels RECORD").err
    features = cli("features in.csv -m1 --time time")
    assert features.table.columns[:2] == ["S(RECORD)", "S(site)"]
    assert idle in features.err


def test_predict_dates_its_last_row_by_the_same_rules(cli):
    days = pd.bdate_range(end="2024-03-29", periods=80)
    flags = spelled(days, "year=%Y|month=%m|day=%d")
    fit = cli("fit in.csv --target level --window 3 --timezone Asia/Kolkata --model m", flags)
    assert fit.status == 0
    assert cli("predict m in.csv").table["time"][-1] == "2024-04-01 00:00:00+05:30"
    cli("predict m in.csv -o out.parquet")
    assert pl.read_parquet("out.parquet")["time"].dtype.time_zone == "Asia/Kolkata"


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        (
            {"year": 2021, "month": 2, "day": [28, 29]},
            "",
            "no such date as year 2021, month 2, day 29",
        ),
        ({"year": 2021, "week": [52, 53]}, "", "no such date as year 2021, week 53"),
        ({"a": [1, 2], "b": [3, 4], "c": 5}, "--time a --time b --time c", "do not combine"),
        ({"month": ["Jan", "Feb"]}, "--time month", "a month without its year"),
        ({"time": HOURS}, "--timezone Berlin", "not a time zone"),
        ({"t": [1, 2]}, "--timezone UTC", "needs dates"),
        ({"day": HOURS[:9].repeat(2), "city": 9 * ["a", "b"]}, "", "--by 'city', which"),
        ({"year": [2001, 2001, 2002]}, "", "--no-time"),
        ({"date": [*HOURS, "today"]}, "", "--no-time"),
        ({"x": [1, 2]}, "--repeats mean", "need --time"),
        ({"time": ["2024-03-31 02:30"]}, "--timezone Europe/Berlin", "does not exist"),
        ({"time": HOURS[:1]}, "", "at least two"),
    ],
)
def test_refusals(cli, columns, flags, message):
    save(columns)
    assert message in cli(FORECAST, flags).error
