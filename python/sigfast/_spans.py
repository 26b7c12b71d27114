"""Passes over long columns, shared among threads: done serially, they would outlast the kernel."""

from collections.abc import Callable, Sequence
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
    return map_between(work, [*range(0, rows, SPAN), rows], min(threads, rows // SPAN))


def map_between(work: Callable[[int, int], T], bounds: Sequence[int], threads: int) -> list[T]:
    """`work(low, high)` for each two neighbours in `bounds`. Of several errors, the first's."""
    ended = Event()

    def share(start: int, stop: int) -> list[T]:
        spans = takewhile(lambda _: not ended.is_set(), pairwise(bounds[start : stop + 1]))
        return [work(*span) for span in spans]

    count = len(bounds) - 1
    parts = min(threads, count)
    if parts < 2:
        return share(0, count)
    first, *others = pairwise(count * part // parts for part in range(parts + 1))
    with ThreadPoolExecutor(parts - 1) as pool:
        try:
            pending = [pool.submit(share, *each) for each in others]
            return share(*first) + [result for future in pending for result in future.result()]
        finally:
            ended.set()  # After Ctrl-C, the pool would wait for all the other shares.
