"""What is selected, and when the user is warned."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from sklearn.model_selection import TimeSeriesSplit

from sigfast import SignatureRegressor, datasets, selection
from sigfast._models.paper import regressor


def test_the_papers_constant_finds_the_toy_order():
    model = SignatureRegressor.paper(k_pen=20, max_order=6)
    samples = (datasets.make_signature_regression(500, random_state=seed) for seed in range(20))
    assert sum(model.fit(X, y).order_ == 5 for X, y in samples) >= 19


@pytest.mark.parametrize("make", [SignatureRegressor, SignatureRegressor.paper])
def test_the_slope_heuristic_finds_the_toy_order_at_twice_a_step(make):
    model = make(max_order=7).fit(*datasets.make_signature_regression(500, random_state=0))
    assert model.order_ == 5
    loss, sizes = model.selection_["loss"], model.selection_["size"]
    assert sizes.tolist() == [1, 4, 13, 40, 121, 364, 1093, 3280]
    assert model.k_pen_ in [0, *(2 * selection.jumps(loss, sizes, 500)[:, 0])]
    assert_allclose(model.selection_["penalty"], model.k_pen_ * np.sqrt(sizes) / 500**0.4)
    assert np.argmin(loss + model.selection_["penalty"]) == 5


def test_pure_noise_is_predicted_no_worse_than_by_its_mean():
    ratios = []
    for seed in range(5):
        X, _ = datasets.make_smooth_curves(1200, channels=2, length=20, random_state=seed)
        y = np.random.default_rng(seed + 100).normal(size=1200)
        predicted = SignatureRegressor().fit(X[:200], y[:200]).predict(X[200:])
        ratios.append(
            np.mean((y[200:] - predicted) ** 2) / np.mean((y[200:] - y[:200].mean()) ** 2)
        )
    assert np.median(ratios) < 1.05


@pytest.mark.parametrize("make", [SignatureRegressor, SignatureRegressor.paper])
@pytest.mark.parametrize("order", ["penalty", "cv"])
def test_without_noise_the_smallest_exact_order_is_kept(make, order):
    X, y = datasets.make_signature_regression(200, order=2, noise=0, random_state=0)
    model = make(order=order, max_order=4).fit(X[:150], y[:150])
    assert model.order_ == 2
    assert_allclose(model.predict(X[150:]), y[150:], atol=0.01 * y.std())


def test_the_basepoint_is_kept_only_where_position_matters(walks):
    X, y = walks
    X = X + np.random.default_rng(1).normal(size=(80, 1, 2)) * 3
    for target, expected in ((y, False), (y + X[:, 0, 0], True)):
        model = SignatureRegressor(2).fit(X, target)
        other = SignatureRegressor(2, basepoint=not expected).fit(X, target)
        assert model.basepoint_ is expected
        assert model.selection_["cv_error"][model.order_] < other.selection_["cv_error"].min()


@pytest.mark.parametrize(
    ("channels", "largest"), [(1, 9), (2, 6), (3, 5), (11, 3), (12, 2), (2500, 1)]
)
def test_the_default_largest_order(channels, largest):
    rng = np.random.default_rng(0)
    model = SignatureRegressor(k_pen=1e9).fit(rng.normal(size=(6, 3, channels)), rng.normal(size=6))
    assert model.selection_["order"].tolist() == list(range(largest + 1))


def test_an_order_that_interpolates_is_not_kept(monkeypatch):
    rng = np.random.default_rng(0)
    X = 100 * rng.normal(size=(140, 30, 1)).cumsum(axis=1)
    y = np.tanh((X[:, -1, 0] - X[:, 0, 0]) / 500) + 0.3 * rng.normal(size=140)
    model = SignatureRegressor.paper(max_order=6).fit(X[:40], y[:40])
    assert model.selection_["loss"][-1] < 1e-6
    assert model.score(X[40:], y[40:]) > 0.5

    monkeypatch.setattr(regressor, "slope_heuristic", lambda *_: 0.0)  # as if it had found no step
    with pytest.warns(UserWarning, match="selected order 6, .* far worse"):
        model.fit(X[:40], y[:40])
    assert model.order_ == np.argmin(model.selection_["cv_error"])
    assert model.set_params(k_pen=0).fit(X[:40], y[:40]).order_ == 6  # a number is obeyed


@pytest.mark.parametrize("seed", range(8))
def test_one_spare_order_is_given_up_even_if_it_fits_more_noise_than_expected(seed):
    X, y = datasets.make_signature_regression(
        150, order=2, noise=0.01, length=20, random_state=seed
    )
    assert SignatureRegressor(max_order=3).fit(X, y).order_ == 2


def test_too_small_a_largest_order_is_warned_of(walks):
    with pytest.warns(UserWarning, match="largest order, 2, .* larger max_order"):
        SignatureRegressor(max_order=2).fit(*walks)
    assert SignatureRegressor(max_order=3).fit(*walks).order_ == 2
    SignatureRegressor(order=2).fit(*walks)  # nothing was selected, so nothing is said


def test_overlapping_windows_are_warned_of_unless_split_in_time():
    steps = np.random.default_rng(0).standard_t(3, size=1000)
    windows = sliding_window_view(steps.cumsum(), 60)
    X, y = windows[:, :40], windows[:, -1] - windows[:, 39]
    with pytest.warns(UserWarning, match="dependent.*TimeSeriesSplit"):
        SignatureRegressor(max_order=5).fit(X, y)
    assert SignatureRegressor("cv", max_order=5, cv=TimeSeriesSplit(5, gap=60)).fit(X, y).order_ < 3


def test_the_paper_on_air_quality(air_quality_csv):
    X, y = datasets.load_air_quality(air_quality_csv)
    train, test = np.split(np.random.default_rng(0).permutation(len(y)), [6156])
    model = SignatureRegressor.paper(k_pen=0.01, max_order=4).fit(X[train], y[train])
    assert model.order_ == 4
    assert np.mean((model.predict(X[test]) - y[test]) ** 2) <= 0.095
