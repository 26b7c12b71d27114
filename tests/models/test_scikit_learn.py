import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

from sigfast import SignatureRegressor, SignatureTransformer, log_signature, signature

CHECKS = estimator_checks.parametrize_with_checks(
    [
        SignatureRegressor(),
        SignatureRegressor.paper(max_order=3),
        SignatureTransformer(),
        SignatureTransformer(3, log=True, basepoint=True),
    ]
)


# The checks' tables are no samples of curves, so the regressor rightly has its doubts.
@pytest.mark.filterwarnings("ignore:(The largest order|The slope heuristic|Neighbouring rows)")
# scikit-learn 1.6 gives the cases as a generator, which pytest no longer takes.
@pytest.mark.parametrize(("estimator", "check"), list(CHECKS.args[1]), **CHECKS.kwargs)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X (does not have valid|has) feature names")
@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_dataframe_column_names_consistency,
        estimator_checks.check_get_feature_names_out_error,
        estimator_checks.check_global_output_transform_pandas,
        estimator_checks.check_set_output_transform,
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_set_output_transform_polars,
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
    ],
)
def test_feature_name_checks(check):
    check("SignatureTransformer", SignatureTransformer())


def test_grid_searches_in_two_processes_on_arrays_and_lists(walks):
    X, y = walks
    ragged = [
        np.concatenate([path, path[-1:].repeat(row % 3, axis=0)]) for row, path in enumerate(X)
    ]
    searches = {
        "signaturetransformer__order": make_pipeline(
            SignatureTransformer(), StandardScaler(), Ridge()
        ),
        "signatureregressor__order": make_pipeline(SignatureRegressor()),
    }
    for paths in (X, ragged):
        for name, pipeline in searches.items():
            search = GridSearchCV(pipeline, {name: [1, 2]}, cv=3, n_jobs=2, error_score="raise")
            assert search.fit(paths, y).best_params_ == {name: 2}
            assert search.best_score_ > 0.8
            copy = pickle.loads(pickle.dumps(search.best_estimator_))
            assert_array_equal(copy.predict(paths), search.predict(paths))
            assert_allclose(clone(copy).fit(paths, y).predict(paths), search.predict(paths))


def test_paper_settings_can_be_overridden():
    settings = SignatureRegressor.paper(k_pen=20, scale=True).get_params()
    changed = settings.items() - SignatureRegressor().get_params().items()
    assert dict(changed) == {
        "k_pen": 20,
        "alpha": "order1",
        "fit_intercept": False,
        "basepoint": False,
    }


@pytest.mark.parametrize(("log", "function"), [(False, signature), (True, log_signature)])
def test_the_transformer_passes_its_options_on(walks, log, function):
    X, options = walks[0], {"time": False, "basepoint": True, "lead_lag": True}
    transformer = SignatureTransformer(3, log=log, **options)
    assert_array_equal(transformer.fit_transform(X), function(X, 3, **options))
    assert len(transformer.get_feature_names_out()) == function(X, 3, **options).shape[1]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_columns_are_named_after_the_channels(frame):
    paths = [frame({"T": [0.0, 1, 1], "RH": [0.0, 0, 1]}), frame({"T": [0.0, 2], "RH": [0.0, 0]})]
    transformer = SignatureTransformer(time=False).set_output(transform="pandas")
    features = transformer.fit_transform(paths)
    assert features.iloc[0].to_dict() == {
        "S(T)": 1,
        "S(RH)": 1,
        "S(T*T)": 0.5,
        "S(T*RH)": 1,
        "S(RH*T)": 0,
        "S(RH*RH)": 0.5,
    }


def test_channels_without_names_are_numbered_or_named_by_the_caller(walks):
    transformer = SignatureTransformer(1).fit([pd.DataFrame({"old": [1, 2]})]).fit(walks[0])
    assert transformer.get_feature_names_out().tolist() == ["S(x0)", "S(x1)", "S(time)"]
    assert transformer.get_feature_names_out(["a", "b"]).tolist() == ["S(a)", "S(b)", "S(time)"]
    with pytest.raises(ValueError, match="each of the 2 channels"):
        transformer.get_feature_names_out(["a"])
