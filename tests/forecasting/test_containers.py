import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from sigfast import SignatureForecaster, frames

DAYS = pd.date_range("2024-01-01", periods=60)


@pytest.fixture(scope="module")
def values(seasonal):
    return seasonal(60)


@pytest.fixture(scope="module")
def frame(values):
    return pd.DataFrame({"day": DAYS, "shop": "a", "heat": values[:, 1], "sales": values[:, 0]})


@pytest.mark.parametrize(
    "kind",
    [
        lambda frame: frame,
        lambda frame: frame.set_index("day"),
        lambda frame: frame.astype({"day": str, "sales": "Float64"}),
        lambda frame: frame.assign(day=DAYS.to_period()),
        pl.from_pandas,
        lambda frame: pl.from_pandas(frame).lazy(),
        pa.Table.from_pandas,
    ],
)
def test_a_frame_is_its_columns_of_numbers(values, frame, kind):
    model = SignatureForecaster(3).fit(kind(frame), "sales")
    assert list(model.channel_names_in_) == ["heat", "sales"]
    assert model.target_ == 1
    expected = SignatureForecaster(3).fit(values).predict(values)
    assert_allclose(model.predict(kind(frame)), expected)
    assert_allclose(model.predict(frame[["sales", "heat"]].assign(extra=1)), expected)


@pytest.mark.parametrize("kind", [list, tuple, lambda x: pd.Series(x, DAYS), pl.Series, pa.array])
def test_one_column(values, kind):
    column = values[:, 0]
    expected = SignatureForecaster(3).fit(column).predict(column)
    assert_allclose(SignatureForecaster(3).fit(kind(column)).predict(kind(column)), expected)


def test_shapes(values):
    model = SignatureForecaster(3).fit(values)
    assert model.predict(values).shape == model.predict(values.tolist()).shape == (3,)
    assert model.predict([values]).shape == (1, 3)
    assert model.predict(np.stack([values] * 4)).shape == (4, 3)
    assert len({len(column) for column in model.members_.values()}) == 1
    assert model.members_["weight"].sum() == pytest.approx(1)
    with pytest.raises(ValueError, match=r"pass history\.T"):
        model.predict(values.T)


def test_what_would_be_misread_is_refused(frame):
    model = SignatureForecaster()
    with pytest.raises(ValueError, match="newest rows first"):
        model.fit(frame[::-1], "sales")
    with pytest.raises(ValueError, match="pass it as `by`"):
        model.fit(frame.assign(shop=["a", "b"] * 30), "sales")
    with pytest.raises(ValueError, match="try sales"):
        model.fit(frame, "Sales")
    with pytest.raises(ValueError, match="lacks heat"):
        model.fit(frame, "sales").predict(frame[["sales"]])


def test_dates_that_skip_a_row_are_warned_of(frame):
    with pytest.warns(UserWarning, match="skip at row 30.*frames.forecast"):
        SignatureForecaster().fit(frame.drop(index=30), "sales")


@pytest.mark.parametrize("step", ["B", "MS", "QE", "h"])
def test_a_regular_calendar_is_not(values, step):
    index = pd.date_range("2024-03-30", periods=60, freq=step, tz="Europe/Paris")
    column = pd.Series(values[:, 0], pd.DatetimeIndex(list(index)))
    assert SignatureForecaster().fit(column).predict(column).shape == (1,)


@pytest.mark.parametrize("days", [DAYS.to_period(), DAYS.astype(str), DAYS.tz_localize("UTC")])
def test_newest_rows_first_in_any_form_of_date(frame, days):
    with pytest.raises(ValueError, match="newest rows first"):
        SignatureForecaster().fit(frame.assign(day=days)[::-1], "sales")


def test_panels_and_keyed_paths_are_many_series_with_named_channels(frame):
    both = [frame, frame.assign(shop="b", sales=frame["sales"] + 3)]
    long = pd.concat(both)
    expected = SignatureForecaster(2).fit(both, "sales").predict(both)
    panel = long.set_index(["shop", "day"])
    paths, swapped = (
        frames.to_paths(long, by="shop", channels=channels)[1]
        for channels in (["heat", "sales"], ["sales", "heat"])
    )
    for series in (panel, paths):
        model = SignatureForecaster(2).fit(series, "sales")
        assert_allclose(model.predict(swapped), expected)
        assert_allclose(model.predict(panel[["sales", "heat"]]), expected)
