"""Limiting the threads of BLAS, which is one setting for the whole process."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders = 0
_in_force = ExitStack()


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
