"""Passes over long columns, shared among threads: done serially, they would outlast the kernel."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise, takewhile
from threading import Event
from typing import TypeVar

T = TypeVar("T")

# The rows that are worked on at once. More would leave the cache; fewer are not worth a thread,
# and would have the threads queue for the global lock.
SPAN = 1 << 18


def map_spans(work: Callable[[int, int], T], rows: int, threads: int) -> list[T]:
    """`work(low, high)` for consecutive spans that cover `rows`, in their order."""
    ended = Event()

    def share(start: int, stop: int) -> list[T]:
        lows = takewhile(lambda _: not ended.is_set(), range(start, stop, SPAN))
        return [work(low, min(low + SPAN, stop)) for low in lows]

    parts = min(threads, rows // SPAN)
    if parts < 2:
        return share(0, rows)
    first, *others = pairwise(rows * part // parts for part in range(parts + 1))
    with ThreadPoolExecutor(parts - 1) as pool:
        try:
            pending = [pool.submit(share, *bounds) for bounds in others]
            return share(*first) + [result for future in pending for result in future.result()]
        finally:
            ended.set()  # After Ctrl-C, the pool would wait for all the other shares.
