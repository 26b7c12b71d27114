"""The estimators read other libraries' containers rightly, or say what to do instead."""

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import GroupKFold

from sigfast import MultiscaleRegressor, SignatureRegressor, SignatureTransformer

TIMES = np.array(["2024-01-01", "2024-01-02"], "M8[us]")
TIMED = {"t": TIMES, "x": [1.0, 2.0]}
MASKED = np.ma.masked_equal([[1.0, 2.0], [3.0, -9999.0]], -9999)


class NeedsGradients:
    def __init__(self, *shape):
        self.shape = shape

    def __array__(self, *args, **kwargs):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad.")


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ([pl.DataFrame(TIMED)], "column 't' of X.0. holds times"),
        ([pl.LazyFrame(TIMED)], "column 't' of X.0. holds times"),
        ([pa.table(TIMED)], "column 't' of X.0. holds times"),
        ([pd.DataFrame(TIMED)], "column 't' of X.0. holds times"),
        (pl.DataFrame(TIMED), "column 't' of X holds times"),
        ([[[time, 1.0] for time in TIMES]], "holds times"),
        (pd.DataFrame({name: [np.array(cell)] for name, cell in TIMED.items()}), "holds times"),
        ([list(MASKED)], r"X\[0\]\[1\] has a masked value"),
        (pd.DataFrame({"a": [MASKED[0]], "b": [MASKED[1]]}), "masked value"),
        (pd.DataFrame({"id": ["a", "b"], "x": [1, 2]}), r"frames\.to_paths"),
        (pl.Series([1.0, 2.0]), "SignatureForecaster"),
        (NeedsGradients(3, 4), r"sigfast\.torch"),
        (NeedsGradients(3, 4, 2), r"sigfast\.torch"),
    ],
)
def test_refusals(X, message):
    with pytest.raises((TypeError, ValueError), match=message):
        SignatureTransformer().fit(X)


@pytest.mark.parametrize(
    "form",
    [
        lambda curves: pl.from_numpy(curves, orient="row").lazy(),
        lambda curves: pl.Series(curves.tolist()),
        lambda curves: pl.Series(curves),
        lambda curves: [pl.LazyFrame({"x": curve}) for curve in curves],
    ],
)
def test_polars_forms_of_curves(walks, form):
    curves = walks[0][..., 0]
    features = SignatureTransformer(1, time=False).fit_transform(form(curves))
    assert_array_equal(features.round(9), (curves[:, -1:] - curves[:, :1]).round(9))


@pytest.mark.parametrize("form", [np.asanyarray, da.from_array])
@pytest.mark.parametrize("model", [SignatureRegressor(cv=GroupKFold(2)), MultiscaleRegressor()])
def test_a_masked_group_is_refused(walks, model, form):
    groups = form(np.ma.masked_equal(np.arange(80) // 4, 1))
    with pytest.raises(ValueError, match=r"groups has a masked value at \[4\]; drop"):
        model.fit(*walks, groups=groups)
