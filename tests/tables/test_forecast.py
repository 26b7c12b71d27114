"""`frames.forecast`."""

from datetime import date, timedelta, timezone

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from sigfast import SignatureForecaster, frames

WEEK = np.array([20.0, 24, 25, 22, 18, 12, 15])
LIBRARIES = {
    "pandas": lambda frame: frame,
    "pandas on Arrow": lambda frame: pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.from_pandas,
    "pyarrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
}


@pytest.fixture(params=LIBRARIES)
def convert(request):
    return LIBRARIES[request.param]


def shop(days=140, size=1.0, end="2024-06-02", name="north"):
    dates = pd.date_range(end=end, periods=days)
    noise = np.random.default_rng(days).normal(0, 0.1, days)
    return pd.DataFrame(
        {"shop": name, "date": dates, "sales": size * (WEEK[dates.day_of_week] + noise)}
    )


@pytest.mark.parametrize("shuffle", [False, True])
def test_each_series_is_continued_at_its_own_scale_despite_absent_rows(convert, shuffle):
    table = pd.concat([shop().drop([40, 41, 100]), shop(70, 100, "2024-05-19", "harbour")])
    table = convert(table.sample(frac=1, random_state=0) if shuffle else table)
    native = frames.forecast(table, "sales", 7, time="date", by="shop")
    assert type(native) is type(table)
    result = nw.from_native(native)
    assert result.columns == ["shop", "date", "forecast", "lower", "upper"]
    assert result["shop"].to_list() == 7 * ["harbour"] + 7 * ["north"]
    expected = [*pd.date_range("2024-05-20", periods=7), *pd.date_range("2024-06-03", periods=7)]
    assert result["date"].to_list() == expected
    assert_allclose(result["forecast"].to_numpy(), [*100 * WEEK, *WEEK], rtol=0.05)
    assert (result["lower"] < result["upper"]).all()


def test_a_gap_just_before_the_forecast_is_not_copied_into_it():
    months = pd.date_range("2010", periods=108, freq="MS")
    random = np.random.default_rng(0)
    shape = random.normal(20, 3, 12)
    table = pd.DataFrame({"t": months, "y": random.normal(np.resize(shape, 108), 0.3)})
    result = frames.forecast(table.drop(range(102, 106)), "y", 12)
    assert_allclose(result["forecast"], shape, atol=1)


def test_series_on_the_same_days_keep_their_own_values():
    shops = [shop(), shop(size=3, name="b"), shop(size=9, name="c", end="2024-06-09")]
    result = frames.forecast(pd.concat(shops), "sales", 1, by="shop")
    assert result["date"].dt.day.to_list() == [3, 10, 3]
    assert_allclose(result["forecast"], [60, 180, 20], rtol=0.05)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2023-10-27", periods=60, freq="h", tz="Europe/Berlin"),
        pd.date_range("2023-09-15", periods=60, freq="D", tz="Europe/Berlin", unit="ms"),
        pd.date_range("2023-01-01", periods=60, freq="BME", unit="ns"),
        pd.timedelta_range(0, periods=60, freq="250ms"),
        pd.Index(range(1900, 1960), dtype="int32"),
        pd.Index(np.arange(60) / 4),
    ],
    ids=lambda times: str(times.dtype),
)
def test_times_keep_their_type_and_zone(convert, times):
    whole = nw.from_native(convert(pd.DataFrame({"t": times, "y": np.arange(60.0)})))
    result = nw.from_native(frames.forecast(whole[:40].to_native(), "y", 20, time="t", window=1))
    assert result["t"].to_list() == whole["t"][40:].to_list()
    assert result["t"].dtype == whole["t"].dtype or times.dtype.kind == "i"


@pytest.mark.parametrize("library", [pl.DataFrame, pl.LazyFrame, pa.table])
def test_the_only_column_of_dates_is_the_time(library):
    table = library({"day": [date(2024, month, 1) for month in (1, 2, 3)], "y": [1, 2, 3]})
    result = nw.from_native(frames.forecast(table, "y", 1))
    assert result["day"].to_list() == [date(2024, 4, 1)]
    assert nw.from_native(frames.forecast(table, "y", 2, time=False))["row"].to_list() == [3, 4]


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2010Q1", periods=12, freq="Q", name="when"),
        pd.period_range("2010-01-04", periods=12, freq="W", name="when"),
        pd.date_range("2010-03-19", periods=12, tz="dateutil/Europe/Berlin", name="when"),
        pd.date_range("2010", periods=12, tz=timezone(timedelta(hours=5.5)), name="when"),
    ],
    ids=str,
)
def test_a_pandas_index_is_the_time(index):
    series = pd.Series(np.arange(10.0), index[:10], name="y")
    panel = pd.concat({"a": series}, names=["id"])
    for table, by in [(series, None), (series.reset_index(), None), (panel, "id")]:
        assert frames.forecast(table, "y", 2, by=by)["when"].to_list() == list(index[10:])


def test_it_is_the_forecaster_on_the_target_and_its_channels():
    a, b, y = np.random.default_rng(0).normal(size=(3, 80)).cumsum(axis=1)
    table = pd.DataFrame({"a": a, "record": range(80), "y": y, "b": b, "note": "text"})
    for channels, columns in [(None, [y, a, b]), ("b", [y, b]), ([], [y])]:
        series = np.column_stack(columns)
        model = SignatureForecaster(3, window=6).fit(series)
        result = frames.forecast(table, "y", 3, channels=channels, window=6, coverage=0.5)
        assert_allclose(result["forecast"], model.predict(series))
        assert_allclose(result[["lower", "upper"]].T, model.predict_interval(series, 0.5))


def test_missing_readings_are_filled_only_when_asked(convert):
    table = shop(end="2024-06-03")
    table.loc[[0, 50, 139], "sales"] = np.nan
    before = table.copy()
    with pytest.raises(ValueError, match='fill="previous"'):
        frames.forecast(convert(table), "sales", 7)
    result = nw.from_native(frames.forecast(convert(table), "sales", 7, fill="previous"))
    assert result["date"].to_list()[0] == pd.Timestamp("2024-06-03")
    assert_allclose(result["forecast"].to_numpy(), WEEK, atol=0.5)
    assert table.equals(before)


def test_it_needs_no_polars(run_python):
    script = """
        import sys
        sys.modules["polars"] = None
        import pandas as pd, sigfast
        days = pd.Series(5.0, pd.date_range("2020", periods=9), name="y")
        print(*sigfast.frames.forecast(days, "y", 1).iloc[0, :2])
    """
    assert run_python(script) == "2020-01-10 00:00:00 5.0"


def test_times_without_a_calendar_get_a_warning():
    t, y = np.random.default_rng(0).exponential(size=(2, 50)).cumsum(axis=1)
    with pytest.warns(UserWarning, match="no calendar"):
        frames.forecast(pd.DataFrame({"t": t, "y": y}), "y", 1, time="t")


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (shop(), {"target": "sale"}, "did you mean 'sales'"),
        (shop(), {"target": "shop"}, "not real numbers"),
        (shop(), {"target": ["sales"]}, "one column's name"),
        (shop(), {"horizon": 0}, "horizon must be"),
        (shop(), {"coverage": 90}, "coverage"),
        (shop(), {"fill": "linear"}, "look past"),
        (shop()[:0], {}, "no rows"),
        (shop(1), {}, "at least two"),
        (pd.concat([shop(), shop(name="south")]), {}, "repeats.*`by`"),
        (shop().astype({"date": str}), {"time": "date"}, "pd.to_datetime"),
        (shop().assign(x=np.inf), {"fill": "previous"}, "infinite"),
        (shop().assign(x=np.nan), {"fill": "previous", "channels": "x"}, "'x' has no reading"),
        (shop().assign(sales=np.nan), {"fill": "previous", "by": "shop"}, "no reading.*north"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        frames.forecast(table, **{"target": "sales", "horizon": 2} | options)
