"""Filling in missing readings, which no other function does unasked."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .containers import column_names
from .eager import check_packed
from .errors import NoReadingError
from .inputs import Array, as_lengths, as_paths, axis_count, float_type, is_dask
from .keyed_paths import KeyedPaths
from .outputs import allocate
from .panels import is_nested, is_panel, panel_paths, path_keys

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import ArrayLike

Method = Literal["linear", "previous"]


def fill_missing(
    x: ArrayLike | Sequence[ArrayLike],
    method: Method = "linear",
    *,
    lengths: ArrayLike | None = None,
) -> Any:
    """A copy of the paths in which NaN, null and masked values are filled. Infinity is kept.

    Before a channel's first reading and after its last, it stays at that reading. Trailing rows
    that are missing in every channel are padding, as tslearn and sktime store unequal lengths,
    and are dropped.

    Parameters
    ----------
    x, lengths
        As for `signature`. A Dask array gives a lazy one, and must have no padding. An sktime
        panel, indexed by key and time, is a list of paths.
    method
        "linear" joins a channel's neighbouring readings with a line, taking the points as evenly
        spaced; for real times, use `fill=` in `sigfast.frames`. "previous" repeats the last
        reading. Use it before `rolling_signature`: a line would look past a window's end.

    Returns
    -------
    An array of the shape of `x`. If `x` is a list of paths, or padding was dropped, a flat list of
    `(length, channels)` arrays, which needs no `lengths`. It keeps the paths' keys and the
    channels' names, as the list from `frames.to_paths` does.

    Raises
    ------
    ValueError
        If a channel has no reading at all in some path.

    Examples
    --------
    >>> fill_missing([np.nan, 1, np.nan, np.nan, 4]).tolist()
    [1.0, 1.0, 2.0, 3.0, 4.0]
    """
    check_method("method", method)
    if is_dask(x):
        return _fill_lazily(x, method, lengths)
    paths = as_paths(panel_paths(x) if lengths is None and is_panel(x) else x, nulls=True)
    if isinstance(paths, list):
        if lengths is not None:
            raise ValueError("lengths is for paths packed into one array, not a list; leave it out")
        points, counts = np.concatenate(paths), np.array([len(path) for path in paths])
    else:
        points = allocate(paths.shape, paths.dtype, advice="fill fewer paths at a time")
        points[...] = paths
        points = points.reshape(math.prod(paths.shape[:-1]), paths.shape[-1])
        counts = _path_lengths(paths.shape, lengths)
    if not counts.all():
        raise ValueError(f"path {counts.argmin()} has no points; every path needs at least one")
    if not points.shape[1]:
        raise ValueError("x has no channels; it must be (..., length, channels)")

    starts = np.cumsum(counts) - counts
    kept = _without_padding(points, starts)
    for channel, values in enumerate(points.T):
        if (path := fill_gaps(values, counts, method)) is not None:
            raise NoReadingError(path, _channel_name(x, path, channel))
    if isinstance(paths, list) or (kept < counts).any():
        filled = [points[start : start + n] for start, n in zip(starts, kept, strict=True)]
        return _labelled_like(x, filled) if isinstance(paths, list) else filled
    is_curve = paths.shape[1:] == (1,) and axis_count(x) == 1
    return points[:, 0] if is_curve else points.reshape(paths.shape)


def check_method(name: str, method: object, *, windows: bool = False) -> None:
    """Refuse a `method` of filling, passed as the argument `name`, that is unknown or unfit."""
    if not isinstance(method, str) or method not in ("linear", "previous"):
        raise ValueError(f'{name} must be "linear" or "previous", got {method!r}')
    if windows and method == "linear":
        raise ValueError(
            f'{name}="linear" would look past the end of a window, to the next reading: '
            f'pass {name}="previous"'
        )


def fill_gaps(
    values: Array, lengths: Array, method: Method, times: Array | None = None
) -> int | None:
    """Fill the NaNs in one channel of packed paths, in place. `times` rise within each path.

    If some path has no reading, nothing is filled, and the first such path is returned.
    """
    gaps = np.flatnonzero(np.isnan(values))
    if not len(gaps):
        return None
    ends = np.cumsum(lengths)
    path = np.searchsorted(ends, gaps, side="right")
    # The rows on either side of each run of gaps, which may lie outside the run's path.
    firsts = np.flatnonzero((np.diff(gaps, prepend=-2) > 1) | (np.diff(path, prepend=-1) > 0))
    sizes, path = np.diff(firsts, append=len(gaps)), path[firsts]
    before, after = gaps[firsts] - 1, gaps[firsts] + sizes
    leads, trails = before < ends[path] - lengths[path], after == ends[path]
    if (leads & trails).any():
        return int(path[(leads & trails).argmax()])

    values[gaps] = np.repeat(values[np.where(leads, after, before)], sizes)
    if method == "linear":
        inner = ~(leads | trails)
        gaps = gaps[np.repeat(inner, sizes)]
        before, after = (np.repeat(side[inner], sizes[inner]) for side in (before, after))
        places = [rows if times is None else times[rows] for rows in (before, gaps, after)]
        values[gaps] = _on_line(values[before], values[after], *places)
    return None


def _on_line(first: Array, last: Array, start: Array, at: Array, end: Array) -> Array:
    # Whole times are subtracted exactly: a difference that wraps is right as an unsigned number.
    exact = np.float64 if start.dtype.kind == "f" else np.uint64
    done, whole = (later.astype(exact) - start.astype(exact) for later in (at, end))
    first, last = first.astype(np.float64), last.astype(np.float64)
    with np.errstate(all="ignore"):
        line, share = first + (last - first) / whole * done, done / whole
        # The second form rounds more, but cannot overflow.
        np.copyto(line, (1 - share) * first + share * last, where=~np.isfinite(line))
    return np.asarray(line)


def _path_lengths(shape: tuple[int, ...], lengths: Any) -> Array:
    if lengths is None:
        return np.full(math.prod(shape[:-2]), shape[-2])
    check_packed(shape)
    return as_lengths(lengths, shape[0]).astype(np.intp)


def _without_padding(points: Array, starts: Array) -> Array:
    """Each path's length up to its last reading."""
    ends = np.arange(1, len(points) + 1)
    ends[np.isnan(points).all(axis=1)] = 0
    kept: Array = np.maximum.reduceat(ends, starts) - starts
    return kept


def _labelled_like(x: Any, paths: list[Array]) -> list[Array]:
    """With the keys and names of `x`, by which the estimators pair targets and channels."""
    if isinstance(x, KeyedPaths):
        return KeyedPaths(paths, x.ids, x.channel_names)
    keys, names = path_keys(x), _channel_names(x, 0)
    others = range(1, len(paths)) if _has_a_table_per_path(x) else ()
    if names and not (
        all(isinstance(name, str) for name in names)
        and all(_channel_names(x, path) == names for path in others)
    ):
        names = None
    return paths if keys is None and names is None else KeyedPaths(paths, keys, names)


def _has_a_table_per_path(x: Any) -> bool:
    if is_nested(x):
        return x.size == len(x) and np.ndim(np.ravel(x)[0]) == 2
    return isinstance(x, list | tuple)


def _channel_names(x: Any, path: int) -> list[Any] | None:
    if isinstance(x, KeyedPaths):
        return x.channel_names
    if not _has_a_table_per_path(x):
        return column_names(x)
    return column_names(x[path] if isinstance(x, list | tuple) else np.ravel(x)[path])


def _channel_name(x: Any, path: int, channel: int) -> str:
    names = _channel_names(x, path)
    return str(channel) if names is None else f"{channel} ({names[channel]!r})"


def _fill_lazily(x: Any, method: Method, lengths: Any) -> Any:
    """A gap can be of any length, so each task takes whole paths."""
    if np.isnan(x.shape).any():
        raise ValueError("x has chunks of unknown size; call x.compute_chunk_sizes() first")
    if x.ndim == 1:
        return _fill_lazily(x[:, None], method, lengths)[:, 0]
    if x.ndim == 0:
        raise ValueError("x must have shape (..., length, channels), got a single number")
    ends = np.cumsum(_path_lengths(x.shape, lengths))
    if lengths is None:
        x = x.rechunk({axis: -1 for axis in range(x.ndim) if axis or x.ndim == 2})
    elif len(ends):
        cuts = np.unique(ends[np.searchsorted(ends, np.cumsum(x.chunks[0]))])
        x = x.rechunk((tuple(np.diff(cuts, prepend=0).tolist()), -1))
    meta = np.empty((0,) * x.ndim, float_type(x.dtype))
    return x.map_blocks(_fill_chunk, method, ends=None if lengths is None else ends, meta=meta)


def _fill_chunk(chunk: Any, method: Method, ends: Array | None, block_info: Any = None) -> Array:
    start, stop = block_info[0]["array-location"][0]
    if ends is None:
        first, lengths = start * math.prod(chunk.shape[1:-2]), None
    else:
        first, last = np.searchsorted(ends, [start, stop], side="right").tolist()
        lengths = np.diff(ends[first:last], prepend=start)
    try:
        filled: Array | list[Array] = fill_missing(chunk, method, lengths=lengths)
    except NoReadingError as error:
        raise NoReadingError(first + error.path, error.channel) from None
    if isinstance(filled, list):
        raise ValueError(
            "x has paths that end in rows of NaN. Dropping such padding leaves unequal lengths, "
            "which a Dask array cannot hold: pass x.compute(), or a part of it at a time"
        )
    return filled
