"""Pairing paths with their targets by key, where both sides have keys, and else by position."""

from itertools import permutations
from typing import Any

import numpy as np
from narwhals.dependencies import get_pandas, is_pandas_dataframe, is_pandas_series

from .._transforms.keyed_paths import KeyedPaths
from .._transforms.panels import is_row_numbers, path_keys
from .caller import warn


def in_path_order(X: Any, *columns: Any) -> tuple[Any, ...]:
    """Each of y, the weights and the groups; put in the order of X if its index is X's keys."""
    orders = (key_order(X, column) for column in columns)
    pairs = zip(columns, orders, strict=True)
    return tuple(column if order is None else column.iloc[order] for column, order in pairs)


def key_order(X: Any, column: Any) -> Any:
    """Each path's row in `column`, or None if the two are to be paired by position."""
    if not (is_pandas_series(column) or is_pandas_dataframe(column)):
        return None
    index, keys = column.index, _keys(X)
    if keys is None or is_row_numbers(index) or index.nlevels != keys.nlevels:
        return None
    index, keys = _with_timestamps(index), _with_timestamps(keys)
    if index.equals(keys) or not index.is_unique:
        return None
    # Unnamed whole numbers may be the rows that a filter left, which hold small keys by chance.
    is_labelled = index.name is not None or index.dtype.kind not in "iu"
    orders = [index.get_indexer(keys)]
    if index.nlevels > 1:  # The key columns may stand in another order.
        orders += [index.reorder_levels(p).get_indexer(keys) for p in _other_orders(index.nlevels)]
    order = max(orders, key=lambda rows: (rows >= 0).sum())
    found = order >= 0
    if found.all() and (is_labelled or len(index) == len(keys)):
        return order
    if is_labelled and len(index) == len(keys):
        _warn_if_nearly_keys(index, keys, order)
    return None


def _warn_if_nearly_keys(index: Any, keys: Any, order: Any) -> None:
    found, places = order >= 0, np.arange(len(keys))
    if (order != places)[found].any():
        warn(
            f"an index holds {found.sum()} of the paths' {len(keys)} keys, but not "
            f"{keys[~found].tolist()[0]!r}, so its values are paired with the paths by position. "
            "If scikit-learn split the two, give it the targets in the paths' order, as in "
            "y.loc[paths.ids]. Else mend the index, or pass .to_numpy() if that order is right"
        )
    elif not found.any():
        given, wanted = (list(map(_spelled, labels)) for labels in (index, keys))
        if given != wanted and set(given) == set(wanted):
            theirs, ours = index.tolist()[0], keys.tolist()[wanted.index(given[0])]
            warn(
                f"an index holds the paths' keys in another type, {theirs!r} for {ours!r}, so its "
                "values are paired with the paths by position, though its order differs. Convert "
                "it with astype"
            )


def _spelled(key: Any) -> Any:
    return tuple(map(str, key)) if isinstance(key, tuple) else str(key)


def _keys(X: Any) -> Any:
    """The paths' keys as a pandas index, if they have any."""
    if isinstance(X, KeyedPaths):
        return None if (ids := X.ids) is None else get_pandas().Index(ids)
    return path_keys(X)


def _with_timestamps(index: Any) -> Any:
    """Polars and Arrow give days as `date` objects, which pandas is ceasing to convert."""
    if index.nlevels > 1:
        return index.set_levels(list(map(_with_timestamps, index.levels)))
    return get_pandas().to_datetime(index) if index.inferred_type == "date" else index


def _other_orders(levels: int) -> list[tuple[int, ...]]:
    return list(permutations(range(levels)))[1:24]
