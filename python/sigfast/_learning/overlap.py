"""Noticing that the paths are overlapping windows of one series, which validate each other."""

import numpy as np

from .._transforms import is_dask
from .caller import warn
from .paths import Floats, Paths

_PAIRS = 8
_LEAST_VALUES = 8  # distinct ones that two paths must share, so that it is no accident


def warn_if_overlapping(paths: Paths) -> None:
    if is_dask(paths) or len(paths) <= _PAIRS:
        return
    rows = np.linspace(0, len(paths) - 2, _PAIRS).astype(np.intp)
    if sum(_continues(paths[row], paths[row + 1]) for row in rows) > _PAIRS // 2:
        warn(
            "neighbouring paths are overlapping windows of one series, so leaving out one at a "
            "time flatters the model and makes its intervals too narrow. Pass groups that each "
            "span many windows, or cv=TimeSeriesSplit(5, gap=window); to forecast, use "
            "sigfast.SignatureForecaster"
        )


def _continues(first: Floats, second: Floats) -> bool:
    """Whether `second` begins within the first half of `first`, and goes on as that does."""
    shifts = 1 + np.flatnonzero((first[1 : 1 + len(first) // 2] == second[0]).all(axis=1))
    return any(
        np.array_equal(shared := first[shift:], second[: len(shared)])
        and len(np.unique(shared)) >= _LEAST_VALUES
        for shift in shifts[:16]
    )
