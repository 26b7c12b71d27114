"""Passes over long columns, shared among threads: done serially, they would outlast the kernel."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

T = TypeVar("T")

# Rows that are worked on at once, so that the temporaries stay in the cache.
SPAN = 1 << 16
# Fewer rows than this are not worth a thread.
LEAST_ROWS = 1 << 18


def map_spans(work: Callable[[int, int], T], rows: int, threads: int, span: int = 0) -> list[T]:
    """`work(low, high)` for consecutive spans that cover `rows`, in their order."""
    span = span or SPAN

    def share(start: int, stop: int) -> list[T]:
        return [work(low, min(low + span, stop)) for low in range(start, stop, span)]

    parts = min(threads, rows // LEAST_ROWS)
    if parts < 2:
        return share(0, rows)
    first, *others = pairwise(rows * part // parts for part in range(parts + 1))
    with ThreadPoolExecutor(parts - 1) as pool:
        pending = [pool.submit(share, *bounds) for bounds in others]
        return share(*first) + [result for future in pending for result in future.result()]
