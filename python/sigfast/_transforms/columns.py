"""Signatures of a table's groups and windows, read from its columns where they lie."""

import mmap
from collections.abc import Callable
from itertools import pairwise
from typing import Literal

import numpy as np

from .. import _core
from .._spans import map_spans
from .arguments import flag, thread_count
from .eager import row_size
from .errors import NotFiniteError
from .inputs import Array
from .outputs import allocate
from .request import (
    CLOCK,
    ELAPSED,
    LOG_WORDS,
    SIGNATURE,
    checked_request,
    checked_windows,
    window_count,
)

# Whole groups are read in batches of about so many rows, whatever the threads or the layout.
BATCH_ROWS = 1 << 21


def column_signatures(
    read: Callable[[int, int], list[Array]],
    lengths: Array,
    m: int,
    *,
    window: int | None = None,
    step: int = 1,
    log: bool = False,
    time: bool = False,
    basepoint: bool = False,
    lead_lag: bool = False,
    clock: bool | Literal["relative"] = False,
    n_jobs: int | None = None,
) -> Array:
    """A row for each group of `lengths` rows, or for each `window` within a group.

    `read(low, high)` gives those rows of each column, as contiguous floats of one type.
    The result is in Fortran order, so that each word is a column that a table can take as it is.
    With `clock`, the last column is the time channel, which lead-lag does not double;
    "relative" counts it from each path's first point.
    """
    windows = checked_windows(window, step)
    form = LOG_WORDS if flag("log", log) else SIGNATURE
    request = checked_request(m, lead_lag, time, basepoint, form, windows if window else None)
    if clock:
        request = request._replace(time=ELAPSED if clock == "relative" else CLOCK)

    empty, threads = read(0, 0), thread_count(n_jobs)
    size = row_size(request, (len(empty), len(empty)))
    counts = window_count(lengths, windows) if window else np.ones_like(lengths)
    rows, results = (np.concatenate([[0], np.cumsum(each)]) for each in (lengths, counts))
    out = allocate((int(results[-1]), size), empty[0].dtype, "F")
    _touch(out.T.reshape(-1), threads)

    firsts = np.searchsorted(rows, np.arange(0, rows[-1], BATCH_ROWS))
    for first, last in pairwise(np.unique([*firsts, len(lengths)]).tolist()):
        columns, part = read(rows[first], rows[last]), out[results[first] : results[last]]
        try:
            _core.transform(request, columns, lengths[first:last].astype(np.uintp), part, threads)
        except NotFiniteError as error:
            raise NotFiniteError(error.value, first + error.path, *error.args[2:]) from None
    return out


def _touch(values: Array, threads: int) -> None:
    """Have each page cleared once. The kernel's threads would meet in every column, and all pay."""
    page = mmap.PAGESIZE // values.itemsize
    map_spans(lambda low, high: values[low:high:page].fill(0), len(values), threads)
