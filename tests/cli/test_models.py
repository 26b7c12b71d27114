"""`sigfast fit` and `sigfast predict`."""

import base64
import json
import re
from datetime import datetime, timedelta
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import sigfast
from sigfast._cli import predict
from sigfast._cli.arguments import parse_arguments
from sigfast._models.trials import windows

FIXTURE = Path(__file__).with_name("forecast-v1.sigfast")
FIT = "fit in.csv --target y --channels x --time t --window 6 --json --model m.sigfast"


def series(n=300, *, horizon=1, hours=None):
    """`y`, `horizon` rows after a window of 6, is twice the rise of `x` over it, plus 1."""
    x = np.random.default_rng(0).normal(size=n).round(4)
    y = np.full(n, np.nan)
    y[5 + horizon :] = 2 * (x[5:] - x[:-5])[: n - 5 - horizon] + 1
    hours = np.arange(n) if hours is None else hours
    times = [datetime(2024, 3, 1) + timedelta(hours=float(hour)) for hour in hours]
    return pl.DataFrame({"t": times, "x": x, "y": y}, nan_to_null=True)


def groups(n=45):
    """`y` is a group's duration plus its rise in `x`."""
    rng = np.random.default_rng(0)
    parts = []
    for group in range(n):
        t, x = rng.uniform(1, 2, (2, rng.integers(3, 9))).cumsum(axis=1)
        y = t[-1] - t[0] + x[-1] - x[0]
        parts.append(pl.DataFrame({"id": f"{group:03}", "t": t + 100 * group, "x": x, "y": y}))
    return pl.concat(parts)


def fit(cli, frame, *flags, command=FIT):
    frame.write_csv("in.csv")
    result = cli(command, *flags)
    assert result.status == 0, result.err
    return json.loads(result.out)


@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize("horizon", [1, 4])
def test_forecasts_align_with_the_horizon(cli, monkeypatch, horizon, uneven):
    monkeypatch.setattr(predict, "CHUNK_VALUES", 1000)
    hours = np.arange(300) + uneven * (np.arange(300) % 3 == 1) / 4
    whole = series(horizon=horizon, hours=hours)
    result = fit(cli, whole[:250], f"--horizon {horizon}")
    assert result["test_mse"] < 1e-3
    assert sigfast.load("m.sigfast")._recipe["clock"] == uneven

    whole[:-horizon].drop("y").write_csv("new.csv")
    assert cli("predict m.sigfast new.csv -o out.parquet").status == 0
    table = pl.read_parquet("out.parquet")
    assert table.columns == ["window_end", "t", "prediction"]
    assert table["window_end"].to_list() == whole["t"][5:-horizon].to_list()
    assert_allclose(table["prediction"], whole["y"][5 + horizon :], atol=0.05)
    known = len(table) - horizon * uneven
    assert table["t"][:known].to_list() == whole["t"][5 + horizon :][:known].to_list()


def test_training_and_test_share_no_row_and_no_target_is_filled(cli, monkeypatch):
    fits, tests = [], []

    class Spy(sigfast.SignatureRegressor):
        def fit(self, X, y):
            fits.append((X[:, :, 0], y, self.cv))
            return super().fit(X, y)

        def predict(self, X):
            tests.append(X[:, :, 0])
            return super().predict(X)

    monkeypatch.setattr(windows, "SignatureRegressor", Spy)
    row = np.arange(400.0)
    frame = pl.DataFrame({"x": row, "y": np.where(row % 7 == 0, -200, row)})
    command = "fit in.csv --target y --channels x --window 10 --horizon 3 --missing=-200 --json"
    result = fit(cli, frame, command=command)

    (train, _, _), (_, all_targets, _) = fits
    (test,) = tests
    assert all_targets.tolist() == [k for k in range(12, 400) if k % 7]
    assert 1 <= test.min() - (train.max() + 3) <= 2
    for X, y, folds in fits:
        assert (y == X[:, -1] + 3).all()
        assert len(folds) == 5
        assert all(y[earlier].max() < X[later].min() for earlier, later in folds)

    actual = test[:, -1] + 3
    last = np.where(test[:, -1] % 7 == 0, test[:, -1] - 1, test[:, -1])
    assert (result["n_train"], result["n_test"]) == (len(train), len(test))
    assert result["baselines"]["last_value"] == pytest.approx(np.mean((actual - last) ** 2))
    mean = (train[:, -1] + 3).mean()
    assert result["baselines"]["mean"] == pytest.approx(np.mean((actual - mean) ** 2))
    assert result["baselines"]["ridge"] < 1e-3


def test_noise_cannot_be_forecast_even_from_its_own_past(cli):
    noise = pl.DataFrame({"y": np.random.default_rng(0).normal(size=600)})
    result = fit(cli, noise, command="fit in.csv --target y --window 8 --json")
    assert result["channels"] == ["y"]
    assert (
        min(result["test_mse"], *result["baselines"].values()) > 0.9 * result["baselines"]["mean"]
    )


def test_a_winning_baseline_is_named(cli):
    rng = np.random.default_rng(0)
    pl.DataFrame({"x": rng.normal(size=300), "y": rng.normal(size=300).cumsum()}).write_csv(
        "in.csv"
    )
    out = cli("fit in.csv --target y --channels x --window 5").out
    assert "A baseline wins: the target's last value" in out


def test_a_short_file_keeps_the_test_gap(cli):
    result = fit(cli, series(110), "--window 40")
    assert result["n_train"] + 40 + result["n_test"] == result["n_samples"] == 70
    assert any("smaller gap" in note for note in result["notes"])


def test_groups(cli):
    frame = groups()
    command = "fit in.csv --target y --by id --time t --json --model m.sigfast"
    result = fit(cli, frame, command=command)
    assert (result["n_train"], result["n_test"], result["channels"]) == (30, 15, ["x"])
    assert list(result["baselines"]) == ["mean", "ridge"]
    assert result["test_mse"] < 1e-3 * result["baselines"]["mean"]
    once = frame.with_columns(y=pl.when(pl.col("id").is_last_distinct()).then("y"))
    assert fit(cli, once.reverse(), command=command) == result

    frame.drop("y").with_columns(pl.col("t") + 1e4).write_csv("new.csv")
    cli("predict m.sigfast new.csv -o out.parquet")
    table, expected = pl.read_parquet("out.parquet"), frame.unique("id").sort("id")
    assert table["id"].to_list() == expected["id"].to_list()
    assert_allclose(table["prediction"], expected["y"], atol=0.05)


@pytest.mark.parametrize(
    ("frame", "flags", "message"),
    [
        (series(), "--window 148", "too few rows"),
        (series(), "--window 6 --horizon 999", "too few rows"),
        (series(), "--window 6 --horizon 0", "whole number"),
        (series(), "--window 6 --by t", "not allowed with"),
        (series(), "--window 6 --model in.csv", "also an input"),
        (series(), "--window 6 --model a --report a", "another output"),
        (groups(5), "--by id", "only 5 groups"),
        (groups(), "--by id --channels y", "cannot also be"),
        (groups().with_columns(y="x"), "--by id", "one value per group.*id '000'"),
    ],
)
def test_refusals(cli, frame, flags, message):
    frame.write_csv("in.csv")
    assert re.search(message, cli("fit in.csv --target y", flags).error)
    assert list(Path().iterdir()) == [Path("in.csv")]


def test_a_short_file_is_read_with_the_conventions_of_the_long_one(cli):
    def save(frame, path):
        frame.with_columns(pl.col("x").round(3).abs() + 1).write_csv(
            path, separator=";", decimal_comma=True, datetime_format="%m/%d/%y %H:%M"
        )

    save(series(400), "in.csv")
    assert cli(FIT).status == 0
    save(series(400)[30:36], "new.csv")
    short = cli("predict m.sigfast new.csv")
    assert short.table.row(0) == pytest.approx(cli("predict m.sigfast in.csv").table.row(30))
    assert "month first, as when the model was fitted" in short.err
    assert cli("predict m.sigfast new.csv --date-order dmy").table["t"][0].startswith("2024-02-03")


def test_months_and_rows_are_continued(cli):
    frame = series(60).with_columns(
        t=pl.date_range(pl.date(2020, 1, 1), pl.date(2024, 12, 1), "1mo")
    )
    fit(cli, frame, "--horizon 3")
    assert cli("predict m.sigfast in.csv").table["t"][-1].startswith("2025-03-01")
    fit(cli, frame, "--horizon 3", command=FIT.replace("--time t", ""))
    assert cli("predict m.sigfast in.csv").table.row(-1)[:2] == (60, 63)


def test_a_model_saved_by_the_first_release_still_predicts(cli):
    """The fixture was fitted as `FIT` is, on `series(400)` with day-first dates and --missing."""
    rows = "".join(f"1/2/24 {hour}:00;{hour},5\n" for hour in range(0, 12, 2))
    Path("new.csv").write_text("T;X\n" + rows.replace("4,5", "-200"))
    result = cli("predict", FIXTURE, "new.csv")
    assert result.table.row(0) == pytest.approx(
        ("2024-02-01 10:00:00", "2024-02-01 12:00:00", 21), abs=0.1
    )
    assert "Filled 1 missing reading" in result.err
    assert "Rows are 2 hours apart, but the model was fitted on rows 1 hour apart" in result.err


def test_a_model_that_took_weeks_for_plain_numbers_still_gets_them(cli):
    weeks = [100 * year + week for year in range(2010, 2014) for week in range(1, 53)]
    frame = series(len(weeks)).with_columns(t=pl.Series(weeks))
    fit(cli, frame)
    expected = cli("predict m.sigfast in.csv").table["prediction"]
    model = sigfast.load("m.sigfast")
    model._recipe["time"] = ["week"]
    model.save("m.sigfast")
    frame.rename({"t": "week"}).write_csv("in.csv")
    assert_allclose(cli("predict m.sigfast in.csv").table["prediction"], expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda recipe: recipe | {"version": 3}, "newer"),
        (lambda recipe: {"version": 1}, "damaged"),
        (lambda recipe: recipe | {"window": "6"}, "damaged, in its 'window'"),
        (lambda recipe: recipe | {"conventions": {}}, "damaged"),
        (lambda recipe: recipe | {"channels": ["x", "y"]}, "damaged"),
        (lambda recipe: recipe | {"by": ["id"]}, "damaged"),
        (lambda recipe: recipe | {"channels": ["xx"]}, "no column 'xx'"),
        (lambda recipe: recipe | {"window": 999}, "needs 999 rows"),
    ],
)
def test_predict_checks_the_recipe(cli, change, message):
    model = sigfast.load(FIXTURE)
    model._recipe = change(model._recipe)
    model.save("m.sigfast")
    series().write_csv("in.csv")
    assert message in cli("predict m.sigfast in.csv").error


def test_predict_refuses_a_table_for_a_model(cli):
    series().write_csv("in.csv")
    assert "in.csv" in cli("predict in.csv", FIXTURE).error


def test_predict_refuses_a_model_that_knows_no_columns(cli):
    sigfast.SignatureRegressor(1).fit(np.eye(9), np.arange(9)).save("m.sigfast")
    assert "saved from Python" in cli("predict m.sigfast in.csv").error


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    ("frame", "flags", "pictures"), [(series(), "--window 6", 5), (groups(), "--by id", 4)]
)
def test_the_report_is_self_contained_and_keeps_names_as_text(cli, frame, flags, pictures):
    target, channel = "<script>$\\frac$", "<b>温度 $_$"
    command = f"fit in.csv --target {target} --time t --report r.html --json"
    result = fit(cli, frame.rename({"y": target, "x": channel}), flags, command=command)
    page = Tags(Path("r.html").read_text(encoding="utf-8"))
    assert all(text in page.text for text in (target, channel, f"{result['test_mse']:.5g}"))
    assert not {"script", "b", "link"} & {tag for tag, _ in page.tags}

    sources = [attrs["src"] for _, attrs in page.tags if "src" in attrs]
    assert len(sources) == pictures
    drawn = [base64.b64decode(s.removeprefix("data:image/svg+xml;base64,")) for s in sources]
    labels = [" ".join(ElementTree.fromstring(svg).itertext()) for svg in drawn]
    assert target in labels[0]
    assert channel in labels[-1]


def test_air_quality(cli, air_quality_csv):
    result = cli(
        "fit",
        air_quality_csv,
        "--target NO2(GT) --channels PT08.S4(NO2) --channels T --channels RH --time Date",
        "--time Time --missing=-200 --window 168 --model no2.sigfast --json",
    )
    scores = json.loads(result.out)
    assert scores["baselines"]["last_value"] < scores["test_mse"] < scores["baselines"]["mean"]
    assert "last_value" in scores["beaten_by"]
    assert "Filled 1098 missing readings" in result.err

    table = cli("predict no2.sigfast", air_quality_csv).table
    windows, _ = sigfast.datasets.load_air_quality(air_quality_csv)
    assert table["time"][-1] == "2005-04-04 15:00:00"
    assert_allclose(table["prediction"][:-1], sigfast.load("no2.sigfast").predict(windows))


def test_a_saved_model_knows_its_channels_in_python_too(cli):
    values = np.random.default_rng(0).normal(size=(200, 2))
    frame = pl.DataFrame(values, ["x", "y"], orient="row")
    frame.write_csv("data.csv")
    result = cli("fit data.csv --target y --window 3 --model named.sigfast")
    assert "one series, oldest first" in result.err
    model = sigfast.load("named.sigfast")
    assert_allclose(model.predict([frame[:3]]), model.predict(values[None, :3]))
    assert_allclose(model.predict([frame[:3].select("y", "x")]), model.predict([frame[:3]]))


def test_abbreviated_flags_keep_their_meaning():
    args = parse_arguments(
        ["fit", "f", "--ta", "y", "--w=5", "--ti", "t", "--rep", "r", "--c", "x"]
    )
    assert (args.window, args.time, args.report, args.channels) == (5, ["t"], Path("r"), ["x"])
