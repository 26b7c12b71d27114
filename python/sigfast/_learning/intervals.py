"""Conformal intervals: a new error is as likely to take any rank among the held-out ones."""

import numpy as np

from .parameters import is_number
from .paths import Floats

# The coverages at which errors are tabulated. Model files store such tables: never change them.
LEVELS = np.concatenate([np.arange(100) / 100, [0.9925, 0.995, 0.9975, 0.999, 0.9999]])


def error_table(errors: Floats, weights: Floats | None = None) -> Floats:
    """From held-out errors `(rows, outputs)`, the size exceeded at each of `LEVELS`, by output.

    A new error lies below the k-th smallest of n with probability k / (n + 1). Beyond the largest
    the data say nothing, and the table goes on with an exponential tail of the errors' mean size.
    """
    n = len(errors)
    weights = np.ones(n) if weights is None else weights
    beyond = np.log(np.maximum(1 / (n + 1) / (1 - LEVELS), 1))
    table = np.empty((len(LEVELS), errors.shape[1]))
    for output, sizes in enumerate(np.abs(errors).T):
        order = np.argsort(sizes, kind="stable")
        reached = np.cumsum(weights[order]) * (n / (n + 1) / weights.sum())
        table[:, output] = np.interp(LEVELS, np.append(0, reached), np.append(0, sizes[order]))
        table[:, output] += beyond * np.average(sizes, weights=weights)
    return table


def half_widths(table: Floats, coverage: float) -> Floats:
    """For each output, the size that a new error stays within with probability `coverage`."""
    check_coverage(coverage)
    # On this scale an exponential tail is a line, which goes on past the last level.
    known, wanted = -np.log1p(-LEVELS), -np.log1p(-float(coverage))
    below = min(int(np.searchsorted(known, wanted)), len(known) - 1) - 1
    share = (wanted - known[below]) / (known[below + 1] - known[below])
    widths: Floats = table[below] + share * (table[below + 1] - table[below])
    return widths


def check_coverage(coverage: float) -> None:
    if not (is_number(coverage) and 0 < coverage < 1):
        raise ValueError(
            f"coverage must lie strictly between 0 and 1, as 0.9 does for 90%; got {coverage!r}"
        )
