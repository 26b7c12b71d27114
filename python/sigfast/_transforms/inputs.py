"""Turns what users hold into arrays of native floats, without copying those that already are."""

import numbers
import reprlib
import sys
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .containers import (
    TIME_ADVICE,
    is_dask_frame,
    plain_array,
    refuse_reordered_columns,
)
from .errors import FILL_ADVICE, NotFiniteError
from .panels import is_nested, nested_paths

Array = NDArray[Any]

FLOAT32, FLOAT64 = np.dtype(np.float32), np.dtype(np.float64)


def is_dask(x: object) -> bool:
    """Whether `x` is a Dask array, without importing Dask."""
    return isinstance(x, getattr(sys.modules.get("dask.array"), "Array", ()))


def float_type(dtype: np.dtype[Any], name: str = "x") -> np.dtype[Any]:
    """The type of the result for input of `dtype`, which must be real."""
    if dtype.kind == "c":
        raise TypeError(
            f"{name} is complex ({dtype}); pass the real and imaginary parts as separate channels"
        )
    if dtype.kind in "SUT":
        raise TypeError(f"{name} holds text ({dtype}); convert it to numbers first")
    if dtype.kind in "mM":
        raise TypeError(f"{name} holds times ({dtype}); {TIME_ADVICE}")
    if dtype.kind not in "biufO":
        raise TypeError(f"{name} must hold real numbers, got {dtype}; convert it to a float array")
    return FLOAT32 if dtype.kind == "f" and dtype.itemsize == 4 else FLOAT64


def as_floats(values: Any, name: str = "x", *, nulls: bool = False) -> Array:
    """`values` as a plain array of native floats. Masked values become NaN, and so may `nulls`."""
    if type(values) is np.ndarray and values.dtype in (FLOAT64, FLOAT32):
        return values
    if has_mask(values):
        if isinstance(values, np.ma.MaskedArray):
            return np.where(values.mask, np.nan, as_floats(values.filled(0), name, nulls=nulls))
        values = [as_floats(item, name, nulls=nulls) for item in values]
    array = plain_array(values.compute() if is_dask_frame(values) else values, name)
    dtype = float_type(array.dtype, name)
    if array.dtype.kind == "O":
        array = _real_objects(array, name, nulls)
    try:
        # A long double beyond float64 becomes infinity, which the kernel refuses by its place.
        with np.errstate(over="ignore"):
            return array.astype(dtype, copy=False)
    except OverflowError as error:
        raise ValueError(f"{name} holds a number too large for float64; rescale it") from error


def as_paths(x: Any, *, nulls: bool = False) -> Array | list[Array]:
    """An array `(..., length, channels)`, or a list of `(length, channels)` arrays of one type."""
    if type(x) is not np.ndarray:
        refuse_table_parts(x, "x")
        if is_nested(x):
            x = nested_paths(x, "x")
    if isinstance(x, np.ndarray) and x.dtype.kind == "O" and x.ndim == 1:
        x = list(x)
    if isinstance(x, list | tuple):
        paths = list(x)
        if _core.are_alike(paths):
            return paths
        if not paths:
            raise ValueError(
                "x is an empty list: no points, and no channel count. For a batch of no paths, "
                "pass an array of shape (0, length, channels)"
            )
        depth = axis_count(paths[0])
        if depth == 2 or (depth == 1 and any(axis_count(path) == 2 for path in paths)):
            return _path_list(paths, nulls)
        if depth == 1:
            _check_equal_rows(paths)
    array = as_floats(x, nulls=nulls)
    if array.ndim == 0:
        raise ValueError(f"x must have shape (..., length, channels), got the single number {x!r}")
    return array[:, None] if array.ndim == 1 else array


def refuse_table_parts(x: Any, name: str) -> None:
    """Name what a table's paths come in, which is easily passed in their place."""
    match x:
        case tuple((keys, [np.ndarray(ndim=2), *_])) if hasattr(keys, "columns"):
            raise ValueError(
                f"{name} is the pair that frames.to_paths returns; unpack it, as in "
                "`keys, paths = frames.to_paths(...)`, and pass the paths"
            )
    if type(x).__name__.endswith("GroupBy"):
        raise ValueError(
            f"{name} is a grouped table; cut the table into paths with "
            "`keys, paths = sigfast.frames.to_paths(table, by=...)`, and pass those"
        )


def as_lengths(lengths: Any, points: int) -> NDArray[np.uintp]:
    """The lengths of paths packed into `points` rows."""
    array = np.asarray(lengths)
    if array.ndim != 1 or (array.dtype.kind not in "iu" and array.size):
        raise TypeError(
            f"lengths must be a 1-D sequence of ints, one per path, got {reprlib.repr(lengths)}"
        )
    if array.size and array.min() < 1:
        path = int(np.argmax(array < 1))
        raise ValueError(
            f"lengths[{path}] is {array[path]}, so path {path} has no points; "
            "every path needs at least one"
        )
    if array.max(initial=0) > points or array.sum() != points:
        raise ValueError(
            f"lengths add up to {sum(array.tolist())}, but x has {points} points; "
            "x must hold the paths end to end, with shape (sum(lengths), channels)"
        )
    return array.astype(np.uintp)


def refuse_not_finite(name: str, values: Array) -> None:
    if not (finite := np.isfinite(values)).all():
        place = tuple(map(int, np.unravel_index(np.argmin(finite), values.shape)))
        raise ValueError(
            f"{name} holds NaN, infinity or a masked value at index {place}; pass finite values"
        ) from None


def blame_mask(error: NotFiniteError, x: Any) -> NotFiniteError:
    """`error`, saying so if the NaN that it found stands for a masked value."""
    if error.value != error.value and has_mask(x):
        return NotFiniteError("a masked value or NaN", error.path, error.point, error.channel)
    return error


def _real_objects(array: Array, name: str, nulls: bool) -> Array:
    """An array of objects, checked to hold numbers. With `nulls`, NaN takes their place."""
    pandas_null = getattr(sys.modules.get("pandas"), "NA", None)
    values = array.flatten()
    for index, value in enumerate(values):
        if isinstance(value, np.datetime64 | np.timedelta64 | date | timedelta):
            raise TypeError(f"{name} holds times, such as {value}; {TIME_ADVICE}")
        if isinstance(value, numbers.Real | Decimal | np.bool_):
            continue
        is_null = array.ndim > 0 and (value is None or value is pandas_null)
        if not (is_null and nulls):
            kind = "text" if isinstance(value, str | bytes) else type(value).__name__
            raise TypeError(
                f"{name} must hold real numbers, got {reprlib.repr(value)} ({kind}); "
                + (FILL_ADVICE if is_null else "convert it to an array of floats")
            )
        values[index] = np.nan
    return values.reshape(array.shape)


def _path_list(items: Sequence[Any], nulls: bool) -> list[Array]:
    refuse_reordered_columns(items)
    paths = [as_floats(path, f"x[{index}]", nulls=nulls) for index, path in enumerate(items)]
    for index, path in enumerate(paths):
        if path.shape[:1] == (0,):
            raise ValueError(f"path {index} of x has no points; every path needs at least one")
        if path.ndim != 2:
            raise ValueError(
                f"each path in x must have shape (length, channels), but path {index} has shape "
                f"{path.shape}; add the channel axis to a single channel with path[:, None]"
            )
        if path.shape[1] != paths[0].shape[1]:
            flipped = all(other.shape[:1] == path.shape[:1] for other in paths)
            raise ValueError(
                f"the paths in x must have the same channels, but path 0 has {paths[0].shape[1]} "
                f"and path {index} has {path.shape[1]}; each must be (length, channels)"
                + (". If they are (channels, length), pass [p.T for p in x]" if flipped else "")
            )
    dtype = FLOAT32 if all(path.dtype == FLOAT32 for path in paths) else FLOAT64
    return [path.astype(dtype, copy=False) for path in paths]


def _check_equal_rows(rows: Sequence[Any]) -> None:
    sizes = sorted({len(row) for row in rows if hasattr(row, "__len__")})
    if len(sizes) > 1:
        raise ValueError(
            f"x is a list of 1-D sequences of unequal lengths ({sizes[0]} to {sizes[-1]}). If each "
            "is a path in one channel, add the channel axis: [np.asarray(p)[:, None] for p in x]"
        )


def axis_count(item: Any) -> int:
    """The number of axes, judged by the first entries alone, so that ragged input has one too."""
    depth = 0
    # No array has this many axes; the bound ends a list that contains itself.
    while isinstance(item, list | tuple) and depth <= 64:
        item, depth = (item[0] if item else 0), depth + 1
    return depth + len(getattr(item, "shape", ()))


def has_mask(values: Any, depth: int = 3) -> bool:
    """Whether there is a masked value, whose hidden data `np.asarray` would expose."""
    if "numpy.ma" not in sys.modules:
        return False
    if isinstance(values, list | tuple):
        nested = (item for item in values if not isinstance(item, float | int))
        return depth > 0 and any(has_mask(item, depth - 1) for item in nested)
    return isinstance(values, np.ma.MaskedArray) and bool(np.ma.is_masked(values))
