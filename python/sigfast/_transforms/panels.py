"""Many paths in one pandas object, as sktime holds them: a panel, or a series in each cell."""

import re
import sys
import warnings
from typing import Any

import numpy as np

from .containers import TIME_ADVICE, is_a, plain_array


def is_panel(X: Any) -> bool:
    """Whether X has a row per point, indexed by its path's key and then by its time."""
    if not is_a(X, "pandas", "DataFrame", "Series") or X.index.nlevels < 2:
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
    if is_a(X, "pandas", "Series"):
        return X.dtype == object and len(X) > 0 and np.ndim(X.iloc[0]) > 0
    if not is_a(X, "pandas", "DataFrame"):
        return False
    places = np.flatnonzero(X.dtypes == "O")
    return any(is_nested(X.iloc[:, place]) for place in places)


def nested_paths(X: Any, name: str) -> list[Any]:
    """A path for each row: its one cell, if that is a table, or else its cells as channels."""
    rows = X.to_numpy(object).reshape(len(X), -1)
    if rows.shape[1] == 1 and np.ndim(rows[0, 0]) == 2:
        return list(rows[:, 0])
    paths = []
    for row, cells in enumerate(rows):
        if any(np.ndim(cell) != 1 for cell in cells):
            raise TypeError(
                f"{name} holds a series in some cells, but not in all of row {row}; keep only the "
                "columns of series, one per channel"
            )
        indexes = [cell.index for cell in cells if is_a(cell, "pandas", "Series")]
        if len(set(map(len, cells))) > 1 or not all(i.equals(indexes[0]) for i in indexes):
            raise ValueError(
                f"the series in row {row} of {name} differ in length or index; align them first, "
                f"as pd.concat(list({name}.iloc[{row}]), axis=1) does, and use sigfast.fill_missing"
            )
        channels = [
            cell if isinstance(cell, np.ma.MaskedArray) else plain_array(cell, name)
            for cell in cells
        ]
        for channel in channels:
            if channel.dtype.kind in "mM":
                raise TypeError(f"row {row} of {name} holds times ({channel.dtype}); {TIME_ADVICE}")
        is_masked = any(map(np.ma.is_masked, channels))
        paths.append((np.ma if is_masked else np).column_stack(channels))
    return paths


def path_keys(X: Any) -> Any:
    """The keys of a panel's or a nested frame's paths as a pandas index, if they have any."""
    if is_nested(X):
        return None if is_row_numbers(X.index) else X.index
    return panel_keys(X) if is_panel(X) else None


def is_row_numbers(index: Any) -> bool:
    return index.name is None and bool(index.equals(sys.modules["pandas"].RangeIndex(len(index))))


def warn_of_panel(x: Any) -> None:
    """For the transforms, to which a frame is one path: it may be, under an index (day, hour)."""
    if is_panel(x):
        warnings.warn(
            f"x was read as one path, but its index suggests a panel of {len(panel_keys(x))}. For "
            "a path per key, use sigfast.frames.signature(x, m, by=...); for one, pass "
            "x.to_numpy()",
            stacklevel=6,
        )
