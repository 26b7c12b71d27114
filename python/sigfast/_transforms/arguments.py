"""Checks of the scalar arguments."""

import operator
import os
import reprlib
import sys
from typing import Any

import numpy as np

from .. import _core

MAX_ORDER = 64


def whole_number(name: str, value: Any, least: int) -> int:
    """`value` as an int. Huge ones are capped, so that they fit the kernel's integers."""
    # A tuple of types, since torch.compile traces this, and in torch 2.6 fails on a union.
    if isinstance(value, (bool, np.bool_)) or not _is_integer(value):
        raise TypeError(
            f"{name} must be a whole number (an int) of at least {least}, got {reprlib.repr(value)}"
        )
    if value < least:
        raise ValueError(f"{name} must be at least {least}, got {value}")
    return min(operator.index(value), sys.maxsize)


def order(m: Any) -> int:
    if whole_number("m, the order,", m, 0) > MAX_ORDER:
        raise ValueError(f"m, the order, is {m}, above the limit of {MAX_ORDER}; lower it")
    return operator.index(m)


def flag(name: str, value: Any) -> bool:
    if isinstance(value, np.bool_) or (_is_integer(value) and value in (0, 1)):
        return bool(value)
    advice = {
        "time": "; to use real timestamps, add them to x as a channel",
        "basepoint": "; to start from another point than zero, subtract it from x",
    }.get(name, "")
    raise TypeError(f"{name} must be True or False, got {reprlib.repr(value)}{advice}")


def thread_count(n_jobs: Any) -> int:
    """The threads that `n_jobs` asks for: as in joblib, -1 is every core and -2 all but one."""
    cores = _core.cores()
    if n_jobs is None:
        return min(cores, _DEFAULT_THREADS)
    advice = f"n_jobs must be a number of threads, or None or -1 for all cores, got {n_jobs!r}"
    if isinstance(n_jobs, bool) or not _is_integer(n_jobs):
        raise TypeError(advice)
    count = operator.index(n_jobs)
    if count == 0:
        raise ValueError(advice)
    return min(count, cores) if count > 0 else max(min(cores, _DEFAULT_THREADS) + 1 + count, 1)


def _share_of_cores() -> int:
    """A worker process's part of the machine, which joblib and Dask state in `OMP_NUM_THREADS`.

    Elsewhere that variable is set to tame BLAS, and says nothing about other processes.
    """
    processes = sys.modules.get("multiprocessing")
    is_worker = processes is not None and processes.parent_process() is not None
    share = os.environ.get("OMP_NUM_THREADS", "").strip()
    threads = int(share) if is_worker and share.isdecimal() else 0
    return min(threads, sys.maxsize) or sys.maxsize


_DEFAULT_THREADS = _share_of_cores()
_core.limit_default_threads(_DEFAULT_THREADS)


def _is_integer(value: Any) -> bool:
    try:
        operator.index(value)
    except TypeError:
        return False
    return True
