import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sigfast import SignatureRegressor, SignatureTransformer, frames

X = np.random.default_rng(0).normal(size=(20, 6, 2))
Y = np.random.default_rng(1).normal(size=20)


def spoilt(array, at, value):
    array = array.copy()
    array[at] = value
    return array


def lazily_masked(array, at):
    return da.ma.masked_invalid(da.from_array(spoilt(array, at, np.nan), chunks=4))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": spoilt(Y, 13, np.nan)}, "y contains NaN or infinity at sample 13"),
        ({"y": Y * 1e200}, "too large"),
        ({"y": Y[:-1]}, "20 paths but 19 targets"),
        ({"y": X}, r"y must have shape \(n,\)"),
        ({"y": ["a"] * 20}, "y must hold real numbers.*MultiscaleClassifier"),
        ({"y": pd.Series(["a", "b"] * 10, dtype="category")}, "MultiscaleClassifier"),
        ({"y": pl.Series(["a", "b"] * 10)}, "MultiscaleClassifier"),
        ({"X": pd.Series(Y)}, "one series.*SignatureForecaster"),
        (
            {"X": [pd.DataFrame([[1, None]], dtype="Int64")] * 10 + list(X[10:])},
            "NaN.*fill_missing",
        ),
        (
            {"X": lazily_masked(X, (17, 4, 1))},
            r"X has a masked value at \[17, 4, 1\].*fill_missing",
        ),
        ({"X": lazily_masked(X[..., 0], (17, 4))}, r"X has a masked value at \[17, 4\]"),
        ({"y": lazily_masked(Y, 13)}, r"y has a masked value at \[13\]"),
        ({"X": da.from_array(X), "sample_weight": lazily_masked(Y**2, 13)}, "weight has a masked"),
        ({"y": np.ma.masked_greater(Y, 0)}, "y has a masked value"),
        ({"X": X[:1], "y": Y[:1]}, "too few samples"),
        ({"X": []}, "0 samples"),
        ({"X": X[:, :0]}, "none of them 0"),
        ({"X": X[None]}, r"\(n, length, channels\)"),
        ({"X": spoilt(X, (17, 4, 1), np.nan)}, "NaN at path 17, point 4, channel 1.*fill_missing"),
        ({"X": list(spoilt(X, (17, 0, 0), np.inf))}, "infinity at path 17, point 0, channel 0"),
        ({"X": np.ma.masked_greater(X, 0)}, "masked.*fill_missing"),
        ({"X": X + 1j}, "Complex"),
        ({"X": X.astype(str)}, "real numbers"),
        ({"X": [*X[:19], X[0, :0]]}, r"X\[19\] must have shape"),
        ({"X": [*X[:19], X[0, :3, :1]]}, r"X\[19\] has 1 channels but X\[0\] has 2$"),
        ({"X": [X[0].T, X[1, :4].T], "y": Y[:2]}, r"\[p.T for p in X\]"),
        ({"X": [np.ones(3), np.ones(4)], "y": Y[:2]}, "add the channel axis"),
        ({"X": dict(enumerate(X))}, r"pass list\(X.values\(\)\)"),
        ({"X": iter(X)}, r"pass list\(X\)"),
        ({"X": X * 1e200}, "X is too large"),
        ({"sample_weight": np.ones(19)}, r"shape \(20,\)"),
        ({"sample_weight": spoilt(np.ones(20), 11, -1)}, "negative.* at sample 11"),
        ({"sample_weight": np.zeros(20)}, "is zero"),
        ({"sample_weight": np.eye(20)[3]}, "too few samples"),
    ],
)
def test_bad_data(stream, arguments, message):
    stream(60)  # rows must be named by their place in X, not in a block
    with pytest.raises(ValueError, match=message):
        SignatureRegressor(2).fit(**{"X": X, "y": Y} | arguments)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("order", "aic"),
        ("order", -1),
        ("order", 2.5),
        ("order", True),
        ("order", None),
        ("max_order", "auto"),
        ("k_pen", "auto"),
        ("k_pen", np.nan),
        ("rho", 0.5),
        ("alpha", -1),
        ("alpha", np.ones(3)),
        ("cv", "loo"),
        ("cv", []),
        ("cv", [([0, 1], [])]),
        ("cv", [([0, 1], [99])]),
        ("scale", "no"),
        ("time", np.arange(6)),
        ("basepoint", "yes"),
        ("n_jobs", 0),
    ],
)
def test_unknown_options_are_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        SignatureRegressor(**{name: value}).fit(X, Y)


@pytest.mark.parametrize("order", [40, 10**9])
def test_an_impossible_order_is_refused_before_any_work(order):
    with pytest.raises(ValueError, match="too high"):
        SignatureRegressor(max_order=order).fit(X, Y)


def test_a_fit_beyond_any_memory_is_refused_before_any_work():
    paths = np.zeros((300_000, 2, 9), dtype=np.int8)
    with pytest.raises(MemoryError, match="GB; lower the order"):
        SignatureRegressor(8).fit(paths, np.arange(len(paths)))


def test_raw_signatures_that_overflow_when_squared():
    with pytest.raises(ValueError, match="rescale X or use scale=True"):
        SignatureRegressor.paper(order=3).fit(X * 1e60, Y)


def test_groups_without_a_splitter_are_not_silently_dropped():
    with pytest.warns(UserWarning, match="GroupKFold") as caught:
        SignatureRegressor(1).fit(X, Y, groups=np.arange(20) // 4)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (X[:, :, :1], "1 channels, but .* fitted on 2$"),
        (X.transpose(0, 2, 1), r"X.transpose\(0, 2, 1\)"),
        ([path.T for path in X], r"\[p.T for p in X\]"),
        (X[0], r"pass \[X\]"),
        (spoilt(X, (17, 4, 1), np.nan), "path 17, point 4, channel 1.*fill_missing"),
        ([pd.DataFrame(X[0], columns=["c", "a"])], r"channels \['c', 'a'\], but fit saw"),
    ],
)
def test_other_paths_than_were_fitted(stream, new, message):
    stream(60)
    tables = [pd.DataFrame(path, columns=["a", "b"]) for path in X]
    with pytest.raises(ValueError, match=message):
        SignatureRegressor(2).fit(tables, Y).predict(new)
    with pytest.raises(ValueError, match=message):
        SignatureTransformer().fit(tables).transform(new)


@pytest.mark.parametrize("estimator", [SignatureRegressor(1), SignatureTransformer()])
def test_one_path_in_one_channel_is_not_read_as_many_curves(estimator):
    estimator.fit(X[..., :1], Y)
    apply = getattr(estimator, "predict", None) or estimator.transform
    with pytest.raises(ValueError, match=r"for one path, pass \[X\]"):
        apply(X[0, :, :1])
    assert len(apply([X[0, :, :1]])) == 1


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_long_table_must_be_cut_into_paths_and_those_unpacked(kind):
    table = kind({"id": np.arange(120) // 6, "x": X[..., 0].ravel(), "y": X[..., 1].ravel()})
    pair = frames.to_paths(table, by="id")
    grouped = table.groupby("id") if kind is pd.DataFrame else table.group_by("id")
    model, transformer = SignatureRegressor(1).fit(pair[1], Y), SignatureTransformer()
    for call in (lambda paths: model.fit(paths, Y), model.predict, transformer.fit):
        with pytest.raises(ValueError, match="unpack it, as in `keys, paths = "):
            call(pair)
        with pytest.raises(ValueError, match=r"grouped table.*to_paths"):
            call(grouped)


def test_a_pair_of_paths_is_still_two_paths():
    pair = (pd.DataFrame(X[0]), X[1].tolist())
    assert len(SignatureTransformer().fit_transform(pair)) == 2
