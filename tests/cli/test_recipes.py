"""Version 2 of the recipe, which every later release must read. `test_models` has version 1."""

import json
from pathlib import Path

import numpy as np
import pytest

import sigfast

HERE = Path(__file__).parent
FORECASTS = json.loads((HERE / "recipes-v2.json").read_text())


def forecaster(recipe):
    model = sigfast.SignatureForecaster(2, window=1).fit(np.arange(5.0))
    model._recipe = recipe
    model.save("m.sigfast")


def test_a_model_of_a_curve_on_each_row(cli):
    """The fixture's target is a curve's rise from the column 10 to the column 30."""
    Path("new.csv").write_text("30;20;10;sample\n2,5;0;1;b\n-1;1;0,5;a\n")
    table = cli("predict", HERE / "wide-v2.sigfast", "new.csv").table
    assert table["sample"].to_list() == ["b", "a"]
    assert table["prediction"].to_list() == pytest.approx([1.5, -1.5], abs=0.01)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("hours", ["2024-03-29 17:00:00+01:00", "2024-03-29 18:00:00+01:00"]),
        ("working hours", ["2024-04-01 09:00:00", "2024-04-01 16:00:00"]),
        ("last working days", ["2024-04-30 16:00:00", "2024-05-31 16:00:00"]),
    ],
)
def test_a_forecasters_calendar_continues_a_single_row(cli, name, times):
    forecaster(FORECASTS[name])
    Path("new.csv").write_text("t,y\n2024-03-29 16:00,1\n2024-03-29 16:00,3\n")
    table = cli("predict m.sigfast new.csv").table
    assert table["t"].to_list() == times
    assert table["forecast"].to_list() == [2, 2]


@pytest.mark.parametrize(
    "change",
    [
        {"shape": "paths"},
        {"coverage": 1.5},
        {"horizon": 3},
        {"channels": ["y", "x"]},
        {"repeats": "max"},
        {"calendar": {"step": 0.0, "on_wall": False}},
        {"calendar": {"weekmask": "0000000", "clocks": [0.0]}},
    ],
    ids=str,
)
def test_a_damaged_recipe_is_refused(cli, change):
    forecaster(FORECASTS["hours"] | change)
    Path("new.csv").write_text("t,y,x\n2024-03-29 16:00,1,1\n")
    assert "damaged" in cli("predict m.sigfast new.csv").error
