"""Pairing paths with their targets by key, where both sides have keys, and else by position."""

from itertools import permutations
from typing import Any

import numpy as np
from narwhals.dependencies import get_pandas, is_pandas_dataframe, is_pandas_series

from .._tables.keyed_paths import KeyedPaths
from .caller import warn
from .panels import is_nested, is_panel, panel_keys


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
    if keys is None or _is_row_numbers(index) or index.equals(keys) or not index.is_unique:
        return None
    if index.nlevels != keys.nlevels:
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
    if is_labelled and len(index) == len(keys) and (order != np.arange(len(keys)))[found].any():
        warn(
            f"an index holds {found.sum()} of the paths' {len(keys)} keys, but not "
            f"{keys[~found].tolist()[0]!r}, so its values are paired with the paths by position. "
            "Mend the index, or pass .to_numpy() if that order is right"
        )
    return None


def _keys(X: Any) -> Any:
    """The paths' keys as a pandas index, if they have any."""
    if isinstance(X, KeyedPaths):
        return None if (ids := X.ids) is None else get_pandas().Index(ids)
    if is_nested(X):
        return None if _is_row_numbers(X.index) else X.index
    return panel_keys(X) if is_panel(X) else None


def _is_row_numbers(index: Any) -> bool:
    return index.name is None and bool(index.equals(get_pandas().RangeIndex(len(index))))


def _other_orders(levels: int) -> list[tuple[int, ...]]:
    return list(permutations(range(levels)))[1:24]
