"""The channels' names, and matching new paths' channels with those that a model was fitted on."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .paths import Paths, channel_count, is_ragged

Names = list[str] | None


def channel_names(estimator: Any, given: Any = None) -> list[str]:
    """The names `given`, or else those seen in fit, or else x0, x1, …."""
    count = estimator.n_channels_in_
    if given is None:
        given = getattr(estimator, "channel_names_in_", [f"x{i}" for i in range(count)])
    names = [given] if isinstance(given, str) else [str(name) for name in given]
    if len(names) != count:
        raise ValueError(f"expected a name for each of the {count} channels, got {names}")
    return names


def column_names(table: Any) -> Names:
    if not nw.dependencies.is_into_dataframe(table):
        return None
    names = list(table.column_names if nw.dependencies.is_pyarrow_table(table) else table.columns)
    return names if all(isinstance(name, str) for name in names) else None


def as_fitted(estimator: Any, paths: Paths, names: Names) -> Paths:
    """The paths with their channels as fit saw them: by name where both have names."""
    fitted = list(getattr(estimator, "channel_names_in_", []))
    if names and fitted:
        order = channel_order(names, fitted, "X", "fit saw")
        return paths if order is None else _reordered(paths, order)
    expected, got = estimator.n_channels_in_, channel_count(paths)
    if got != expected:
        message = f"X has {got} channels, but {type(estimator).__name__} was fitted on {expected}"
        if paths[0].shape[0] == expected:
            message += f"; if X is (n, channels, length), pass its transpose, {transpose(paths)}"
        raise ValueError(message)
    return paths


def channel_order(names: list[str], wanted: list[str], whose: str, other: str) -> list[int] | None:
    """The place of each wanted channel among `names`; None if all are in their places."""
    if names == wanted:
        return None
    if sorted(names) != sorted(wanted) or len(set(names)) < len(names):
        raise ValueError(
            f"{whose} has the channels {names}, but {other} {wanted}; select or rename its "
            "columns, or pass plain arrays, whose channels are matched by position"
        )
    return [names.index(name) for name in wanted]


def transpose(paths: Paths) -> str:
    return "[p.T for p in X]" if is_ragged(paths) else "X.transpose(0, 2, 1)"


def _reordered(paths: Paths, order: list[int]) -> Paths:
    """Only lists and frames have names, so the paths are an array of arrays."""
    return np.fromiter((path[:, order] for path in paths), dtype=object, count=len(paths))
