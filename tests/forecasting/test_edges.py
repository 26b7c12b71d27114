"""Series at the edge of what can be forecast."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

from sigfast import SignatureForecaster

RNG = np.random.default_rng(0)
AWKWARD = {
    "two rows": [3.0, 5],
    "three rows": [1.0, 4, 2],
    "ten rows": RNG.normal(size=10),
    "mostly zeros": RNG.poisson(0.1, 120),
    "one spike": np.arange(100) == 50,
    "one step": np.arange(100) // 60,
    "a spike at the end": np.arange(300) // 299,
    "negative": -50 + RNG.normal(size=80),
    "falling to zero": np.linspace(30, 0, 60) * RNG.uniform(0.9, 1.1, 60),
    "alternating": np.arange(300) % 2,
    "far from zero": 1e12 + RNG.normal(size=80),
    "a constant helper": np.c_[RNG.normal(size=60), np.ones(60)],
    "more channels than rows": RNG.normal(size=(20, 40)),
}


@pytest.mark.parametrize("horizon", [1, 5, 400])
@pytest.mark.parametrize("name", AWKWARD)
def test_a_forecast_stays_near_the_data_and_inside_its_interval(name, horizon):
    series = np.asarray(AWKWARD[name], dtype=float)
    target = series.reshape(len(series), -1)[:, 0]
    model = SignatureForecaster(horizon).fit(series)
    forecast, (lower, upper) = model.predict(series), model.predict_interval(series)
    assert forecast.shape == lower.shape == upper.shape == (horizon,)
    assert_allclose(pickle.loads(pickle.dumps(model)).predict(series), forecast)
    assert np.all((lower <= forecast) & (forecast <= upper) & np.isfinite(upper))
    assert np.abs(forecast - target[-1]).max() <= (2 + horizon / len(target)) * np.ptp(target)
    assert np.all(np.diff(upper - forecast) >= -1e-3 * np.ptp(target))
    if target.min() >= 0:
        assert lower.min() >= 0


@pytest.mark.parametrize("value", [0.0, 0.1, -7e9])
def test_a_constant_series_goes_on(value):
    series = np.full(50, value)
    model = SignatureForecaster(4).fit(series)
    assert_array_equal([model.predict(series), *model.predict_interval(series)], value)


def test_a_line_goes_on():
    assert_allclose(
        SignatureForecaster(5).fit(np.arange(40)).predict(np.arange(40)), range(40, 45), atol=0.1
    )


def test_a_season_goes_on_past_the_length_of_the_data():
    exact = np.sin(2 * np.pi * np.arange(200) / 12)
    forecast = SignatureForecaster(128).fit(exact[:72]).predict(exact[:72])
    assert_allclose(forecast, exact[72:], atol=0.25)


@pytest.mark.parametrize("gaps", [[], [17, 40]])
def test_a_season_without_noise_is_repeated(gaps):
    """A whole season ahead, the last value has no error to be compared with."""
    exact = np.resize([20.0, 26, 21, 25, 23], 100)
    series, observed = exact[:90].copy(), ~np.isin(np.arange(90), gaps)
    series[gaps] = series[np.array(gaps, dtype=int) - 1]
    model = SignatureForecaster(10).fit(series, observed=observed)
    assert_allclose(model.predict(series), exact[90:], atol=0.1)


def test_a_horizon_thousands_of_times_the_data(seasonal):
    series = seasonal(60)[:, 0] * 1.03 ** np.arange(60)
    forecast = SignatureForecaster(200_000).fit(series).predict(series)
    assert 0 <= forecast.min() <= forecast.max() < 20 * series.max()


def test_a_step_that_was_never_observed_still_has_an_interval():
    series = np.repeat(np.random.default_rng(0).normal(size=20).cumsum(), 2)
    model = SignatureForecaster(2).fit(series, observed=np.arange(40) % 2 == 0)
    assert np.subtract(*model.predict_interval(series)).max() < -0.1


def test_zero_is_no_floor_once_the_history_has_passed_it():
    series = np.abs(np.random.default_rng(0).normal(size=200).cumsum())
    model = SignatureForecaster(3).fit(series)
    history = series - series[-1] - 2
    assert model.predict(history).max() < 0


@pytest.mark.parametrize("rows", [1, 2, 7, 13])
def test_a_short_history_gets_what_it_allows(seasonal, rows):
    series = seasonal(200)
    model = SignatureForecaster(6).fit(series[:150])
    origins = range(150, 195)
    short, whole = [series[o - rows : o] for o in origins], [series[:o] for o in origins]
    truth = np.array([series[o : o + 6, 0] for o in origins])
    last = series[origins.start - 1 : origins.stop - 1, :1]
    error = np.mean((model.predict(short) - truth) ** 2) / np.mean((last - truth) ** 2)
    assert error < {1: 1.05, 2: 1}.get(rows, 0.5)
    widths = [np.subtract(*model.predict_interval(h)[::-1]).mean() for h in (short, whole)]
    assert widths[0] > widths[1]


def test_only_the_window_is_read(seasonal):
    series = seasonal(150)
    model = SignatureForecaster(3, window=20).fit(series)
    spoiled = series.copy()
    spoiled[:-20] = np.nan
    assert_array_equal(model.predict(spoiled), model.predict(series[-20:]))


def test_histories_do_not_affect_each_other(seasonal):
    series = seasonal(300)
    model = SignatureForecaster(3).fit(series)
    histories = [series[:100], series[:5], series]
    assert_allclose(model.predict(histories), [model.predict(one) for one in histories])


def test_a_history_far_outside_training_is_warned_of(seasonal):
    series = seasonal(150)
    model = SignatureForecaster(3).fit(series)
    series[-2, 0] = -9999
    with pytest.warns(UserWarning, match="far outside the training data") as caught:
        model.predict(series)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("parameters", "series", "message"),
    [
        ({}, [], "is empty"),
        ({}, [1.0], "at least two observed rows"),
        ({}, [1.0, np.nan, 2], "NaN at row 1.*fill_missing"),
        ({}, [1.0, np.inf, 2], "infinity at row 1"),
        ({}, [np.ones((9, 2)), np.ones((9, 3))], r"series\[1\] has 3 channels"),
        ({}, [[1.0, 2]] * 5, "np.array"),
        ({}, {"a": [1.0, 2]}, r"list\(series.values\(\)\)"),
        ({"horizon": 0}, range(9), "horizon must be"),
        ({"horizon": 2.5}, range(9), "horizon must be"),
        ({"window": "long"}, range(9), "window must be"),
        ({"seasons": 12}, range(9), "seasons must list"),
        ({"random_state": -1}, range(9), "random_state must be"),
    ],
)
def test_refusals(parameters, series, message):
    model = SignatureForecaster(**parameters)
    with pytest.raises(ValueError, match=message):
        model.fit(series)
    with pytest.raises(NotFittedError):
        model.predict([1.0, 2])
