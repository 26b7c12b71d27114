"""Many paths in one pandas object, as sktime holds them: a panel, or a series in each cell."""

import re
from typing import Any

import numpy as np
from narwhals.dependencies import is_pandas_dataframe, is_pandas_series


def is_panel(X: Any) -> bool:
    """Whether X has a row per point, indexed by its path's key and then by its time."""
    if not (is_pandas_dataframe(X) or is_pandas_series(X)) or X.index.nlevels < 2:
        return False
    if X.ndim == 2 and X.columns.name is not None and X.columns.inferred_type != "string":
        return False  # A pivot has put the times in the columns.
    is_timed = any(re.match(r"-?\d", str(time)) for time in X.index.levels[-1][:1])
    return is_timed and not is_nested(X) and len(panel_keys(X)) < len(X)


def panel_keys(X: Any) -> Any:
    """In the order in which they first appear, as in sktime."""
    return X.index.droplevel(-1).unique()


def panel_paths(X: Any) -> list[Any]:
    """A `(length, channels)` array for each key, in time order. The time is no channel."""
    if X.index.to_frame(index=False, allow_duplicates=True).isna().any(axis=None):
        raise ValueError("X is a panel whose index lacks a key or a time; fill it or drop that row")
    if not X.index.is_unique:
        raise ValueError(
            f"X is a panel with several rows at {X.index[X.index.duplicated()].tolist()[0]}; keep "
            "one, or take their mean with X.groupby(level=X.index.names).mean()"
        )
    paths, _ = X.index.droplevel(-1).factorize()
    stamps = X.index.get_level_values(-1)
    # Times that are still text would sort by their spelling.
    times = np.arange(len(X)) if stamps.inferred_type == "string" else stamps.factorize(True)[0]
    points = np.asarray(X).reshape(len(X), -1)[np.lexsort((times, paths))]
    return np.split(points, np.cumsum(np.bincount(paths))[:-1])


def is_nested(X: Any) -> bool:
    """Whether X has a row per path, with arrays, series or frames in its cells."""
    if is_pandas_series(X):
        return X.dtype == object and len(X) > 0 and np.ndim(X.iloc[0]) > 0
    if not is_pandas_dataframe(X):
        return False
    places = np.flatnonzero(X.dtypes == "O")
    return any(is_nested(X.iloc[:, place]) for place in places)


def nested_paths(X: Any) -> list[Any]:
    """A `(length, channels)` array for each row of a frame with a channel in each column."""
    paths = []
    for row, cells in enumerate(X.itertuples(index=False, name=None)):
        shapes = [np.shape(cell) for cell in cells]
        if len(set(shapes)) > 1 or len(shapes[0]) != 1:
            raise ValueError(
                f"the cells in row {row} of X have the shapes {shapes}, but a path's channels "
                "must be series of one length; resample them, or leave the odd column out"
            )
        paths.append(np.column_stack(cells))
    return paths
