"""Telling a table's keys apart and putting them in order. Keys are decoded, and have no nulls."""

import sys
from collections.abc import Sequence
from functools import reduce
from threading import Event
from typing import Any, TypeAlias

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._spans import map_spans
from .._transforms.containers import is_a
from .chunks import Chunks
from .columns import Column, fits_numpy

Indices: TypeAlias = NDArray[np.intp]


def can_be_key(key: Column) -> bool:
    """Whether its library can compare and sort it."""
    if key.implementation.is_pyarrow():
        types, kind = sys.modules["pyarrow"].types, key.to_native().type
        return not (types.is_nested(kind) or types.is_interval(kind))
    if key.implementation.is_polars() or key.dtype != nw.Object:
        return key.dtype != nw.Object
    try:
        _column_ranks(key.head(100))
    except (TypeError, ValueError):
        return False
    return True


def run_starts(keys: Sequence[Column], n: int, threads: int) -> Indices | None:
    """Where each run of equal keys starts, or None if most runs are a single row."""
    columns, scattered = [_as_numbers(key) or key for key in keys], Event()

    def search(low: int, high: int) -> Indices:
        if scattered.is_set():
            return np.zeros(0, np.intp)
        changes = reduce(np.union1d, (_changes(column[low : high + 1]) for column in columns))
        if 2 * len(changes) > high - low:
            scattered.set()
        return changes + low

    found = map_spans(search, n - 1, threads) if keys else []
    return None if scattered.is_set() else np.concatenate([[0], *found], dtype=np.intp)


def dense_ranks(keys: Sequence[Column]) -> tuple[Indices, int]:
    """Each row's place among the distinct rows of `keys`, in sorted order, and their number."""
    ranks, count = _column_ranks(keys[0])
    for key in keys[1:]:
        minor, minors = _column_ranks(key)
        ranks, count = _number_ranks(ranks * minors + minor)
    return ranks, count


def widest(values: NDArray[Any]) -> NDArray[Any]:
    """Numbers as `_core` takes them: contiguous, in 8 bytes each."""
    return np.require(values, np.dtype(f"{values.dtype.kind}8"), ("C", "A"))


def _as_numbers(key: Column) -> Chunks | None:
    """Numbers that are in the key's order, if it is stored as such."""
    native = key.to_native()
    if is_a(getattr(native, "dtype", None), "pandas", "CategoricalDtype"):
        return Chunks([native.array.codes])
    if is_a(getattr(native, "dtype", None), "pandas", "PeriodDtype"):
        return Chunks([native.array.asi8])
    # Not Polars' other categories: they are numbered as they first appear.
    if key.implementation.is_polars() and (key.dtype == nw.Enum or key.dtype.is_temporal()):
        key = nw.from_native(native.to_physical(), series_only=True)
    return Chunks.of(key) if fits_numpy(key) or key.dtype in (nw.Float32, nw.Float64) else None


def _changes(key: "NDArray[Any] | Column") -> Indices:
    if isinstance(key, np.ndarray):
        return _core.breaks(widest(key), False)
    return np.flatnonzero(key[1:] != key[:-1]) + 1


def _column_ranks(key: Column) -> tuple[Indices, int]:
    if (numbers := _as_numbers(key)) is not None:
        return _number_ranks(numbers[:])
    # Each library hashes the keys, and sorts only the distinct ones.
    native = key.to_native()
    if key.implementation.is_pandas_like():
        codes = native.factorize(sort=True)[0]
    elif key.implementation.is_pyarrow():
        import pyarrow.compute as pc

        distinct = native.unique()
        codes = pc.index_in(native, distinct.take(pc.sort_indices(distinct))).to_numpy()
    elif key.dtype in (nw.String, nw.Categorical):
        return _text_ranks(native)
    else:
        codes = native.rank("dense").to_numpy()
    return _number_ranks(codes)


def _text_ranks(texts: Any) -> tuple[Indices, int]:
    """Of a Polars column, by its hashes: four times as fast as its own `unique` and a lookup."""
    codes, count = _number_ranks(texts.hash().to_numpy())
    rows = np.empty(count, np.intp)
    rows[codes] = np.arange(len(codes))
    distinct = texts.gather(rows)
    if not (distinct.gather(codes) == texts).all():  # Two texts share a hash.
        return _number_ranks(texts.cast(str).rank("dense").to_numpy())
    return _number_ranks(distinct.cast(str).rank("dense").to_numpy())[0][codes], count


def _number_ranks(values: NDArray[Any]) -> tuple[Indices, int]:
    ranks = np.empty(len(values), np.intp)
    return ranks, _core.ranks(widest(values), ranks)
