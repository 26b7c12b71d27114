"""Checks on the paths that the estimators are given.

The transforms' own checks will not do: they convert the whole input to floats and take a 2-D array
for one path. Here large arrays are neither copied nor read, and scikit-learn's rules hold.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from .._transforms import is_dask, refuse_table_parts
from . import cluster
from .extent import warn_if_far
from .paths import Paths, channel_count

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


def check_paths(estimator: Any, X: Any, *, fitting: bool) -> Paths:
    """X as paths. Fitting notes its layout on the estimator, and later calls must match it.

    They also warn of paths far outside the estimator's `_extent`, if its fit has kept one.
    """
    if fitting:
        for name in _NOTED:
            vars(estimator).pop(name, None)
    _refuse_containers(X)
    names = None
    if isinstance(X, list | tuple) or (getattr(X, "ndim", 0) == 1 and _holds_objects(X)):
        X, names = _from_sequence(list(X))
    elif not hasattr(X, "shape") and hasattr(X, "__array__"):
        X = np.asarray(X)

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
    else:
        _check_channels(estimator, paths, names)
        paths = _watched(estimator, paths)
    return paths


def channel_names(estimator: Any, given: Any = None) -> list[str]:
    """The names `given`, or else those seen in fit, or else x0, x1, …."""
    count = estimator.n_channels_in_
    if given is None:
        given = getattr(estimator, "channel_names_in_", [f"x{i}" for i in range(count)])
    names = [given] if isinstance(given, str) else [str(name) for name in given]
    if len(names) != count:
        raise ValueError(f"expected a name for each of the {count} channels, got {names}")
    return names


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
        values = np.asarray(values)
        if values.dtype.kind == "O":
            try:
                values = values.astype(np.float64)
            except (TypeError, ValueError) as error:
                raise ValueError(f"{name} must hold real numbers: {error}") from None
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: split {name} into real and imaginary parts")
    if values.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, got dtype {values.dtype}")
    return values


def _refuse_masked(name: str, values: Any, corner: Any = 0) -> None:
    if isinstance(values, np.ma.MaskedArray) and np.ma.getmaskarray(values).any():
        where = (np.argwhere(np.ma.getmaskarray(values))[0] + corner).tolist()
        way_out = "fill it with sigfast.fill_missing" if name[0] == "X" else "drop that sample"
        raise ValueError(f"{name} has a masked value at {where}; {way_out}")


def _from_sequence(items: list[Any]) -> tuple[Any, list[str] | None]:
    """A list of paths as an object array, with its channel names; a list of curves as 2-D."""
    if not items:
        raise ValueError("X holds 0 samples; give at least one path")
    arrays = [real_array(item, f"X[{row}]") for row, item in enumerate(items)]
    if all(array.ndim < 2 for array in arrays):
        if len({array.shape for array in arrays}) > 1:
            raise ValueError(
                "X is a list of 1-D arrays of unequal lengths; if each is a path in one channel, "
                "add the channel axis: [path[:, None] for path in X]"
            )
        return np.array(arrays), None

    names = _column_names(items[0])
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
        if names is not None and (own := _column_names(items[row])) not in (None, names):
            raise ValueError(f"X[{row}] has the columns {own} but X[0] has {names}")
        paths[row] = np.asarray(array)
    return paths, names


def _column_names(path: Any) -> list[str] | None:
    if not nw.dependencies.is_into_dataframe(path):
        return None
    names = list(path.column_names if nw.dependencies.is_pyarrow_table(path) else path.columns)
    return names if all(isinstance(name, str) for name in names) else None


def _from_curves(estimator: Any, X: Any, fitting: bool) -> Paths:
    """The 2-D form, `(n, length)`, for which scikit-learn's rules hold."""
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
        curves = real_array(check_array(X, ensure_all_finite=False, input_name="X"), "X")
    if fitting or hasattr(estimator, "n_features_in_"):
        validate_data(estimator, X, reset=fitting, skip_check_array=True)
    elif curves.shape[1] == 1:
        raise ValueError(
            f"X has shape {curves.shape}, which would be read as curves of one point each; for "
            "one path, pass [X], and for one-point paths, the shape (n, 1, 1)"
        )
    return curves[:, :, None]


def _check_channels(estimator: Any, paths: Paths, names: list[str] | None) -> None:
    expected, got = estimator.n_channels_in_, channel_count(paths)
    if got != expected:
        message = f"X has {got} channels, but {type(estimator).__name__} was fitted on {expected}"
        if paths[0].shape[0] == expected:
            transpose = "X.transpose(0, 2, 1)" if paths.ndim == 3 else "[p.T for p in X]"
            message += f"; if X is (n, channels, length), pass its transpose, {transpose}"
        raise ValueError(message)
    fitted_names = list(getattr(estimator, "channel_names_in_", []))
    if names and fitted_names and names != fitted_names:
        raise ValueError(f"X has the channels {names}, but fit saw {fitted_names}, in that order")
