"""Runs a request on paths that are in memory."""

from typing import Any

from .. import _core
from .arguments import thread_count
from .errors import NotFiniteError, TooLargeError
from .inputs import Array, as_lengths, as_paths, blame_mask
from .outputs import allocate, checked_out
from .panels import warn_of_panel
from .request import Request, pieces_within, window_count


def compute(
    request: Request,
    x: Any,
    scalar_term: bool = False,
    lengths: Any = None,
    out: Any = None,
    n_jobs: Any = None,
) -> Array:
    paths, lengths, first, rows = arrange(request, x, lengths)
    try:
        shape = (*rows, row_size(request, first.shape) + scalar_term)
        if out is None:
            out = allocate(shape, first.dtype)
        else:
            out = checked_out(out, shape, first.dtype, x, paths)
    except MemoryError as error:
        raise MemoryError(f"{error}{_transpose_advice(first.shape)}") from None

    threads = thread_count(n_jobs)
    try:
        _core.transform(request, paths, lengths, out[..., 1:] if scalar_term else out, threads)
    except NotFiniteError as error:
        raise blame_mask(error, x) from None
    if scalar_term:
        out[..., 0] = 1
    return out  # type: ignore[no-any-return]


def arrange(
    request: Request, x: Any, lengths: Any
) -> tuple[Array | list[Array], Array | None, Array, tuple[int, ...]]:
    """The checked paths and lengths, an array with their type and channels, and the rows' shape."""
    paths = as_paths(x)
    if isinstance(paths, list):
        first, rows = paths[0], _list_rows(paths, request, lengths)
    else:
        first, rows = paths, paths.shape[:-2]
        if lengths is not None:
            check_packed(paths.shape)
            lengths = as_lengths(lengths, len(paths))
            rows = lengths.shape
        elif request.windows:
            rows += (window_count(paths.shape[-2], request.windows),)
        if lengths is None and paths is not x:
            warn_of_panel(x)
    if request.pieces:
        rows += (len(pieces_within(first.shape[-2], request)),)
    return paths, lengths, first, rows


def row_size(request: Request, shape: tuple[int, ...]) -> int:
    """The values in a row of the result, for input of `shape`."""
    if not shape[-1]:
        raise ValueError(
            f"x has shape {shape}, with no channels; it must be (..., length, channels)"
        )
    try:
        return _core.size(request, shape[-1])
    except TooLargeError as error:
        raise ValueError(f"{error}{_transpose_advice(shape)}") from None


def check_packed(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise ValueError(
            f"with lengths, x must have shape (sum(lengths), channels), got {shape}; "
            "for a padded batch, pass [path[:n] for path, n in zip(x, lengths)] instead"
        )


def _list_rows(paths: list[Array], request: Request, lengths: Any) -> tuple[int, ...]:
    if lengths is not None:
        raise ValueError(
            "lengths is for paths packed into one array, but x is a list of paths; leave it out"
        )
    if not request.windows:
        return (len(paths),)
    points = sorted({len(path) for path in paths})
    if len(points) > 1:
        raise ValueError(
            f"x is a list of paths with {points[0]} to {points[-1]} points, whose windows do not "
            "form one array; pass one path at a time, or use sigfast.frames.signature"
        )
    return (len(paths), window_count(points[0], request.windows))


def _transpose_advice(shape: tuple[int, ...]) -> str:
    if shape[-1] <= shape[-2]:
        return ""
    transpose = "x.transpose(0, 2, 1)" if len(shape) == 3 else "np.swapaxes(x, -1, -2)"
    return (
        f". Each path was read as {shape[-2]} points in {shape[-1]} channels. If x is "
        f"(n, channels, length), as in sktime and aeon, pass its transpose: {transpose}"
    )
