import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GroupKFold, TimeSeriesSplit
from sklearn.utils import estimator_checks

from sigfast import MultiscaleClassifier, MultiscaleRegressor
from sigfast._models.multiscale import catalogue, streaming, training

CHECKS = estimator_checks.parametrize_with_checks([MultiscaleRegressor(), MultiscaleClassifier()])
BOTH = pytest.mark.parametrize("Model", [MultiscaleRegressor, MultiscaleClassifier])


def peaks(n, seed=0, length=40):
    """Curves with two peaks on a random slope. The target is the first one's height, and noise."""
    rng, t = np.random.default_rng(seed), np.linspace(0, 1, length)
    heights = rng.normal(size=(n, 2))
    X = heights @ np.exp(-(((t - np.array([[0.25], [0.75]])) / 0.05) ** 2))
    X += rng.normal(size=(n, 1)) * t + 0.02 * rng.normal(size=X.shape)
    return X[:, :, None], heights[:, 0] + 0.2 * rng.normal(size=n)


def motifs(n, seed=0, ragged=False):
    """Noise that holds, anywhere, a rising or a falling tooth. Their values are the same."""
    rng = np.random.default_rng(seed)
    labels, paths = np.array(["rising", "falling"])[np.arange(n) % 2], []
    for label in labels:
        path = 0.2 * rng.normal(size=(rng.integers(50, 90) if ragged else 70, 1))
        at = rng.integers(2, len(path) - 10)
        path[at : at + 8, 0] += np.linspace(0, 3, 8)[:: 1 if label == "rising" else -1]
        paths.append(path)
    return paths if ragged else np.array(paths), labels


def target(Model, y):
    return y if Model is MultiscaleRegressor else np.where(y > 0, "up", "down")


def scores(model, X):
    return model.predict_proba(X) if hasattr(model, "classes_") else model.predict(X)


@pytest.fixture
def streamed(monkeypatch, stream):
    def start():
        stream(1 << 17)
        monkeypatch.setattr(training, "HELD", 100)
        monkeypatch.setattr(streaming, "PILOT", 100)
        monkeypatch.setattr(catalogue, "POOLED_COLUMNS_FOR_LABELS", 256)
        monkeypatch.setattr(streaming, "WIDEST", 800)

    return start


@pytest.mark.filterwarnings("ignore:path \\d+ lies far")
@pytest.mark.parametrize(("estimator", "check"), list(CHECKS.args[1]), **CHECKS.kwargs)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_the_error_is_near_the_noise_and_intervals_cover():
    model, (X, y) = MultiscaleRegressor().fit(*peaks(400)), peaks(2000, seed=1)
    assert np.mean((model.predict(X) - y) ** 2) < 1.15 * 0.2**2
    for coverage, half_width in (0.5, 0.674 * 0.2), (0.9, 1.645 * 0.2):
        lower, upper = model.predict_interval(X, coverage)
        assert np.mean((lower <= y) & (y <= upper)) == pytest.approx(coverage, abs=0.06)
        assert_allclose((upper - lower) / 2, half_width, rtol=0.15)
    assert list(model.members_) == ["name", "size", "alpha", "cv_error", "weight"]
    assert model.members_["weight"].sum() == pytest.approx(1)
    assert model.members_["cv_error"].min() == pytest.approx(0.2**2, rel=0.25)


def test_intervals_hold_on_small_samples():
    (X, y), held = peaks(200, seed=99), []
    for seed in range(80):  # One fit's coverage varies by 0.09, so their mean's by 0.01.
        lower, upper = MultiscaleRegressor().fit(*peaks(20, seed)).predict_interval(X)
        held.append(np.mean((lower <= y) & (y <= upper)))
    assert 0.86 < np.mean(held) < 0.96


def test_a_target_that_only_a_signature_sees_is_learnt():
    X = np.random.default_rng(0).normal(size=(300, 30, 2)).cumsum(axis=1)
    u, v = np.moveaxis(X - X[:, :1], 2, 0)
    area = (u[:, :-1] * np.diff(v) - v[:, :-1] * np.diff(u)).sum(axis=1) / 2
    assert MultiscaleRegressor().fit(X[:250], area[:250]).score(X[250:], area[250:]) > 0.98


@pytest.mark.parametrize("ragged", [False, True])
def test_a_pattern_is_found_wherever_it_occurs(ragged):
    model = MultiscaleClassifier().fit(*motifs(60, ragged=ragged))
    assert model.classes_.tolist() == ["falling", "rising"]
    assert model.score(*motifs(200, seed=1, ragged=ragged)) > 0.95


def test_probabilities_are_those_of_the_process():
    def sample(n, seed):
        X, _ = peaks(n, seed)
        chance = 1 / (1 + np.exp(-2 * X[:, 10, 0]))
        return X, np.random.default_rng(seed + 9).random(n) < chance, chance

    model, (X, _, chance) = MultiscaleClassifier().fit(*sample(600, 0)[:2]), sample(500, 1)
    assert np.abs(model.predict_proba(X)[:, 1] - chance).mean() < 0.06


def test_class_weights_are_sample_weights():
    X, y = peaks(60)
    rare = y > 0.8
    weights = np.where(rare, 1 / rare.sum(), 1 / (~rare).sum())
    expected = MultiscaleClassifier().fit(X, rare, weights).predict_proba(X)
    for given in "balanced", {True: 1 / rare.sum(), False: 1 / (~rare).sum()}:
        model = MultiscaleClassifier(class_weight=given).fit(X, rare)
        assert_allclose(model.predict_proba(X), expected, atol=1e-5)


@BOTH
def test_units_and_the_order_of_rows_change_nothing(Model, walks):
    X, y = walks[0], target(Model, walks[1] - 2)
    expected = scores(Model().fit(X[:60], y[:60]), X[60:])
    other = X * [1e-9, 3e7] + [2e-8, -1e9]
    assert_allclose(scores(Model().fit(other[59::-1], y[59::-1]), other[60:]), expected, atol=1e-3)


@pytest.mark.parametrize("unit", [1e-200, -1, 1e30])
def test_the_units_of_the_target_change_nothing(walks, unit):
    X, y = walks[0], walks[1].round()  # A shared target, however large, makes no copies.
    expected = MultiscaleRegressor().fit(X, y).predict(X)
    assert_allclose(MultiscaleRegressor().fit(X, y * unit).predict(X) / unit, expected, atol=1e-4)


def test_each_target_keeps_its_units_and_its_own_weights(walks):
    X, y = walks
    both = MultiscaleRegressor().fit(X, np.column_stack([y, 1e9 * X[:, 3, 0] - 5e9]))
    alone = MultiscaleRegressor().fit(X, y)
    assert_allclose(both.predict(X)[:, 1], 1e9 * X[:, 3, 0] - 5e9, atol=1e7)
    assert_allclose(both.predict(X)[:, 0], alone.predict(X), atol=1e-4)
    lower, upper = both.predict_interval(X)
    assert lower.shape == upper.shape == (80, 2)


@BOTH
def test_threads_change_nothing(Model):
    X, y = peaks(150)
    one, two = (Model(n_jobs=n).fit(X, target(Model, y)) for n in (1, 2))
    assert_allclose(scores(one, X), scores(two, X), atol=1e-7)


@pytest.mark.parametrize("size", [4, 120])
@pytest.mark.parametrize("cv", [None, GroupKFold(3)])
def test_groups_stop_near_copies_from_validating_each_other(cv, size):
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(120 // size + 5), size)
    X = rng.normal(size=(groups[-1] + 1, 10))[groups] + 1e-3 * rng.normal(size=(len(groups), 10))
    y = rng.normal(size=groups[-1] + 1)[groups]
    honest = MultiscaleRegressor(cv=cv).fit(X, y, groups=groups.astype(str))
    assert honest.members_["cv_error"].min() > 0.4 * y.var()
    assert MultiscaleRegressor().fit(X, y).members_["cv_error"].min() < 0.01 * y.var()


@pytest.mark.parametrize("cv", [None, TimeSeriesSplit(3)])
def test_a_streamed_fit_reaches_the_noise(streamed, cv):
    streamed()
    model, (X, y) = MultiscaleRegressor(cv=cv).fit(*peaks(500)), peaks(1000, seed=1)
    assert np.mean((model.predict(X) - y) ** 2) < 1.15 * 0.2**2
    assert model.members_["cv_error"].min() == pytest.approx(0.2**2, rel=0.25)


def test_a_streamed_classifier_finds_the_pattern(streamed):
    streamed()
    X, y = motifs(160, ragged=True)
    model = MultiscaleClassifier(cv=2).fit([path[::2] for path in X], y)
    X, y = motifs(100, seed=1, ragged=True)
    assert model.score([path[::2] for path in X], y) > 0.9


@BOTH
def test_dask_arrays_give_the_same_model_and_lazy_results(Model):
    X, y = peaks(50)
    y, lazy = target(Model, y), da.from_array(X, chunks=(17, 20, 1))
    expected, model = Model().fit(X, y), Model().fit(lazy, y)
    assert_allclose(scores(model, lazy).compute(), scores(expected, X), atol=1e-4)
    assert model.predict(lazy).compute().dtype == expected.predict(X).dtype


def test_no_finite_path_makes_a_prediction_wild():
    rng = np.random.default_rng(0)
    X, y = rng.standard_cauchy((25, 30, 2)), rng.standard_cauchy(25) ** 2
    model = MultiscaleRegressor().fit(X, y)
    wild = [s * rng.normal(size=(n, 2)) for n in (1, 2, 30, 900) for s in (0, 1e-300, 1e9, 4e307)]
    with pytest.warns(UserWarning, match="far outside") as caught:
        predicted = model.predict(wild)
    assert len(caught) == 1
    assert np.abs(predicted - (y.max() + y.min()) / 2).max() <= 0.7501 * np.ptp(y)


@BOTH
@pytest.mark.parametrize("n", [2, 3, 7])
@pytest.mark.parametrize("length", [1, 2, 3, 4, 5, 9, 13, 17])
def test_tiny_samples_give_finite_answers(Model, n, length):
    rng = np.random.default_rng(length)
    y = target(Model, np.arange(n) - 0.5)
    for X in rng.normal(size=(n, length)), [rng.normal(size=(length + i, 3)) for i in range(n)]:
        assert np.isfinite(scores(Model().fit(X, y), X)).all()


def test_what_does_not_vary_gives_the_mean(walks):
    X, y = walks
    constant = MultiscaleRegressor().fit(X, np.full(80, 0.1))
    assert_array_equal(constant.predict_interval(X), np.full((2, 80), 0.1))
    assert_allclose(MultiscaleRegressor().fit(X * 0, y).predict(X[:3] * 0), y.mean())
    prior = MultiscaleClassifier().fit(X * 0, np.arange(80) < 20).predict_proba(X[:1] * 0)
    assert_allclose(prior, [[0.75, 0.25]], atol=0.01)
    padded = np.dstack([X, np.full(X.shape[:2], 7.0)])
    assert MultiscaleRegressor().fit(padded[:60], y[:60]).score(padded[60:], y[60:]) > 0.7


def test_a_class_with_one_member_is_kept():
    X, y = motifs(41)
    y[-1] = "odd"
    model = MultiscaleClassifier().fit(X, y)
    assert model.classes_.tolist() == ["falling", "odd", "rising"]
    assert model.score(*motifs(60, seed=1)) > 0.9


@pytest.mark.parametrize(
    "y",
    [pd.Series(["a", "b"] * 5, dtype=kind) for kind in ("category", "string", object)]
    + [pd.Series([4, 7] * 5, dtype=kind) for kind in ("category", "Int64", object)],
)
def test_labels_come_as_pandas_holds_them(y):
    X = np.arange(10)[:, None] % 2 + np.linspace(0, 0.1, 50).reshape(10, 5)
    assert MultiscaleClassifier().fit(X, y).predict(X).tolist() == y.tolist()


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (MultiscaleClassifier(), {"y": ["a"] * 6}, "only one class"),
        (MultiscaleClassifier(), {"y": [*"ababa", None]}, "missing.* at sample 5"),
        (MultiscaleClassifier(), {"y": [*"ababa", np.nan]}, "missing.* at sample 5"),
        (MultiscaleClassifier(), {"y": [*"ababa", 1]}, "mixes int and str"),
        (MultiscaleClassifier(), {"y": np.ma.masked_equal(range(6), 2)}, "at sample 2"),
        (MultiscaleClassifier(), {"y": da.ma.masked_equal(da.arange(6), 2)}, "at sample 2"),
        (MultiscaleClassifier(), {"y": np.arange(6) / 7}, "use sigfast.MultiscaleRegressor"),
        (MultiscaleClassifier(class_weight={7: 2}), {}, r"names \[7\]"),
        (MultiscaleClassifier(class_weight={0: -1}), {}, "numbers from 0 up"),
        (MultiscaleClassifier(class_weight="equal"), {}, "balanced"),
        (MultiscaleRegressor(), {"y": list("ababab")}, "use sigfast.MultiscaleClassifier"),
        (MultiscaleRegressor(), {"groups": [1] * 6}, "one group"),
        (MultiscaleRegressor(), {"groups": [1, 2]}, r"groups must have shape \(6,\)"),
        (MultiscaleRegressor(), {"groups": [1, 1, 2, 2, 3, np.nan]}, "groups is missing"),
        (MultiscaleRegressor(), {"sample_weight": [1, 1, 1, 1, 1, -1]}, "negative"),
        (MultiscaleRegressor(random_state="a"), {}, "seed"),
        (MultiscaleRegressor(n_jobs=0), {}, "n_jobs"),
    ],
)
def test_refusals_name_the_cause_and_leave_the_model_unfitted(model, arguments, message):
    with warnings.catch_warnings(), pytest.raises(ValueError, match=message):  # noqa: PT012
        warnings.simplefilter("ignore")
        model.fit(peaks(6)[0], **{"y": [0, 1] * 3, **arguments})
    assert not hasattr(model, "n_channels_in_")


def test_progress_goes_to_standard_error_only_when_asked(walks, capsys):
    MultiscaleRegressor().fit(*walks)
    assert capsys.readouterr() == ("", "")
    MultiscaleRegressor(verbose=True).fit(*walks)
    assert "Fitting: 100%" in capsys.readouterr().err


def test_overlapping_windows_are_warned_of_unless_held_out_together():
    series = np.random.default_rng(0).normal(size=200).cumsum()
    windows = np.lib.stride_tricks.sliding_window_view(series, 21)[::3]
    X, y = windows[:, :-1], windows[:, -1]
    with pytest.warns(UserWarning, match="overlapping windows"):
        MultiscaleRegressor().fit(X, y)
    MultiscaleRegressor().fit(X, y, groups=np.arange(len(y)) // 15)
