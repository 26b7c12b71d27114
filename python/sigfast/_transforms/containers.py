"""What other libraries hold points in, as NumPy arrays, where `np.asarray` alone would mislead.

None of those libraries is imported here: whoever holds one of their objects has done that.
"""

import sys
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

TIME_ADVICE = (
    "convert them to numbers, such as seconds from the start, or let sigfast.frames do so: it "
    "takes a table with time=, the name of its time column"
)


def is_a(x: object, module: str, *classes: str) -> bool:
    """Whether `x` is of one of the `classes` of `module`, without importing that."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(x, tuple(getattr(loaded, n, ()) for n in classes))


def is_dask_frame(x: object) -> bool:
    return is_a(x, "dask.dataframe", "DataFrame", "Series")


def plain_array(values: Any, name: str) -> NDArray[Any]:
    """`np.asarray(values)`, of any type, unless that would misread them or fail obscurely."""
    if isinstance(values, np.ndarray):
        return np.asarray(values)
    if is_a(values, "polars", "DataFrame", "LazyFrame", "Series"):
        return _from_polars(values, name)
    if is_a(values, "pyarrow", "Table", "RecordBatch"):
        for field in values.schema:
            if sys.modules["pyarrow"].types.is_temporal(field.type):
                _refuse_times(name, field.name, field.type)
    elif is_a(values, "pandas", "DataFrame"):
        for column, dtype in values.dtypes.items():
            if dtype.kind in "mM":
                _refuse_times(name, column, dtype)
    elif is_dask_frame(values):
        raise TypeError(
            f"{name} is a Dask frame; pass {name}.to_dask_array(lengths=True) to keep it lazy, or "
            f"{name}.compute(). sigfast.frames.to_paths cuts a long table into paths"
        )
    elif is_a(values, "scipy.sparse", "sparray", "spmatrix"):
        raise TypeError(f"{name} is sparse; pass the dense {name}.toarray()")
    try:
        return np.asarray(values)
    except ValueError as error:
        raise ValueError(
            f"{name} is ragged: its rows differ in length. Every point needs the same channels"
        ) from error
    except (RuntimeError, TypeError) as error:
        if "requires grad" in str(error):
            raise TypeError(
                f"{name} is a tensor that needs gradients, which NumPy cannot carry; use the "
                f"functions of sigfast.torch, or pass {name}.detach()"
            ) from None
        if is_a(error, "jax.errors", "TracerArrayConversionError"):
            raise TypeError(
                f"{name} is being traced by JAX; use the functions of sigfast.jax"
            ) from None
        raise


def column_names(path: Any) -> list[Any] | None:
    """A table's column names, or None for anything else."""
    if is_a(path, "pyarrow", "Table", "RecordBatch"):
        return list(path.column_names)
    is_table = is_a(path, "pandas", "DataFrame") or is_a(path, "polars", "DataFrame")
    return list(path.columns) if is_table else None


def refuse_reordered_columns(paths: Sequence[Any]) -> None:
    """Tables are read by position, which is wrong where they name the same columns differently."""
    first = column_names(paths[0])
    for index, path in enumerate(paths if first else ()):
        names = column_names(path)
        if names not in (None, first) and set(names or ()) == set(first or ()):
            raise ValueError(
                f"x[{index}] has the columns {names} but x[0] has {first}; put them in one order"
            )


def _from_polars(values: Any, name: str) -> NDArray[Any]:
    """Beside numbers, Polars would give times as ticks of whatever unit they are stored in."""
    if is_a(values, "polars", "LazyFrame"):
        values = values.collect()
    is_series = is_a(values, "polars", "Series")
    for column, dtype in [(values.name, values.dtype)] if is_series else values.schema.items():
        if _holds_times(dtype):
            _refuse_times(name, column, dtype)
    if any(str(dtype).endswith("Int128") for dtype in getattr(values, "dtypes", None) or ()):
        values = values.cast({c: float for c, t in values.schema.items() if t.is_integer()})
    elif is_series and str(values.dtype).endswith("Int128"):
        values = values.cast(float)
    return np.asarray(values)


def _holds_times(dtype: Any) -> bool:
    inner = [field.dtype for field in getattr(dtype, "fields", ())]
    inner += [getattr(dtype, part) for part in ("inner", "ext_storage") if hasattr(dtype, part)]
    return dtype.is_temporal() or any(_holds_times(t() if callable(t) else t) for t in inner)


def _refuse_times(name: str, column: str, dtype: object) -> NoReturn:
    raise TypeError(f"column {column!r} of {name} holds times ({dtype}); {TIME_ADVICE}")
