import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import KFold

import sigfast
from sigfast._model_file import document
from sigfast._models import loading

FIXTURES = Path(__file__).parents[1] / "fixtures"
RNG = np.random.default_rng(0)
PATHS = [pd.DataFrame(RNG.normal(size=(20 + i % 5, 2)), columns=["u", "v"]) for i in range(24)]
Y = np.array([path.u.mean() for path in PATHS])


def copies(model, path):
    model.save(path)
    return sigfast.load(path), pickle.loads(pickle.dumps(model))


@pytest.mark.parametrize("y", [Y, np.column_stack([Y, Y**2]), Y * 0])
def test_a_regressor_comes_back_the_same(tmp_path, y):
    model = sigfast.MultiscaleRegressor(cv=KFold(3)).fit(PATHS, y)
    for copy in copies(model, tmp_path / "model"):
        swapped = [path[["v", "u"]] for path in PATHS]
        assert_allclose(copy.predict_interval(swapped), model.predict_interval(PATHS), atol=1e-9)
        for name, column in model.members_.items():
            assert_array_equal(copy.members_[name], column)
    assert b"sigfast._" not in pickle.dumps(model)


@pytest.mark.parametrize(
    "labels", [np.array(pair) for pair in [("é", "b"), (3, -1), (True, False), (1.0, 2.0)]]
)
def test_a_classifier_keeps_its_labels_and_their_weights(tmp_path, labels):
    weights = {labels[0].item(): 2.0}
    model = sigfast.MultiscaleClassifier(class_weight=weights).fit(PATHS, labels[(Y > 0) * 1])
    for copy in copies(model, tmp_path / "model"):
        assert copy.get_params() == model.get_params()
        assert_array_equal(copy.predict(PATHS), model.predict(PATHS), strict=True)
        assert_allclose(copy.predict_proba(PATHS), model.predict_proba(PATHS), atol=1e-9)


def test_files_of_version_2_predict_what_they_did_when_written():
    then = json.loads((FIXTURES / "multiscale-v2-answers.json").read_bytes())
    X = [np.array(path) for path in then["paths"]]
    regressor = sigfast.load(FIXTURES / "multiscale-regressor-v2.sigfast")
    assert_allclose(regressor.predict_interval(X), then["intervals"], atol=1e-4)
    classifier = sigfast.load(FIXTURES / "multiscale-classifier-v2.sigfast")
    assert_allclose(classifier.predict_proba(X), then["probabilities"], atol=1e-4)
    assert classifier.classes_.tolist() == ["down", "up"]


@pytest.mark.filterwarnings("ignore:path 0 lies far")
def test_a_wrong_entry_is_refused_or_harmless(tmp_path):
    content, path = (FIXTURES / "multiscale-classifier-v2.sigfast").read_bytes(), tmp_path / "model"
    body, refused = json.loads(content)["model"], 0

    def places(node, seen):
        for key in node if isinstance(node, dict) else range(len(node)):
            if (kind := (node.get("kind"), key) if isinstance(node, dict) else None) not in seen:
                seen.add(kind)
                yield node, key
            if isinstance(node[key], dict | list):
                yield from places(node[key], seen)

    for node, key in list(places(body, set())):
        right = node[key]
        for node[key] in None, -1, 3, 10**12, "x", []:
            try:
                model = loading.rebuild(2, body)
            except ValueError:
                refused += 1
            else:
                assert np.isfinite(model.predict_proba([PATHS[0].to_numpy()])).all()
        node[key] = right
    assert refused > 300
    path.write_bytes(document.to_bytes(2, body | {"kind": "forest"}))
    with pytest.raises(ValueError, match="wrong kind"):
        sigfast.load(path)
