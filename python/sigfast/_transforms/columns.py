"""Signatures of a table's groups and windows, read from its columns where they lie."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from .. import _core
from .arguments import flag, thread_count
from .eager import row_size
from .inputs import FLOAT32, FLOAT64, Array, as_floats, as_lengths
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


def column_signatures(
    columns: Sequence[Any],
    lengths: Any,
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

    The result is in Fortran order, so that each word is a column that a table can take as it is.
    With `clock`, the last column is the time channel, which lead-lag does not double;
    "relative" counts it from each path's first point.
    """
    windows = checked_windows(window, step)
    form = LOG_WORDS if flag("log", log) else SIGNATURE
    request = checked_request(m, lead_lag, time, basepoint, form, windows if window else None)
    if clock:
        request = request._replace(time=ELAPSED if clock == "relative" else CLOCK)

    arrays = [as_floats(column) for column in columns]
    dtype = FLOAT32 if all(array.dtype == FLOAT32 for array in arrays) else FLOAT64
    arrays = [array.astype(dtype, copy=False) for array in arrays]
    if len({array.strides for array in arrays}) > 1:
        arrays = [np.ascontiguousarray(array) for array in arrays]

    size = row_size(request, (len(arrays), len(arrays)))
    lengths = as_lengths(lengths, len(arrays[0]))
    rows = window_count(lengths.astype(np.int64), windows).sum() if window else len(lengths)
    out = allocate((int(rows), size), dtype, "F")
    _core.transform(request, arrays, lengths, out, thread_count(n_jobs))
    return out
