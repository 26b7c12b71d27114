import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator

import sigfast

FIXTURE = Path(__file__).parents[1] / "fixtures" / "estimators-0.1.pickle"
PUBLIC = {name: getattr(sigfast, name) for name in sigfast.__all__}
ESTIMATORS = [
    name
    for name, value in PUBLIC.items()
    if isinstance(value, type) and issubclass(value, BaseEstimator)
]


def test_what_the_first_release_pickled_still_loads_and_predicts():
    stored = pickle.loads(FIXTURE.read_bytes())
    assert type(stored["regressor"]) is sigfast.SignatureRegressor
    assert_allclose(stored["regressor"].predict(stored["X"]), stored["predicted"], rtol=1e-10)
    assert_allclose(stored["transformer"].transform(stored["X"]), stored["features"], atol=1e-10)
    for function in stored["functions"]:  # as a FunctionTransformer holds them
        assert function is PUBLIC[function.__name__]


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_new_pickle_names_the_public_class(name):
    assert f"csigfast\n{name}\n".encode() in pickle.dumps(PUBLIC[name](), protocol=2)
