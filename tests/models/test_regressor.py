"""The estimator's promises, on awkward data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold

from sigfast import SignatureRegressor, signature, words

pytestmark = pytest.mark.filterwarnings("ignore:The largest order")


def fit(X, y, sample_weight=None, **settings):
    return SignatureRegressor(**{"max_order": 4} | settings).fit(X, y, sample_weight)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"order": 0},
        {"order": 3, "basepoint": True, "lead_lag": True},
        {"order": 2, "time": False, "fit_intercept": False},
        {"order": 3, "scale": False, "fit_intercept": False, "alpha": "order1"},
    ],
)
@pytest.mark.parametrize("targets", [(), (1,), (3,)])
def test_predictions_are_linear_in_the_public_attributes(walks, settings, targets):
    X, y = walks
    X = X * [1e3, 1e-2] + [5e3, 1]
    y = np.multiply.outer(y, np.ones(targets)) + np.random.default_rng(0).normal(
        size=(80, *targets)
    )
    model = fit(X, y, **settings)
    options = {"time": model.time, "basepoint": model.basepoint_, "lead_lag": model.lead_lag}
    longer = np.concatenate([X, X[::-1]], axis=1)
    features = signature(longer - model.center_, model.order_, **options)
    assert model.predict(longer).shape == y.shape
    assert_allclose(model.predict(longer), model.intercept_ + features @ model.coef_.T, rtol=1e-9)
    assert list(model.selection_) == ["order", "size", "alpha", "loss", "penalty", "cv_error"]


@pytest.mark.parametrize("units", [(1e-9, 1e-9), (1e9, 1e9), (1e-9, 1e9), (1e40, 1e-40)])
def test_units_do_not_matter(walks, units):
    X, y = walks
    plain = fit(X[:60], y[:60], max_order=6)
    converted = (X + np.array([273, -32])) * units
    model = fit(converted[:60], y[:60] * units[0], max_order=6)
    assert_allclose(model.selection_["cv_error"], plain.selection_["cv_error"] * units[0] ** 2)
    assert_allclose(model.predict(converted[60:]), plain.predict(X[60:]) * units[0], rtol=1e-8)


def test_no_targets_units_outweigh_anothers(walks):
    X, y = walks
    Y = np.column_stack([y, np.random.default_rng(1).normal(size=80), np.full(80, 0.1)])
    plain, units = fit(X, Y), np.array([1e-6, 1e6, 1])
    assert plain.order_ == 2
    assert_allclose(fit(X, Y * units).predict(X), plain.predict(X) * units)


def test_several_targets_are_fitted_as_each_alone(walks):
    X, y = walks
    settings = {"order": 4, "alpha": 0.5, "basepoint": True}
    alone = [fit(X, target, **settings).predict(X) for target in (y, y**2)]
    assert_allclose(fit(X, np.column_stack([y, y**2]), **settings).predict(X).T, alone)


@pytest.mark.parametrize("make", [SignatureRegressor, SignatureRegressor.paper])
@pytest.mark.parametrize("streamed", [False, True])
def test_whole_weights_equal_repeated_rows(walks, stream, make, streamed):
    X, y = walks
    if streamed:
        stream()
    counts = np.random.default_rng(0).integers(4, size=80)
    rows = np.random.default_rng(0).permutation(np.repeat(np.arange(80), counts))
    weighted, repeated = (
        make(max_order=3).fit(X, y, counts),
        make(max_order=3).fit(X[rows], y[rows]),
    )
    for name, column in weighted.selection_.items():
        assert_allclose(repeated.selection_[name], column, rtol=1e-7)
    assert_allclose(repeated.predict(X), weighted.predict(X))


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_only_the_weights_ratios_matter(walks, factor):
    X, y = walks
    weights = np.random.default_rng(0).uniform(0.5, 2, 80)
    assert_allclose(fit(X, y, factor * weights).predict(X), fit(X, y, weights).predict(X))


@pytest.mark.parametrize("form", [np.asarray, list])
def test_duplicate_rows_do_not_fool_leave_one_out(walks, form):
    X, y = walks
    tripled = fit(form(np.tile(X[:40], (3, 1, 1))), np.tile(y[:40], 3), max_order=6)
    assert_allclose(tripled.predict(X[40:]), fit(X[:40], y[:40], max_order=6).predict(X[40:]))


def test_equal_paths_with_different_targets_are_not_copies():
    y = np.arange(5.0)
    model = fit(np.ones((5, 4, 2)), y)
    assert (model.order_, model.intercept_) == (0, 2)
    assert model.selection_["cv_error"][0] == pytest.approx(y.var() * (5 / 4) ** 2)


def test_paths_of_unequal_length(walks, stream):
    X, y = walks
    ragged = [path[: 1 + row % 12] for row, path in enumerate(X)]
    model = fit(ragged, y, order=2, alpha=1e-9, basepoint=True)
    S = signature(ragged, 2, time=True, basepoint=True, scalar_term=True)
    moved = signature([p - model.center_ for p in ragged], 2, time=True, basepoint=True)
    S[:, 1:] = moved
    expected = S @ np.linalg.lstsq(S, y, rcond=1e-10)[0]
    assert_allclose(model.predict(ragged), expected, atol=1e-6)
    stream(100)
    assert_allclose(
        fit(ragged, y, order=2, alpha=1e-9, basepoint=True).predict(ragged), expected, atol=1e-6
    )


def test_every_form_of_the_same_numbers_gives_the_same_fit(walks):
    X, y = np.rint(walks[0] * 100), walks[1]
    expected = fit(X, y).predict(X)
    frames = [pd.DataFrame(path, columns=["a", "b"]) for path in X]
    for form in (
        X.astype(np.int16),
        X.astype(np.float32),
        X.astype(">f8"),
        X.astype(object),
        np.asfortranarray(X),
        X.tolist(),
        tuple(X),
        frames,
        pd.Series(list(X), index=range(5, 85)),
    ):
        assert_allclose(fit(form, list(y)).predict(form), expected, rtol=1e-9)
    curves = X[:, :, 0]
    assert_array_equal(fit(curves, y).predict(list(curves)), fit(X[:, :, :1], y).predict(curves))


@pytest.mark.parametrize("make", [SignatureRegressor, SignatureRegressor.paper])
def test_the_callers_arrays_are_only_read(walks, make):
    arrays = (*walks, np.linspace(0, 2, 80))
    for array in arrays:
        array.flags.writeable = False
    assert make(max_order=3).fit(*arrays).score(*walks) > 0.8


@pytest.mark.parametrize("value", [0, 0.1, 1e9 / 7])
@pytest.mark.parametrize("basepoint", [False, True])
def test_a_constant_channel_gets_no_weight(walks, value, basepoint):
    X, y = walks
    jitter = 1 + 2e-16 * np.random.default_rng(0).integers(-1, 2, size=(80, 12, 1))
    model = fit(np.concatenate([X, value * jitter], axis=2), y, order=3, basepoint=basepoint)
    unused = np.array([2 in word or set(word) == {3} for word in words(4, 3)])
    assert_array_equal(model.coef_ == 0, unused)


@pytest.mark.parametrize("value", [0, 0.1, -1e9 / 7])
def test_a_constant_target_is_predicted_exactly(walks, value):
    model = fit(walks[0], np.full(80, value))
    assert (model.order_, model.k_pen_) == (0, 0)
    assert_array_equal(model.predict(1e6 * walks[0]), value)


def test_rows_that_are_all_the_same_fit():
    assert_array_equal(fit(np.ones((5, 3, 2)), np.full(5, 7)).predict(np.zeros((1, 9, 2))), [7])


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("offset", "tails"), [(0, 0.3), (100, 0.3), (0, 3)])
def test_closed_loops_give_no_weight_to_their_rounding(dtype, offset, tails):
    rng = np.random.default_rng(0)
    angle = np.linspace(0, 2 * np.pi, 50) + rng.uniform(0, 7, (100, 1))
    radii = rng.lognormal(sigma=tails, size=(100, 1, 2))
    X = (offset + radii * np.stack([np.cos(angle), np.sin(angle)], axis=2)).astype(dtype)
    X[:, -1] = np.nextafter(X[:, 0], rng.choice([-np.inf, np.inf], (100, 2)).astype(dtype))
    area = np.pi * radii.prod(axis=2)[:, 0]
    model = fit(X, area, order=5, basepoint=False)
    assert_array_equal(model.coef_ == 0, [len(set(word)) == 1 for word in words(3, 5)])
    opened = X[:, :-1]
    assert np.abs(model.predict(opened) - area).max() < 0.2 * area.max()


def test_small_but_real_variation_is_kept(walks):
    X, y = walks
    assert fit(1e9 + X * 1e-2, y).score(1e9 + X * 1e-2, y) > 0.9


def test_a_generator_of_splits_serves_both_basepoints(walks):
    X, y = walks
    assert_array_equal(fit(X, y, cv=KFold(4).split(X)).coef_, fit(X, y, cv=4).coef_)


@pytest.mark.parametrize("settings", [{}, {"cv": 3, "alpha": "order1"}])
def test_the_progress_bar_runs_to_its_end_only_when_asked_for(walks, stream, capsys, settings):
    stream()
    fit(*walks, **settings)
    assert capsys.readouterr() == ("", "")
    fit(*walks, verbose=True, **settings)
    out, err = capsys.readouterr()
    assert not out
    assert "100%" in err.split("\r")[-1]


def test_a_failed_fit_leaves_the_model_as_it_was(walks):
    X, y = walks
    model = SignatureRegressor(max_order=3)
    with pytest.raises(ValueError, match="NaN"):
        model.fit(X, y * np.nan)
    with pytest.raises(NotFittedError):
        model.predict(X)
    expected = model.fit(X, y).predict(X)
    with pytest.raises(ValueError, match="NaN"):
        model.fit(X[:, :, 0], y * np.nan)
    assert_array_equal(model.predict(X), expected)
