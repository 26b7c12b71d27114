"""A column in any of the forms that pandas, Polars and Arrow store it in, as plain numbers."""

import sys
from numbers import Number
from typing import Any, TypeAlias, cast

import narwhals as nw
import numpy as np

from .._transforms.containers import is_a
from .chunks import Chunks

Column: TypeAlias = "nw.Series[Any]"

_TICKS_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def decoded(column: Column, *, key: bool = False) -> Column:
    """The same values in an ordinary type: not sparse, encoded, big-endian or a view.

    A `key` stays exact, and keeps its order. Other columns are on their way to become floats.
    """
    native = column.to_native()
    if is_a(native, "pandas", "Series"):
        native = _from_pandas(native, key)
    if is_a(native, "pyarrow", "ChunkedArray"):
        native = _from_arrow(native, key)
    elif key and is_a(getattr(native, "dtype", None), "polars", "BaseExtension"):
        native = native.ext.storage()
    return _wrapped(native)


def holds_numbers(column: Column) -> bool:
    """Whether it is a channel by default. Numbers in an unfit form are refused, not passed over."""
    if is_a(getattr(column.to_native(), "dtype", None), "pandas", "CategoricalDtype"):
        return False  # The user has declared them labels.
    sample = decoded(column.head(0))
    if sample.dtype.is_numeric() or _numpy_kind(sample) == "c":
        return True
    if _numpy_kind(sample) != "O":
        return False
    # Python objects, as `replace(-200, pd.NA)` leaves them.
    values = column.to_native().dropna().head(100)
    return any(isinstance(value, Number) and not isinstance(value, bool) for value in values)


def as_numbers(column: Column) -> Chunks:
    """A decoded column of numbers or booleans, with NaN for null."""
    # NumPy converts integers; PyArrow would refuse to round one above 2^53.
    if column.dtype in (nw.Float32, nw.Float64) or (fits_numpy(column) and not column.null_count()):
        return Chunks.of(column)
    if column.implementation.is_pyarrow():
        floats = column.to_native().cast("float64", safe=False)
        return Chunks.of(_wrapped(floats))
    return Chunks.of(column.cast(nw.Float64))


def as_times(column: Column) -> Chunks:
    """A decoded column without nulls as int64, uint64 or floats. Dates stay in ticks: exact."""
    if column.dtype == nw.Date:
        column = column.cast(nw.Datetime("ms"))
    if column.dtype in (nw.Int64, nw.UInt64):
        return Chunks.of(column)
    if column.dtype.is_temporal() or column.dtype.is_integer():
        return Chunks.of(column.cast(nw.Int64))
    return as_numbers(column)


def ticks_per_second(column: Column) -> float | None:
    """The unit of `as_times`, or None if the column holds plain numbers."""
    if not column.dtype.is_temporal():
        return None
    return _TICKS_PER_SECOND[getattr(column.dtype, "time_unit", "ms")]


def fits_numpy(column: Column) -> bool:
    """Whether it holds integers of up to 64 bits."""
    return column.dtype.is_integer() and column.dtype not in (nw.Int128, nw.UInt128)


def first_null(column: Column) -> int | None:
    """The first row of a decoded column that is null or NaN."""
    if column.null_count():
        return int(column.is_null().to_numpy().argmax())
    if column.dtype.is_float() and (missing := column.is_nan()).any():
        return int(missing.to_numpy().argmax())
    return None


def take(column: Column, rows: Any) -> Column:
    """Those rows, in the column's own type where its library can take them from that."""
    native = column.to_native()
    try:
        taken = column[rows] if _is_native_order(native) else decoded(column, key=True)[rows]
    except (NotImplementedError, ValueError):  # Arrow: views, runs, and dictionaries with a null
        taken = decoded(column, key=True)[rows]
        if is_a(native, "pandas", "Series"):
            array = sys.modules["pandas"].arrays.ArrowExtensionArray(taken.to_native())
            taken = _wrapped(sys.modules["pandas"].Series(array))
    return cast("Column", nw.maybe_reset_index(taken))


def _wrapped(native: Any) -> Column:
    return cast("Column", nw.from_native(native, series_only=True))


def _numpy_kind(column: Column) -> str | None:
    dtype = getattr(column.to_native(), "dtype", None)
    return dtype.kind if isinstance(dtype, np.dtype) else None


def _is_native_order(native: Any) -> bool:
    dtype = getattr(native, "dtype", None)
    return not isinstance(dtype, np.dtype) or dtype.isnative


def _from_pandas(series: Any, key: bool) -> Any:
    pd, dtype = sys.modules["pandas"], series.dtype
    if isinstance(dtype, pd.ArrowDtype):
        return series.array.__arrow_array__()
    if isinstance(dtype, pd.SparseDtype):
        return _from_pandas(series.sparse.to_dense(), key)
    if isinstance(dtype, pd.CategoricalDtype) and not key:
        values = dtype.categories.array.take(series.array.codes, allow_fill=True)
        return _from_pandas(pd.Series(values), key)
    if isinstance(dtype, pd.PeriodDtype) and not key:
        return series.dt.to_timestamp()
    if isinstance(dtype, pd.DatetimeTZDtype) and _wrapped(series).dtype == nw.Unknown:
        return series.dt.tz_convert("UTC")  # Narwhals cannot read dateutil's zones.
    if not isinstance(dtype, np.dtype):
        return series
    if dtype.kind == "f" and dtype.char not in "fd":
        return series.astype(object if key and dtype.itemsize > 8 else np.float64)
    return series if dtype.isnative else series.astype(dtype.newbyteorder("="))


def _from_arrow(column: Any, key: bool) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    kind = column.type
    if pa.types.is_dictionary(kind) or pa.types.is_run_end_encoded(kind):

        def values(array: Any) -> Any:
            return _from_arrow(pa.chunked_array([array]), key).combine_chunks()

        def expanded(chunk: Any) -> Any:
            if pa.types.is_dictionary(kind):
                return values(chunk.dictionary).take(chunk.indices)
            runs = pa.RunEndEncodedArray.from_arrays(chunk.run_ends, np.arange(len(chunk.values)))
            return values(chunk.values).take(
                pc.run_end_decode(runs.slice(chunk.offset, len(chunk)))
            )

        empty = values(pa.nulls(0, kind.value_type))
        return pa.chunked_array(list(map(expanded, column.chunks)), empty.type)
    if key and isinstance(kind, pa.BaseExtensionType):
        storage = [chunk.storage for chunk in column.chunks]
        return _from_arrow(pa.chunked_array(storage, kind.storage_type), key)
    if pa.types.is_decimal(kind):
        narrow = pa.decimal128(kind.precision, kind.scale) if kind.bit_width < 128 else kind
        return column.cast(narrow if key else pa.float64())
    ordinary = {
        "string_view": pa.large_string(),
        "binary_view": pa.large_binary(),
        "halffloat": pa.float64(),
        "date64[ms]": pa.timestamp("ms"),
    }
    return column.cast(ordinary[str(kind)]) if str(kind) in ordinary else column
