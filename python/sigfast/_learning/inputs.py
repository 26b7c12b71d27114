"""Checks on the paths that the estimators are given.

The transforms' own checks will not do: they convert the whole input to floats and take a 2-D array
for one path. Here large arrays are neither copied nor read, and scikit-learn's rules hold.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from narwhals.dependencies import get_pandas, is_pandas_dataframe, is_pandas_series
from scipy.sparse import issparse
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from .._transforms import is_dask, refuse_table_parts
from .._transforms.containers import TIME_ADVICE, is_a, is_dask_frame, plain_array
from .._transforms.errors import FILL_ADVICE
from .._transforms.inputs import has_mask
from .._transforms.keyed_paths import KeyedPaths
from .._transforms.panels import is_nested, is_panel, nested_paths, panel_paths
from . import cluster
from .caller import warn
from .channels import Names, as_fitted, channel_order, column_names, transpose
from .extent import warn_if_far
from .paths import Paths, channel_count, is_ragged

_NOTED = ("n_channels_in_", "channel_names_in_", "n_features_in_", "feature_names_in_", "_extent")


@contextmanager
def all_or_nothing(estimator: Any) -> Iterator[None]:
    """Leave the estimator as it was, fitted or not, if the block fails or is interrupted."""
    before = dict(vars(estimator))
    try:
        yield
    except BaseException:
        estimator.__dict__ = before
        raise


def check_paths(estimator: Any, X: Any, *, fitting: bool, y: Any = None) -> Paths:
    """X as paths. Fitting notes its layout on the estimator, and later calls must match it.

    They also warn of paths far outside the estimator's `_extent`, if its fit has kept one.
    `y` only tells a panel from a frame of curves, which has a target for each row.
    """
    if fitting:
        for name in _NOTED:
            vars(estimator).pop(name, None)
    _refuse_containers(X)
    names, X = None, _collected(X)
    if is_panel(X) and not _are_curves(estimator, X, y):
        X, names = _from_sequence(panel_paths(X))[0], column_names(X)
    elif is_nested(X) and is_pandas_dataframe(X):
        X, names = _from_nested(X)
    elif isinstance(X, KeyedPaths) and X.channel_names:
        X, names = _from_sequence(list(X))[0], X.channel_names
    elif isinstance(X, list | tuple) or (getattr(X, "ndim", 0) == 1 and _holds_objects(X)):
        X, names = _from_sequence(list(X))
    elif not hasattr(X, "shape") and hasattr(X, "__array__"):
        X = plain_array(X, "X")

    shape = getattr(X, "shape", ())
    if len(shape) == 1 and _holds_objects(X):
        paths = X
    elif len(shape) >= 3:
        paths = real_array(X, "X")
        if paths.ndim > 3 or 0 in shape:
            raise ValueError(
                f"X must have shape (n, length, channels), with none of them 0; got {shape}"
            )
    else:
        paths = _from_curves(estimator, X, fitting)

    if fitting:
        estimator.n_channels_in_ = channel_count(paths)
        if names is not None:
            estimator.channel_names_in_ = np.array(names, dtype=object)
        _warn_if_transposed(paths)
        return paths
    return _watched(estimator, as_fitted(estimator, paths, names))


def _collected(X: Any) -> Any:
    """A lazy table in memory, and a Polars column of curves as a list of them."""
    if is_a(X, "polars", "Series") and X.dtype.is_nested():
        return list(X)
    return X.collect() if is_a(X, "polars", "LazyFrame") else X


def _are_curves(estimator: Any, frame: Any, y: Any) -> bool:
    """Whether a frame that is indexed like a panel holds a curve in each row all the same."""
    return hasattr(estimator, "n_features_in_") or np.shape(y)[:1] == (len(frame),)


def _warn_if_transposed(paths: Paths) -> None:
    longest = max(map(len, paths)) if is_ragged(paths) else paths.shape[1]
    if longest == 1 and (channels := channel_count(paths)) > 1:
        warn(
            f"X was read as {len(paths)} paths of one point in {channels} channels. If it is "
            f"(n, channels, length), as in aeon and sktime, pass its transpose, {transpose(paths)}"
        )


def _watched(estimator: Any, paths: Paths) -> Paths:
    """Warn of paths far from the training data: now, or as each Dask chunk is computed."""
    if (extent := getattr(estimator, "_extent", None)) is None:
        return paths
    names = getattr(estimator, "channel_names_in_", None)

    def watch(chunk: Paths, corner: list[int]) -> None:
        if len(chunk):
            warn_if_far(extent, chunk, names, corner[0])

    if is_dask(paths):
        return cluster.checked(watch, paths.rechunk({1: -1, 2: -1}))
    watch(paths, [0])
    return paths


def _refuse_containers(X: Any) -> None:
    """Name the things that hold paths, and are easily passed in their place."""
    refuse_table_parts(X, "X")
    if isinstance(X, Mapping | Iterator) and not hasattr(X, "shape"):  # as a sparse matrix has
        listed = "list(X.values())" if isinstance(X, Mapping) else "list(X)"
        raise ValueError(f"X is a {type(X).__name__}; if it holds paths, pass {listed}")


def _holds_objects(X: Any) -> bool:
    return getattr(getattr(X, "dtype", None), "kind", "") == "O" and not is_dask(X)


def real_array(values: Any, name: str) -> Any:
    """An array of real numbers, in the type that it came in."""
    if is_dask(values):
        if np.isnan(values.shape).any():
            raise ValueError(f"{name} has chunks of unknown size; call its compute_chunk_sizes()")
        values = cluster.checked(partial(_refuse_masked, name), values)
    else:
        _refuse_masked(name, values)
        values = plain_array(values.compute() if is_dask_frame(values) else values, name)
        if values.dtype.kind == "O":
            values = _from_objects(values, name)
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: split {name} into real and imaginary parts")
    if values.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, got dtype {values.dtype}")
    return values


def unmasked(values: Any, name: str) -> Any:
    """Labels of any type, in memory. `np.asarray` alone would show what a mask hides."""
    values = values.compute() if is_dask(values) else values
    _refuse_masked(name, values)
    return values


def _from_objects(values: Any, name: str) -> Any:
    # NumPy would convert its own times to ticks.
    if {np.datetime64, np.timedelta64} & set(map(type, values.flat)):
        raise TypeError(f"{name} holds times; {TIME_ADVICE}")
    if pandas := get_pandas():
        values = np.where(pandas.isna(values), np.nan, values)
    try:
        return values.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None


def _refuse_masked(name: str, values: Any, corner: Any = 0) -> None:
    if isinstance(values, list | tuple) and has_mask(values):
        for place, item in enumerate(values):
            _refuse_masked(f"{name}[{place}]", item)
    if isinstance(values, np.ma.MaskedArray) and np.ma.getmaskarray(values).any():
        where = (np.argwhere(np.ma.getmaskarray(values))[0] + corner).tolist()
        is_sample = name.startswith(("y", "sample_weight", "groups"))
        way_out = "drop that sample" if is_sample else FILL_ADVICE
        raise ValueError(f"{name} has a masked value{f' at {where}' if where else ''}; {way_out}")


def _from_nested(frame: Any) -> tuple[Any, Names]:
    """A frame with a path in each cell of its one column, or a channel in each of its columns."""
    paths, names = _from_sequence(nested_paths(frame, "X"))
    return paths, names if np.ndim(frame.iloc[0, 0]) == 2 else column_names(frame)


def _from_sequence(items: list[Any]) -> tuple[Any, Names]:
    """A list of paths as an object array, with its channel names; a list of curves as 2-D."""
    if not items:
        raise ValueError("X holds 0 samples; give at least one path")
    items = list(map(_collected, items)) if is_a(items[0], "polars", "LazyFrame") else items
    arrays = [real_array(item, f"X[{row}]") for row, item in enumerate(items)]
    if all(array.ndim < 2 for array in arrays):
        if len({array.shape for array in arrays}) == 1:
            return np.array(arrays), None
        if not all(map(is_pandas_series, items)):
            raise ValueError(
                "X is a list of 1-D arrays of unequal lengths; if each is a path in one channel, "
                "add the channel axis: [np.asarray(path)[:, None] for path in X]"
            )
        arrays = [array[:, None] for array in arrays]

    names = column_names(items[0])
    paths = np.empty(len(arrays), dtype=object)
    for row, array in enumerate(arrays):
        if array.ndim != 2 or array.size == 0:
            raise ValueError(
                f"X[{row}] must have shape (length, channels), with neither 0; got {array.shape}"
            )
        if array.shape[1] != arrays[0].shape[1]:
            transposed = len({len(other) for other in arrays if other.ndim}) == 1
            raise ValueError(
                f"X[{row}] has {array.shape[1]} channels but X[0] has {arrays[0].shape[1]}"
                + ("; if they are (channels, length), pass [p.T for p in X]" if transposed else "")
            )
        own = column_names(items[row]) if names else None
        order = channel_order(own, names, f"X[{row}]", "X[0] has") if own and names else None
        paths[row] = np.asarray(array if order is None else array[:, order])
    return paths, names


def _from_curves(estimator: Any, X: Any, fitting: bool) -> Paths:
    """The 2-D form, `(n, length)`, for which scikit-learn's rules hold."""
    if is_pandas_series(X) or is_a(X, "polars", "Series"):
        raise ValueError(
            "X is one series, but a sample of paths is needed. Reshape your data: for one path, "
            "pass [X]; to forecast a series, use sigfast.SignatureForecaster"
        )
    if not fitting and estimator.n_channels_in_ > 1:
        raise ValueError(
            f"X has shape {np.shape(X)}, but {type(estimator).__name__} was fitted on "
            f"(n, length, {estimator.n_channels_in_}) channels; for one path, pass [X]"
        )
    if is_dask(X):
        curves = real_array(X, "X")
        if curves.ndim != 2 or 0 in curves.shape:
            raise ValueError(f"X must be (n, length) or (n, length, channels), got {curves.shape}")
    else:
        _refuse_masked("X", X)
        curves = _checked_curves(X)
    if fitting or hasattr(estimator, "n_features_in_"):
        validate_data(estimator, X, reset=fitting, skip_check_array=True)
    elif curves.shape[1] == 1:
        raise ValueError(
            f"X has shape {curves.shape}, which would be read as curves of one point each; for "
            "one path, pass [X], and for one-point paths, the shape (n, 1, 1)"
        )
    return curves[:, :, None]


def _checked_curves(X: Any) -> Any:
    """By scikit-learn's check, which knows sparse matrices and pandas' own types."""
    is_its_own = is_pandas_dataframe(X) or is_dask_frame(X) or issparse(X)
    try:
        values = X if is_its_own else plain_array(X, "X")
        return real_array(check_array(values, ensure_all_finite=False, input_name="X"), "X")
    except (TypeError, ValueError) as error:
        if not column_names(X):
            raise
        raise (TypeError if isinstance(error, TypeError) else ValueError)(
            f"{str(error).rstrip('.')}. A frame is read as a curve in each row; cut a long table, "
            "with a row per point, into paths with sigfast.frames.to_paths"
        ) from None
