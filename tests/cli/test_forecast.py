"""`sigfast forecast`, and `sigfast predict` on the model that it saves."""

import base64
import json
import re
from datetime import date
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import sigfast

WEEK = np.array([20.0, 24, 25, 22, 18, 12, 15])
FORECAST = "forecast in.csv --target sales --horizon 7"


def shop(days=140, *, size=1.0, end=date(2024, 6, 2), name="north"):
    """Its sales keep to `WEEK`, from Monday. By default it ends on a Sunday."""
    dates = pl.Series(np.datetime64(end) - np.arange(days)[::-1])
    noise = np.random.default_rng(days).normal(0, 0.1, days)
    sales = size * (WEEK[dates.dt.weekday() - 1] + noise)
    return pl.DataFrame({"shop": name, "date": dates, "sales": sales})


def test_the_table_goes_to_standard_output_and_the_verdict_to_standard_error(cli):
    shop().write_csv("in.csv")
    result = cli(FORECAST)
    table = result.table
    assert table.columns == ["date", "forecast", "lower", "upper"]
    assert table["date"].to_list() == [f"2024-06-0{day}" for day in range(3, 10)]
    assert_allclose(table["forecast"], WEEK, atol=0.3)
    assert ((table["lower"] < table["forecast"]) & (table["forecast"] < table["upper"])).all()
    assert all(words in result.err for words in ("last value", "last season", "The forecaster"))
    narrow = cli(FORECAST, "--coverage 50%").table
    assert (narrow["upper"] < table["upper"]).all()


def test_missing_rows_and_readings_shift_no_season(cli):
    frame = shop().with_row_index().filter(~pl.col("index").is_in([30, 31, 90, 134, 137]))
    sales = pl.when(pl.col("index") % 25 == 3).then(-200).otherwise("sales")
    frame.select("date", sales=sales).sample(fraction=1, shuffle=True, seed=0).write_csv("in.csv")
    result = cli(FORECAST, "--missing=-200")
    assert np.abs(result.table["forecast"] - WEEK).mean() < 0.7
    assert "5 times without a row" in result.err
    assert "Filled 6 missing readings" in result.err


def test_series_of_different_lengths_and_sizes(cli):
    shops = [
        shop(),
        shop(70, size=100, end=date(2024, 5, 19), name="harbour"),
        shop(9, name="kiosk"),
    ]
    shops += [shop(1, name="new"), shop(5, name="shut").with_columns(sales=None)]
    pl.concat(shops, how="vertical_relaxed").sort("date").write_csv("in.csv")
    result = cli(FORECAST, "--by shop")
    first = result.table.group_by("shop", maintain_order=True).first()
    assert first["shop"].to_list() == ["harbour", "kiosk", "new", "north"]
    assert first["date"].to_list() == ["2024-05-20", *3 * ["2024-06-03"]]
    assert_allclose(result.table["forecast"][:14], [*100 * WEEK, *WEEK], rtol=0.1)
    assert "1 group with no reading of sales, such as shop 'shut'" in result.err
    assert "--by" in cli(FORECAST).error


def test_rows_to_come_may_be_in_the_file(cli):
    sales = pl.when(pl.col("date") < date(2024, 5, 27)).then("sales")
    shop().with_columns(sales).write_csv("in.csv")
    result = cli(FORECAST)
    assert result.table["date"][0] == "2024-05-27"
    assert "missing in 7 rows at the end" in result.err


def test_a_channel_that_leads_the_target_helps(cli):
    x = np.random.default_rng(0).normal(size=300)
    late = np.where(np.arange(298) > 250, x[:298], np.nan)
    pl.DataFrame({"x": x[2:], "y": x[:-2], "late": late}).write_csv("in.csv")
    result = json.loads(cli("forecast in.csv --target y --horizon 2 --json").out)
    assert result["channels"] == ["y", "x"]
    assert [row["row"] for row in result["forecasts"]] == [299, 300]
    assert_allclose([row["forecast"] for row in result["forecasts"]], x[-2:], atol=0.3)
    assert result["backtest"]["relative"]["forecaster"] < 0.1
    assert "late (mostly missing)" in " ".join(result["notes"])
    alone = json.loads(cli("forecast in.csv --target y --channels y --window 5 --json").out)
    assert (alone["channels"], alone["window"]) == (["y"], 5)


def test_predict_continues_a_newer_file(cli):
    shop().write_csv("in.csv")
    made = cli(FORECAST, "--by shop --coverage 0.8 --model m.sigfast -o out.parquet")
    assert (made.status, made.out) == (0, "")
    table = cli("predict m.sigfast in.csv").table
    assert_allclose(table[:, 2:], pl.read_parquet("out.parquet")[:, 2:])
    assert_allclose(table["forecast"], sigfast.load("m.sigfast").predict(shop()[["sales"]]))
    assert (cli("predict m.sigfast in.csv --coverage 0.99").table["upper"] > table["upper"]).all()

    shop(30, end=date(2024, 7, 2), name="south").write_csv("new.csv")
    table = cli("predict m.sigfast new.csv").table
    assert table.row(0)[:2] == ("south", "2024-07-03")
    assert_allclose(table["forecast"], np.roll(WEEK, -2), atol=0.5)
    shop(1).write_csv("new.csv")
    assert cli("predict m.sigfast new.csv").table["date"][0] == "2024-06-03"
    shop()[::7].write_csv("new.csv")
    assert "a row every 7 days, but" in cli("predict m.sigfast new.csv").err
    assert "classifier" in cli("predict m.sigfast in.csv --probabilities").error


def test_three_rows_get_a_forecast_that_is_called_untested(cli):
    Path("in.csv").write_text("date,sales\n2024-01-29,0\n2024-01-30,2\n2024-01-31,1\n")
    result = cli(FORECAST, "--report r.html")
    assert result.table["date"][-1] == "2024-02-07"
    assert result.table["lower"].min() >= 0
    assert "untested" in result.err
    assert cli(FORECAST, "--no-time").table["row"].to_list() == list(range(4, 11))


def test_the_report_keeps_names_as_text(cli):
    target = "<script>$\\frac$"
    shop().rename({"sales": target}).write_csv("in.csv")
    result = cli(f"forecast in.csv --target {target} --by shop --report r.html --json")
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert f"{json.loads(result.out)['forecasts'][0]['forecast']:.5g}" in page
    pictures = [base64.b64decode(data) for data in re.findall('base64,([^"]*)', page)]
    assert len(pictures) == 2
    assert target in " ".join(ElementTree.fromstring(pictures[0]).itertext())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--target sale", "Did you mean 'sales'"),
        ("--target shop", "'north'"),
        ("--target date --time date", "only one of"),
        ("--horizon 0", "whole number"),
        ("--window never", "whole number"),
        ("--coverage 90", "such as 0.9"),
        ("--time date --no-time", "not allowed"),
        ("-o in.csv", "also an input"),
        ("-o out.txt", "cannot tell the format"),
    ],
)
def test_refusals(cli, flags, message):
    shop().write_csv("in.csv")
    assert message in cli(FORECAST, flags).error
    assert list(Path().iterdir()) == [Path("in.csv")]


def test_fit_on_windows_points_here(cli):
    shop().write_csv("in.csv")
    assert "`sigfast forecast`" in cli("fit in.csv --target sales --window 3").out


def test_air_quality(cli, air_quality_csv):
    result = cli("forecast", air_quality_csv, "--target NO2(GT) --horizon 24 --missing=-200 --json")
    result = json.loads(result.out)
    assert result["forecasts"][0]["time"] == "2005-04-04 15:00:00"
    errors = result["backtest"]["rmse"]
    assert min(errors, key=errors.get) == "forecaster"
