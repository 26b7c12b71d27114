import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import InconsistentVersionWarning

import sigfast
from sigfast import SignatureForecaster
from sigfast._model_file import packed
from sigfast._model_file.document import to_bytes

FIXTURES = Path(__file__).parents[1] / "fixtures"
# Between them they hold every kind of member, and every view.
FILE, OF_MANY = FIXTURES / "forecaster-v2.sigfast", FIXTURES / "forecaster-of-many-v2.sigfast"


@pytest.mark.parametrize("file", [FILE, OF_MANY])
def test_what_was_stored_still_forecasts_the_same(file):
    with warnings.catch_warnings(action="ignore", category=InconsistentVersionWarning):
        stored = pickle.loads((FIXTURES / "forecasters.pickle").read_bytes())[file.name]
    for model in (stored["model"], sigfast.load(file)):
        assert type(model) is SignatureForecaster
        assert_allclose(model.predict(stored["histories"]), stored["forecast"], rtol=1e-9)
        assert_allclose(model.predict_interval(stored["histories"]), stored["bounds"], rtol=1e-9)


@pytest.mark.parametrize("rows", [[3], [90], [300], [40, 60, 50]])
def test_a_loaded_model_is_the_saved_one(seasonal, tmp_path, rows):
    series = [10.0**k * seasonal(n, k) for k, n in enumerate(rows)]
    model = SignatureForecaster(20, seasons=(12,)).fit(series, 1)
    model.save(tmp_path / "model.sigfast")
    loaded = sigfast.load(tmp_path / "model.sigfast")
    assert loaded.get_params() == model.get_params()
    assert (loaded.window_, loaded.seasons_, loaded.target_) == (model.window_, model.seasons_, 1)
    for name, column in model.members_.items():
        assert_array_equal(loaded.members_[name], column)
    pickled = pickle.dumps(model)
    assert b"sigfast._" not in pickled
    for copy in (loaded, pickle.loads(pickled)):
        assert_array_equal(copy.predict_interval(series), model.predict_interval(series))


def test_a_changed_horizon_is_not_saved(tmp_path):
    with pytest.raises(ValueError, match="fit it again"):
        sigfast.load(FILE).set_params(horizon=9).save(tmp_path / "model.sigfast")


def places(value, path=()):
    """Each entry of a body, but of a list only the ends."""
    keys = value if isinstance(value, dict) else ()
    if isinstance(value, list) and value:
        keys = {0, len(value) - 1}
    for key in keys:
        yield (*path, key)
        yield from places(value[key], (*path, key))


@pytest.mark.parametrize("wrong", [None, -1, [], packed(np.ones(3))])
@pytest.mark.parametrize("file", [FILE, OF_MANY])
def test_an_edited_file_is_refused_or_still_forecasts(tmp_path, file, wrong):
    body, refused = json.loads(file.read_text())["model"], 0
    everywhere = list(places(body))
    for *parents, key in everywhere:
        parent = body
        for step in parents:
            parent = parent[step]
        right, parent[key] = parent[key], wrong
        (tmp_path / "model.sigfast").write_bytes(to_bytes(2, body))
        parent[key] = right
        try:
            model = sigfast.load(tmp_path / "model.sigfast")
        except ValueError:
            refused += 1
        else:
            assert np.isfinite(model.predict_interval([[50.0, 0], [51, 1]])).all(), (parents, key)
    assert refused > 0.75 * len(everywhere)
