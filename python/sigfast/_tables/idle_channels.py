"""Columns of numbers that are no readings, or too few of them to help a forecast."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .groups import Indices

_LEAST_ROWS = 8


def why_no_reading(values: NDArray[Any], starts: Indices) -> str | None:
    """Such as a logger's record number, or its site's code. NaN is a missing value."""
    if len(values) < _LEAST_ROWS:
        return None
    if np.fmin.reduce(values) == np.fmax.reduce(values):
        return "a constant"
    steps = np.delete(np.diff(values), starts[1:][starts[1:] < len(values)] - 1)
    if len(steps) < _LEAST_ROWS - 1 or (values % 1 > 0).any():
        return None
    step = np.sort(steps)[len(steps) // 2]
    # A counter may skip lost rows, and start again now and then. The hour of the day does so daily.
    is_steady = step != 0 and np.mean(steps == step) >= 0.8
    return "a counter" if is_steady and (steps * step < 0).sum() <= 1 + len(steps) // 1000 else None


def why_no_help(values: NDArray[Any], target: NDArray[Any], starts: Indices) -> str | None:
    """Also a channel that starts so late that waiting for it would cost much of the target."""
    is_known, has_target = ~np.isnan(values), ~np.isnan(target)
    if 2 * is_known.sum() < has_target.sum():
        return "mostly missing"
    if not is_known.all():
        for known, wanted in zip(
            *(np.split(x, starts[1:]) for x in (is_known, has_target)), strict=True
        ):
            first = known.argmax() if known.any() else len(known)
            if wanted[:first].sum() > 0.1 * wanted.sum():
                return "missing at the start"
    return why_no_reading(values, starts)
