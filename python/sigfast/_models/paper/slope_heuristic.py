"""Choosing among the orders' fits, and saying when the choice is doubtful."""

from dataclasses import dataclass

import numpy as np

from ... import selection
from ..._learning.paths import Floats
from .nested_fits import Fits

FAR_WORSE = 2.0  # times the least validation error
FALLING_FAST = 0.75  # times the validation error of the order before
STRONG_CORRELATION = 0.3
# Errors below this share of order 0's are rounding: the orders that reach it are equally good.
EXACT = 1e-12


@dataclass(frozen=True)
class Choice:
    order: int
    k_pen: float
    overruled: int | None = None  # the slope heuristic's order, if it was given up


def slope_heuristic(fits: Fits, n: float, independent: int, rho: float) -> float:
    """Twice the K of the last step that noise can explain, or 0 if there is none.

    Noise can explain a step on either of two grounds. With σ² the least validation error:

    1. Fitting pure noise lowers order m's loss by σ² g(m), where g(m) is the share of it that
       the fit absorbs. With pen the penalty at K = 1, that holds some order above 0 until K is
       K₀ = σ² max over m of (g(m) − g(0)) / (pen(m) − pen(0)).
    2. K₀ is only an expectation, which half of all samples exceed. So a step is noise too if the
       order after it validates within one standard error of the best, σ² √(2 / n).
    """
    errors = _resolved(fits.cv_error)
    noise = errors.min()
    shape = selection.penalty(fits.sizes, n, 1.0, rho)
    share = fits.absorbed / independent
    limit = noise * ((share[1:] - share[0]) / (shape[1:] - shape[0])).max(initial=0)
    k, _, after = selection.jumps(fits.loss, fits.sizes, n, rho).T
    as_good = errors[after.astype(int)] <= noise * (1 + np.sqrt(2 / independent))
    return 2 * float(k[(k <= limit) | as_good].max(initial=0))


def best_validated(fits: Fits) -> int:
    return int(np.argmin(_resolved(fits.cv_error)))


def unless_far_worse(fits: Fits, choice: Choice) -> Choice:
    """The `choice`, or else the best validated order, as when a high one interpolates."""
    errors = _resolved(fits.cv_error)
    if errors[choice.order] > FAR_WORSE * errors.min():
        return Choice(best_validated(fits), choice.k_pen, overruled=choice.order)
    return choice


def doubts(fits: Fits, choice: Choice, rows: int, order_rule: str | int) -> list[str]:
    """What the user should be warned of."""
    found = [
        _overruled(fits, choice),
        _still_falling(fits, choice.order) if isinstance(order_rule, str) else None,
        _dependent_rows(fits, choice.order, rows),
    ]
    return [doubt for doubt in found if doubt]


def _overruled(fits: Fits, choice: Choice) -> str | None:
    if choice.overruled is None:
        return None
    return (
        f"The slope heuristic selected order {choice.overruled}, but its validation error "
        f"({fits.cv_error[choice.overruled]:.3g}) is far worse than that of order {choice.order} "
        f"({fits.cv_error[choice.order]:.3g}), which is used instead."
    )


def _still_falling(fits: Fits, order: int) -> str | None:
    errors = _resolved(fits.cv_error)
    if not 0 < order == len(errors) - 1:
        return None
    if not EXACT * errors[0] < errors[-1] < FALLING_FAST * errors[-2]:
        return None
    return (
        f"The largest order, {order}, was selected while the validation error is still falling "
        f"fast (from {errors[-2]:.3g} to {errors[-1]:.3g}). A larger max_order may predict better."
    )


def _dependent_rows(fits: Fits, order: int, rows: int) -> str | None:
    correlation = fits.correlation[order]
    # The estimate's standard error is π / (2√n) when the rows are independent.
    threshold = max(STRONG_CORRELATION, 3.5 * np.pi / 2 / np.sqrt(rows))
    if abs(correlation) < threshold or fits.cv_error[order] <= EXACT * fits.cv_error[0]:
        return None
    return (
        f"Neighbouring rows' residuals are strongly correlated ({correlation:.2f}), so the rows "
        "look dependent, as overlapping windows of one series are. Leave-one-out then favours "
        'models that fail on new data. Use order="cv" with cv=TimeSeriesSplit(5, gap=window) for '
        "windows, or a splitter with groups for repeated measurements. Rows that are merely "
        "sorted by their target need neither."
    )


def _resolved(errors: Floats) -> Floats:
    return np.maximum(errors, EXACT * float(errors[0]))
