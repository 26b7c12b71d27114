"""The only code of the regression that knows Dask. Paths stay where their chunks are."""

from collections.abc import Callable
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from .paths import Floats
from .threads import blas_limit


def delayed_blocks(
    make: Callable[..., object], paths: Any, y: Any, weights: Any
) -> tuple[list[Any], list[int]]:
    """A delayed `make(paths, y, weights, first row)` for each chunk, and the chunks' bounds."""
    import dask.array as da
    from dask.delayed import delayed

    paths = paths.rechunk({1: -1, 2: -1})
    sizes = paths.chunks[0]

    def pieces(array: Any) -> Any:
        if array is None:
            return [None] * len(sizes)
        return da.asarray(array).rechunk((sizes, *array.shape[1:])).to_delayed().ravel()

    bounds = [0, *accumulate(sizes)]
    parts = zip(pieces(paths), pieces(y), pieces(weights), bounds[:-1], strict=True)
    return [delayed(make)(*part) for part in parts], bounds


def tree_sum(
    task: Callable[..., Any],
    merge: Callable[[Any, Any], Any],
    chunks: list[Any],
    bounds: list[int],
    factors: Floats | None,
) -> Any:
    """Run `task(chunk, its factors)` on the workers, and merge neighbours until one is left."""
    import dask
    from dask.delayed import delayed

    shared = delayed(_Opaque(task), traverse=False)  # in the graph once, however many chunks
    level = []
    for chunk, (start, stop) in zip(chunks, pairwise(bounds), strict=True):
        own = None if factors is None else factors[start:stop]
        if own is None or own.any():
            level.append(delayed(on_one_core)(shared, chunk, own))
    while len(level) > 1:
        pairs = zip(level[::2], level[1::2], strict=False)
        merged = [delayed(on_one_core)(merge, *pair) for pair in pairs]
        level = merged + level[2 * len(merged) :]
    # A task may carry a matrix of size columns². Scattering it instead, as Dask's warning
    # advises, would lose it with the worker that held it.
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "2GB"}), blas_limit(1):
        return level[0].compute() if level else None


def map_paths(function: Callable[[Any, int], Any], paths: Any, shape: tuple[int, ...]) -> Any:
    """A lazy array of `function(chunk, its first row)`, which gives `shape` for each path."""
    import dask.array as da
    from dask.delayed import delayed

    paths = paths.rechunk({1: -1, 2: -1})
    shared = delayed(_Opaque(function), traverse=False)
    bounds = pairwise([0, *accumulate(paths.chunks[0])])
    return da.concatenate(
        [
            da.from_delayed(
                delayed(on_one_core)(shared, chunk, start), (stop - start, *shape), np.float64
            )
            for chunk, (start, stop) in zip(paths.to_delayed().ravel(), bounds, strict=True)
        ]
    )


def checked(check: Callable[[Any, list[int]], None], array: Any) -> Any:
    """The same lazy array, each of whose chunks meets `check(chunk, its corner)` on the way."""
    return array.map_blocks(partial(_checked_chunk, check), meta=array._meta)


def _checked_chunk(check: Callable[[Any, list[int]], None], chunk: Any, block_info: Any) -> Any:
    check(chunk, [start for start, _ in block_info[0]["array-location"]])
    return chunk


def task_jobs(n_jobs: int | None) -> int:
    """The threads for a task's signatures: one by default, as Dask runs a task on every core."""
    return 1 if n_jobs is None else n_jobs


class _Opaque:
    """A function that Dask ships whole, without looking through its arguments for tasks."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, *args: Any) -> Any:
        return self.function(*args)


def on_one_core(function: Callable[..., Any], *args: Any) -> Any:
    """Call `function` with one BLAS thread, since Dask already runs a task on every core."""
    with blas_limit(1):
        return function(*args)
