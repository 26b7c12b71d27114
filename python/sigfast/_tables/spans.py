"""Passes over long columns, shared among threads: done serially, they would outlast the kernel."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

T = TypeVar("T")

# Fewer rows than this are not worth a thread.
LEAST_ROWS = 1 << 18


def map_spans(work: Callable[[int, int], T], rows: int, threads: int) -> list[T]:
    """`work(low, high)` for consecutive spans that cover `rows`, in their order."""
    parts = min(threads, rows // LEAST_ROWS)
    if parts < 2:
        return [work(0, rows)]
    first, *others = pairwise(rows * part // parts for part in range(parts + 1))
    with ThreadPoolExecutor(parts - 1) as pool:
        pending = [pool.submit(work, *span) for span in others]
        return [work(*first), *(future.result() for future in pending)]
