"""Sharing the cores between fits and BLAS, whose thread count is one setting for the process."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
Tick = Callable[[int], object]  # told of each step of progress

# Below this many multiply-adds, BLAS's threads spend longer waiting for each other than working.
LEAST_SHARED_WORK = 2e8

_lock = threading.Lock()
_holders = 0
_in_force = ExitStack()


def side_by_side(jobs: Sequence[Callable[[Tick], T]], cores: int, work: int, tick: Tick) -> list[T]:
    """Each `job(tick)`, on its share of the cores, for jobs of about `work` multiply-adds.

    Two eigendecompositions on a core each finish sooner than one after the other on both, and
    far sooner on a busy machine, where BLAS's threads spin while they wait for each other.
    """
    if work < LEAST_SHARED_WORK:
        cores = 1
    lanes = min(len(jobs), cores)
    stopped, ticking = threading.Event(), threading.Lock()

    def tick_unless_stopped(steps: int) -> None:
        if stopped.is_set():
            raise CancelledError
        with ticking:
            tick(steps)

    with blas_limit(cores // lanes):
        if lanes == 1:
            return [job(tick) for job in jobs]
        with ThreadPoolExecutor(lanes) as pool:
            try:
                futures = [pool.submit(job, tick_unless_stopped) for job in jobs]
                for future in as_completed(futures):
                    future.result()
            finally:
                stopped.set()  # after Ctrl-C or an error, the other jobs stop at their next block
        return [future.result() for future in futures]


@contextmanager
def blas_limit(threads: int) -> Iterator[None]:
    """Use at most this many threads. Of overlapping calls, the first sets it and the last lifts it.

    If each call restored what it found, two that overlap could leave the limit on for ever.
    """
    global _holders
    with _lock:
        if _holders == 0:
            for pool in _blas_pools():
                if (before := pool.num_threads) and before > threads:
                    pool.set_num_threads(threads)
                    _in_force.callback(pool.set_num_threads, before)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _in_force.close()


@cache
def _blas_pools() -> Any:
    """Finding the libraries takes milliseconds; NumPy's and SciPy's are loaded by now."""
    return ThreadpoolController().select(user_api="blas").lib_controllers
