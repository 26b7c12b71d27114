"""Runs a request on a Dask array, as a graph of calls on its chunks.

Chunks of samples are independent. Chunks of time are joined by Chen's identity, so only
signatures and a window's worth of points pass between them.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

import dask.array as da
import numpy as np

from . import eager
from .arguments import thread_count
from .chen import multiply
from .errors import NotFiniteError
from .inputs import FLOAT64, Array, as_floats, as_lengths, float_type
from .request import CLOCK, EVEN_TIME, SIGNATURE, Request, pieces_within, window_count


def compute(
    request: Request, x: Any, scalar_term: bool, lengths: Any, out: Any, n_jobs: Any
) -> Any:
    if out is not None:
        raise TypeError("out cannot take the lazy result of a Dask array; use dask.array.store")
    if np.isnan(x.shape).any():
        raise ValueError("x has chunks of unknown size; call x.compute_chunk_sizes() first")
    if x.ndim == 0:
        raise ValueError("x must have shape (..., length, channels), got a single number")
    x = x[:, None] if x.ndim == 1 else x
    # Dask already runs a task on each core.
    threads = 1 if n_jobs is None else thread_count(n_jobs)
    job = _Job(request, x.shape, float_type(x.dtype), threads)
    size = job.size()
    x = x.rechunk({x.ndim - 1: -1})

    if lengths is not None:
        eager.check_packed(x.shape)
        result = _packed(job, x, as_lengths(lengths, len(x)).astype(np.int64))
    elif 0 in x.shape:
        empty = eager.compute(request, np.empty(x.shape, job.dtype))
        result = da.from_array(empty, chunks=-1)
    elif request.pieces:
        result = _pieces(job, x)
    elif request.windows is None:
        result = _whole_paths(job, x)
    elif request.windows[0] is None and x.numblocks[-2] > 1 and size:
        result = _growing_windows(job, x, request.windows[1])
    else:
        result = _sliding_windows(job, x, request.windows)
    if not scalar_term:
        return result
    chunks = (*result.chunks[:-1], (size + 1,))
    return result.map_blocks(np.insert, 0, 1, -1, chunks=chunks, meta=job.meta(result.ndim))


@dataclass(frozen=True)
class _Job:
    request: Request
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    threads: int

    def size(self) -> int:
        return eager.row_size(self.request, self.shape)

    def meta(self, ndim: int) -> Array:
        return np.empty((0,) * ndim, self.dtype)

    def asking(self, **changes: Any) -> "_Job":
        return replace(self, request=self.request._replace(**changes))

    def over(self, x: Any, start: int, stop: int, *, part: bool = False) -> Any:
        """The lazy result for the points from `start` to `stop`, always with an axis of rows.

        A `part` is a stretch of the whole path: it takes its share of the path's even time, and
        has the basepoint only if it comes first.
        """
        windows = self.request.windows
        rows = window_count(stop - start, windows) if windows else 1
        rows = len(pieces_within(stop - start, self.request)) or rows
        points = x[..., start:stop, :].rechunk({x.ndim - 2: -1})
        chunks = (*x.chunks[:-2], (rows,), (self.size(),))
        return points.map_blocks(
            _on_chunk, self, start, part, chunks=chunks, meta=self.meta(x.ndim)
        )

    def product(self, a: Any, b: Any) -> Any:
        """Lazily, each of the signatures `b` after the single one `a`."""
        chunks = (*b.chunks[:-1], (self.size(),))
        return da.map_blocks(_multiply, a, b, self, chunks=chunks, meta=self.meta(b.ndim))


def _stretches(x: Any) -> list[tuple[int, int]]:
    """Each chunk of time's start and stop. It starts at the last point of the one before it."""
    ends = sorted(set(np.cumsum(x.chunks[-2]).tolist()) - {0, 1})
    return [(start - 1, stop) for start, stop in pairwise([1, *ends])]


def _joined(job: _Job, parts: list[Any]) -> Any:
    """The result for a path, from the signatures of its parts."""
    plain = job.asking(form=SIGNATURE)
    while len(parts) > 2:
        pairs = [plain.product(a, b) for a, b in zip(parts[::2], parts[1::2], strict=False)]
        parts = pairs + parts[2 * len(pairs) :]
    return job.product(*parts) if len(parts) == 2 else parts[0]


def _whole_paths(job: _Job, x: Any) -> Any:
    stretches = _stretches(x)
    if len(stretches) <= 1 or not job.size():
        return job.over(x, 0, x.shape[-2])[..., 0, :]
    plain = job.asking(form=SIGNATURE)
    return _joined(job, [plain.over(x, *stretch, part=True) for stretch in stretches])[..., 0, :]


def _pieces(job: _Job, x: Any) -> Any:
    """Each chunk gives the pieces that overlap it. Its outer ones may go on in other chunks."""
    stretches = _stretches(x)
    if len(stretches) <= 1 or not job.size():
        return job.over(x, 0, x.shape[-2])
    runs: defaultdict[int, list[Any]] = defaultdict(list)
    for start, stop in stretches:
        chunk = job.asking(excerpt=(start, x.shape[-2] - 1))
        rows, pieces = chunk.over(x, start, stop), pieces_within(stop - start, chunk.request)
        for first, end in pairwise(sorted({0, 1, len(pieces) - 1, len(pieces)})):
            runs[pieces[first]].append(rows[..., first:end, :])
    return da.concatenate([_joined(job, parts) for parts in runs.values()], axis=-2)


def _sliding_windows(job: _Job, x: Any, windows: tuple[int | None, int]) -> Any:
    window, step = windows
    if window is None or window > x.shape[-2]:
        return job.over(x, 0, x.shape[-2])
    # A window belongs to the chunk in which it ends.
    counts = sorted(set(window_count(np.cumsum([0, *x.chunks[-2]]), windows).tolist()))
    # Each stretch takes in the points that no window has, so that NaN is refused there too.
    stops = [min((count * step) + window - 1, x.shape[-2]) for count in counts[1:]]
    parts = [job.over(x, first * step, stop) for first, stop in zip(counts, stops, strict=False)]
    return da.concatenate(parts, axis=-2)


def _growing_windows(job: _Job, x: Any, step: int) -> Any:
    """Each chunk's growing windows, behind the signature of all that came before the chunk."""
    points = x.shape[-2]
    wide = replace(job, dtype=FLOAT64)
    whole = wide.asking(windows=None)
    starts = sorted({end // step * step for end in np.cumsum([0, *x.chunks[-2][:-1]]).tolist()})
    starts = [start for start in starts if start < points]
    parts, before = [], None
    for start, stop in pairwise([*starts, points]):
        windows = wide.over(x, start, stop, part=True)
        stretch = whole.over(x, start, min(stop + 1, points), part=True)
        if before is not None:
            windows, stretch = whole.product(before, windows), whole.product(before, stretch)
        before = stretch
        parts.append(windows.map_blocks(_own_time, job, start, meta=job.meta(x.ndim)))
    return da.concatenate(parts, axis=-2)


def _packed(job: _Job, x: Any, lengths: Array) -> Any:
    pieces = (job.request.pieces,) if job.request.pieces else ()
    if not len(lengths):
        return da.from_array(np.empty((0, *pieces, job.size()), job.dtype), chunks=-1)
    # A path belongs to the chunk in which it ends.
    bounds = np.concatenate([[0], np.cumsum(lengths)])
    firsts = np.unique(np.searchsorted(bounds[1:], np.cumsum([0, *x.chunks[0]]), side="right"))
    parts = [
        x[bounds[first] : bounds[last]]
        .rechunk(-1)
        .map_blocks(
            _on_packed_chunk,
            job,
            first,
            lengths=lengths[first:last],
            chunks=(last - first, *pieces, job.size()),
            new_axis=[1] if pieces else None,
            meta=job.meta(2 + len(pieces)),
        )
        for first, last in pairwise(firsts.tolist())
    ]
    return da.concatenate(parts)


def _on_chunk(chunk: Any, job: _Job, start: int, part: bool, block_info: Any = None) -> Array:
    request, points = job.request, as_floats(chunk).astype(job.dtype, copy=False)
    if part:
        request = request._replace(basepoint=request.basepoint and start == 0)
        if request.time == EVEN_TIME:
            request = request._replace(time=CLOCK)
            clock = (start + np.arange(points.shape[-2])[:, None]) / max(job.shape[-2] - 1, 1)
            clock = np.broadcast_to(clock, (*points.shape[:-1], 1))
            points = np.concatenate([points, clock], axis=-1, dtype=job.dtype)
    try:
        result = eager.compute(request, points, n_jobs=job.threads)
    except NotFiniteError as error:
        corner = [first for first, _ in block_info[0]["array-location"][:-2]]
        place = np.add(corner, np.unravel_index(error.path, points.shape[:-2])).astype(int)
        path = int(np.ravel_multi_index(tuple(place), job.shape[:-2])) if corner else 0
        raise NotFiniteError(error.value, path, start + error.point, error.channel) from None
    return result if request.windows or request.pieces else result[..., None, :]


def _on_packed_chunk(chunk: Any, job: _Job, first: int, lengths: Array) -> Array:
    try:
        return eager.compute(job.request, chunk, lengths=lengths, n_jobs=job.threads)
    except NotFiniteError as error:
        raise NotFiniteError(error.value, first + error.path, error.point, error.channel) from None


def _multiply(a: Array, b: Array, job: _Job) -> Array:
    out = np.empty((*b.shape[:-1], job.size()), job.dtype)
    multiply(job.request, job.shape[-1], a, b, out, job.threads)
    return out


def _own_time(windows: Array, job: _Job, start: int) -> Array:
    """Stretches each growing window's share of the path's time to run from 0 to 1."""
    request = job.request
    if request.time == EVEN_TIME and request.windows:
        letters = np.zeros(job.shape[-1] * (1 + request.lead_lag) + 1)
        letters[-1] = 1
        # How many time letters each word has, level by level.
        levels = accumulate([letters] * request.order, lambda a, b: np.add.outer(a, b).ravel())
        steps = start + request.windows[1] * np.arange(windows.shape[-2])[:, None]
        windows = windows * ((job.shape[-2] - 1) / np.maximum(steps, 1)) ** np.concatenate(
            [*levels]
        )
    with np.errstate(over="ignore"):
        windows = windows.astype(job.dtype, copy=False)
    if not np.isfinite(windows).all():
        raise ValueError(f"the signature overflows {job.dtype}; rescale x, or lower the order")
    return windows
