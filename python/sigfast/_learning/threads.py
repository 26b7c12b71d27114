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
_limits: list[int] = []  # those in force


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
    """Use at most this many threads, and leave the count as it was, however calls overlap.

    OpenBLAS has one count for the process, and threadpoolctl lets only the thread that lowered it
    raise it again. So each call lifts its own limit, and sets none on top of another call's, which
    it would put back after that call had ended.
    """
    with ExitStack() as limit:
        with _lock:
            if max(_limits, default=0) <= threads and (pools := _pools_above(threads)):
                limit.enter_context(_blas().select(filepath=pools).limit(limits=threads))
                _limits.append(threads)
                limit.callback(_limits.remove, threads)
                if _pools_above(threads):  # Another library's thread has the say.
                    limit.close()
        try:
            yield
        finally:
            with _lock:
                limit.close()


def _pools_above(threads: int) -> list[str]:
    return [pool.filepath for pool in _blas().lib_controllers if (pool.num_threads or 0) > threads]


@cache
def _blas() -> Any:
    """Finding the libraries takes milliseconds; NumPy's and SciPy's are loaded by now."""
    return ThreadpoolController().select(user_api="blas")
