"""Processes whose best forecast is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sigfast import SignatureForecaster


def windows_from(model, series, first):
    """The histories that end at each row from `first` on, and what followed each."""
    series = np.reshape(series, (len(series), -1))
    origins = np.arange(first, len(series) - model.horizon + 1)[:, None]
    histories = series[origins + np.arange(-model.window_, 0)]
    return histories, series[origins + np.arange(model.horizon), 0]


def squared(errors):
    return np.mean(errors**2)


def test_an_autoregression_is_forecast_nearly_as_well_as_by_its_own_law():
    series = lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=3000))
    model = SignatureForecaster(5).fit(series[:1500])
    histories, truth = windows_from(model, series, 1500)
    best = histories[:, -1] * 0.7 ** np.arange(1, 6)
    assert squared(model.predict(histories) - truth) < 1.04 * squared(best - truth)
    assert model.seasons_ == ()


def test_a_random_walk_is_left_where_it_stands_within_widening_intervals():
    series = np.random.default_rng(0).normal(size=4000).cumsum()
    model = SignatureForecaster(9).fit(series[:2000])
    histories, truth = windows_from(model, series, 2000)
    assert squared(model.predict(histories) - truth) < 1.03 * squared(histories[:, -1] - truth)
    lower, upper = model.predict_interval(histories)
    assert_allclose((upper - lower).mean(axis=0) / 2, 1.645 * np.arange(1, 10) ** 0.5, rtol=0.15)
    assert 0.85 < np.mean((lower <= truth) & (truth <= upper)) < 0.95


def test_short_random_walks_do_not_fool_the_validation():
    """A member that can tell a held-out block's place in time seems to foresee any walk."""
    ratios = []
    for series in np.random.default_rng(0).normal(size=(6, 600)).cumsum(axis=1):
        model = SignatureForecaster(6, window=32).fit(series[:280])
        histories, truth = windows_from(model, series, 280)
        ratios.append(squared(model.predict(histories) - truth) / squared(histories[:, -1] - truth))
    assert np.mean(ratios) < 1.08


def test_a_channel_that_leads_the_target_is_used():
    noise, lead = np.random.default_rng(0).normal(size=(2, 900))
    series = np.c_[np.roll(lead, 3) + 0.1 * noise, lead]
    model = SignatureForecaster(4).fit(series[:600])
    histories, truth = windows_from(model, series, 600)
    errors = np.mean((model.predict(histories) - truth) ** 2, axis=0)
    assert errors[:3].max() < 0.05
    assert 0.8 < errors[3] < 1.3


def test_a_map_that_no_line_can_follow():
    series = [0.3]
    for _ in range(1500):
        series.append(3.99 * series[-1] * (1 - series[-1]))
    model = SignatureForecaster(1, window=4).fit(series[:1000])
    histories, truth = windows_from(model, series, 1000)
    assert squared(model.predict(histories) - truth) < 0.02 * np.var(series)


def test_the_signatures_see_which_channel_moved_first():
    """The target's next value is the area that two other channels just swept."""
    a, b = np.random.default_rng(0).normal(size=(2, 900))
    area = np.roll(a, 2) * np.roll(b, 1) - np.roll(b, 2) * np.roll(a, 1)
    series = np.c_[area, a.cumsum(), b.cumsum()]
    model = SignatureForecaster(1, window=8).fit(series)
    errors = dict(zip(model.members_["name"], model.members_["cv_error"], strict=True))
    assert errors["signatures"] < 0.5 * errors["levels"]


@pytest.mark.parametrize("seasons", [(7,), (12,), (17,), (24, 168)])
def test_seasons_are_found_and_covered(seasons):
    rng = np.random.default_rng(0)
    rows = np.arange(12 * max(seasons))
    series = 0.3 * rng.normal(size=len(rows))
    for season in seasons:
        series += np.sin(2 * np.pi * rows / season) + 0.3 * rng.normal(size=season)[rows % season]
    model = SignatureForecaster(3).fit(series)
    assert set(model.seasons_) == set(seasons)
    assert model.window_ > max(seasons)


def test_a_week_is_not_hidden_by_a_year():
    days = np.arange(1500)
    year = np.random.default_rng(0).normal(size=365).cumsum()
    year -= np.linspace(0, year[-1], 365)
    series = 10.0 * (days % 7 < 5) + year[days % 365] / 4
    assert SignatureForecaster(window=8).fit(series).seasons_[0] == 7


def test_a_faint_season_shows_in_many_series():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(40, 60)).cumsum(axis=1)
    waves = 0.9 * np.sin(2 * np.pi * (np.arange(60) + rng.integers(12, size=(40, 1))) / 12)
    assert SignatureForecaster(window=2).fit(list(noise + waves)).seasons_ == (12,)
    assert SignatureForecaster(window=2).fit(list(noise)).seasons_ == ()


def test_a_season_that_grows_with_its_level():
    rows = np.arange(132)
    exact = 100 * 1.01**rows * (1 + 0.2 * np.sin(2 * np.pi * rows / 12))
    series = exact * (1 + 0.005 * np.random.default_rng(0).normal(size=132))
    forecast = SignatureForecaster(12).fit(series[:120]).predict(series[:120])
    assert_allclose(forecast, exact[120:], rtol=0.03)


def test_series_of_all_sizes_and_lengths_share_a_model(seasonal):
    sizes = 10.0 ** np.arange(-2, 6)
    series = [size * seasonal(70 + 9 * k, k)[:, 0] for k, size in enumerate(sizes)]
    histories, truth = [one[:-6] for one in series], np.array([one[-6:] for one in series])
    model = SignatureForecaster(6).fit(histories)
    assert np.abs((model.predict(histories) - truth) / sizes[:, None]).mean(axis=1).max() < 1.5
    lower, upper = model.predict_interval(histories)
    assert np.ptp(np.log((upper - lower)[:, 0] / sizes)) < np.log(2)


def test_each_of_many_series_is_forecast_after_its_own_kind():
    """Noise about a level wants its mean, and a walk its last value. No one line gives both."""
    noise = np.random.default_rng(0).normal(size=(2, 30, 70))
    levels, walks = 10 + noise[0], 100 * noise[1].cumsum(axis=1)
    model = SignatureForecaster(1, window=30).fit([*levels[:10], *walks[:10]])
    off_level = squared(model.predict(list(levels[10:])) - 10)
    off_walk = squared((model.predict(list(walks[10:])) - walks[10:, -1:]) / 100)
    assert off_level + off_walk < 0.3  # One rate of exponential smoothing gives 0.6 at best.


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_units_do_not_matter(seasonal, unit):
    series = seasonal(120)
    plain, scaled = (SignatureForecaster(4).fit(x).predict(x) for x in (series, unit * series))
    assert_allclose(scaled / unit, plain, rtol=1e-4)


def test_the_same_result_on_any_count_of_threads(seasonal):
    series = seasonal(1000)
    one, two = (SignatureForecaster(4, n_jobs=n).fit(series).predict(series) for n in (1, 2))
    np.testing.assert_array_equal(one, two)
