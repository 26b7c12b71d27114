import json
import pickle
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold

import sigfast
from sigfast import SignatureRegressor
from sigfast._model_file import document as model_file
from sigfast._models.loading import rebuild

FIXTURE = Path(__file__).parents[1] / "fixtures" / "area-v1.sigfast"
from_bytes = partial(model_file.from_bytes, rebuild=rebuild)
to_bytes = partial(model_file.to_bytes, 1)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.sigfast"


@pytest.mark.parametrize(
    "model",
    [
        SignatureRegressor(max_order=4),
        SignatureRegressor(np.int64(0), alpha=np.float32(2), time=np.False_),
        SignatureRegressor.paper(order=2, k_pen=3, lead_lag=True, cv=4, n_jobs=1),
    ],
)
@pytest.mark.parametrize("form", ["array", "frames", "curves"])
@pytest.mark.parametrize("targets", [(), (1,), (2,)])
def test_a_model_comes_back_identical(walks, path, model, form, targets):
    X, y = walks
    X = {
        "array": X,
        "frames": [pd.DataFrame(points, columns=["é", '"']) for points in X],
        "curves": pd.DataFrame(X[:, :, 0], columns=list("abcdefghijkl")),
    }[form]
    model.fit(X, np.multiply.outer(y, np.ones(targets))).save(path)
    loaded = sigfast.load(str(path))
    assert_array_equal(loaded.predict(X), model.predict(X), strict=True)
    assert_equal(vars(loaded), vars(model))


def test_the_committed_version_1_file_still_loads():
    """It was fitted to the signed area that a path sweeps about its start."""
    square = [[0, 0], [2, 0], [2, 2], [0, 2], [0, 0]]
    model = sigfast.load(FIXTURE)
    assert_allclose(model.predict([square, square[::-1], square[:3]]), [4, -4, 2], atol=1e-6)
    assert list(model.channel_names_in_) == ["east", "north"]


@pytest.mark.parametrize("cv", [KFold(3), [(np.arange(50), np.arange(50, 80))]])
def test_a_splitter_is_described_and_must_be_set_again_to_refit(walks, path, cv):
    model = SignatureRegressor(2, cv=cv).fit(*walks)
    model.save(path)
    sigfast.load(path).save(path)
    loaded = sigfast.load(path)
    assert_array_equal(loaded.predict(walks[0]), model.predict(walks[0]))
    with pytest.raises(ValueError, match="set cv again"):
        loaded.fit(*walks)


def test_the_recipe_lasts_until_the_model_is_fitted_again(walks, path):
    recipe = {"window": 3, "channels": ["a", "b"], "missing": [-200.0]}
    fitted = SignatureRegressor(1).fit(*walks)
    fitted._recipe = recipe
    fitted.save(path)
    sigfast.load(path).save(path)
    model = sigfast.load(path)
    assert model._recipe == recipe
    model.fit(*walks).save(path)
    assert sigfast.load(path)._recipe is None


def test_what_cannot_be_saved_leaves_the_old_file(walks, path):
    path.write_text("old")
    with pytest.raises(NotFittedError):
        SignatureRegressor().save(path)
    with pytest.raises(ValueError, match="no longer match"):
        SignatureRegressor(2).fit(*walks).set_params(time=False).save(path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["order", "max_order"])
def test_parameters_that_only_steer_a_fit_cannot_spoil_predictions(walks, name):
    body = json.loads(FIXTURE.read_bytes())["model"]
    body["params"][name] = 10**400
    expected = sigfast.load(FIXTURE).predict(walks[0])
    assert_array_equal(from_bytes(to_bytes(body)).predict(walks[0]), expected)


def test_every_truncation_is_noticed():
    content = FIXTURE.read_bytes().strip()
    for end in range(len(content)):
        with pytest.raises(ValueError, match="truncated"):
            from_bytes(content[:end])


def test_a_changed_digit_is_noticed():
    document = json.loads(FIXTURE.read_bytes())
    document["model"]["coef"][0] += 1e-9
    with pytest.raises(ValueError, match="checksum"):
        from_bytes(json.dumps(document).encode())


def test_a_file_that_was_only_reformatted_loads():
    content = json.dumps(json.loads(FIXTURE.read_bytes()), sort_keys=True, indent=4)
    assert from_bytes(content.replace("\n", "\r\n").encode("utf-8-sig")).order_ == 2


@pytest.mark.parametrize(
    "content",
    [
        b"a,b\n1,2\n",
        b'{"format": "other"}',
        b"[1]",
        b"[" * 10**5,
        b"\xff\xfe\x00",
        pickle.dumps({}),
    ],
    ids=["csv", "object", "list", "nested", "binary", "pickle"],
)
def test_a_foreign_file_is_named_as_such(path, content):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=r"model\.sigfast is not a sigfast model"):
        sigfast.load(path)


def test_a_newer_file_asks_for_an_upgrade(path):
    path.write_text('{"format": "sigfast-model", "version": 3}')
    with pytest.raises(ValueError, match=r"version 3 .* newer .* upgrade"):
        sigfast.load(path)


@pytest.mark.parametrize("junk", ["x", -(10**400), [[1.0]], [], {"a": 1}], ids=range(5))
def test_no_field_is_trusted_even_under_a_right_checksum(junk):
    body = json.loads(FIXTURE.read_bytes())["model"]
    for key in body.keys() - {"recipe"}:
        with pytest.raises(ValueError, match="damaged"):
            from_bytes(to_bytes(body | {key: junk}))
