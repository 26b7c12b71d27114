"""A path far outside the training data gets one warning; ordinary new data gets none."""

import json
import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import sigfast
from sigfast import SignatureRegressor


def with_code(X, *places):
    X = X.copy()
    for place in places:
        X[place] = -9999
    return X


@pytest.mark.parametrize("model", [SignatureRegressor(2), SignatureRegressor.paper(order=2)])
@pytest.mark.parametrize("form", [np.asarray, list, lambda X: da.from_array(X, (40, 5, 1))])
def test_one_warning_names_the_path_and_the_channel(walks, stream, model, form):
    X, y = walks
    model.fit([pd.DataFrame(path, columns=["T", "RH"]) for path in X], y)
    stream(100)
    with pytest.warns(UserWarning, match=r"path 47 .* channel 1 \('RH'\).* 1 more") as caught:
        np.asarray(model.predict(form(with_code(X, (47, 7, 1), (70, 0, 0)))))
    assert len(caught) == 1


def test_the_warning_points_at_the_callers_line(walks):
    X, y = walks
    with pytest.warns(UserWarning, match="far outside") as caught:
        SignatureRegressor(1).fit(X, y).score(X * 1000, y)
    assert caught[0].filename == __file__


def test_a_leap_within_the_channels_range_is_far_too(walks):
    X, y = walks
    X = X + np.linspace(-1e4, 1e4, len(X))[:, None, None]
    with pytest.warns(UserWarning, match="path 60 .* channel 0 "):
        SignatureRegressor(1).fit(X, y).predict(with_code(X, (60, 3, 0)))


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, shape: rng.normal(size=shape).cumsum(axis=1),
        lambda rng, shape: rng.lognormal(size=shape),
        lambda rng, shape: rng.standard_t(5, size=shape),
        lambda rng, shape: rng.random(shape) < 0.001,
        lambda rng, shape: np.full(shape, 0.1, np.float32 if shape[0] > 30 else np.float64),
        lambda rng, shape: rng.normal(size=(shape[0], 1, 2)) + np.zeros(shape),
    ],
    ids=["walks", "skewed", "heavy tails", "rare flags", "constant", "level"],
)
def test_ordinary_new_data_gets_no_warning(draw, recwarn):
    rng = np.random.default_rng(0)
    model = SignatureRegressor(1).fit(draw(rng, (30, 10, 2)), rng.normal(size=30))
    model.predict(draw(rng, (300, 20, 2)))
    assert not recwarn.list


def test_the_extent_is_kept_in_a_pickle_and_in_a_version_1_file(walks, tmp_path):
    X, y = walks
    model = SignatureRegressor(1).fit(X, y)
    model.save(tmp_path / "model")
    assert json.loads((tmp_path / "model").read_bytes())["version"] == 1
    for copy in (sigfast.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        with pytest.warns(UserWarning, match="path 3 "):
            copy.predict(with_code(X, (3, 0, 0)))
