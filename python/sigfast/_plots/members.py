"""Which members a stacked model relies on, and where along the path they look."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._models.forecaster.forecaster import SignatureForecaster
from .._models.multiscale.classifier import MultiscaleClassifier
from .._models.multiscale.effects import by_place
from .._models.multiscale.ensemble import Ensemble
from .._models.multiscale.regressor import MultiscaleRegressor
from .canvas import BLUE, GREY, ORANGE, axes, check_model

_BINS = 128
_GAP, _BARS = 0.03, 0.3  # in widths of the path


def members(model: Any, ax: Axes | None = None) -> Axes:
    """Each member's weight, and for a multiscale model the parts of the path that it reads.

    A row is darkest where a change in the path moves that member's prediction most. The top row
    is their weighted mean. Members whose weight is zero are left out.
    """
    check_model(model, MultiscaleRegressor, MultiscaleClassifier, SignatureForecaster)
    weights = model.members_["weight"]
    used = np.flatnonzero(weights)
    order = np.argsort(-weights[used], kind="stable")
    names, weights = model.members_["name"][used[order]].tolist(), weights[used[order]]
    ax = axes(ax, (8, 1.6 + 0.27 * len(used)))
    if not len(used):
        ax.text(0.5, 0.5, "no members: the model predicts the mean", ha="center", va="center")
        ax.set_axis_off()
        return ax

    rows = np.arange(len(used))
    ax.set_yticks(rows, names)
    if isinstance(model, SignatureForecaster):
        left, width = 0.0, 1.0
        ax.set(xticks=[], xlabel="weight, as a mean over the steps ahead")
    else:
        left, width = 1 + _GAP, _BARS
        _draw_places(ax, model._ensemble, order, weights)
        ax.set_yticks([-1.3, *rows], ["all members", *names])
        ax.text(left, -1.3, "weight", va="center")
    bars = ax.barh(rows, 0.7 * width * weights / weights.max(), 0.7, left, color=ORANGE)
    ax.bar_label(bars, [f"{weight:.0%}" for weight in weights], padding=3, fontsize="small")
    ax.set(xlim=(0, left + width), ylim=(len(rows) - 0.4, -1.9 if left else -0.6))
    ax.tick_params(axis="y", length=0, labelsize="small")
    ax.spines[:].set_visible(False)
    return ax


def _draw_places(ax: Axes, ensemble: Ensemble, order: Any, weights: Any) -> None:
    grid = ensemble.grid
    bins = min(grid.length, _BINS)
    edges, total = np.linspace(0, 1, bins + 1), np.zeros(bins)
    for row, (at, weight) in enumerate(zip(order, weights, strict=True)):
        if (shares := by_place(ensemble.members[at], grid, bins)) is None:
            ax.barh(row, 1, 0.8, color="#eeeeee")
            ax.text(0.5, row, "wherever it occurs", ha="center", va="center", color=GREY, size=8)
        else:
            ax.pcolormesh(edges, [row - 0.4, row + 0.4], shares[None], cmap="Blues", vmin=0)
            total += weight * shares
    if total.any():
        ax.stairs(-0.7 - 1.15 * total / total.max(), edges, baseline=-0.7, fill=True, color=BLUE)

    if grid.unstretched_length:
        ax.set_xticks(np.linspace(0, 1, 5), ["0%", "25%", "50%", "75%", "100%"])
        ax.set_xlabel("share of the way along the path", x=0.38)
    else:
        points = np.unique(np.linspace(0, grid.length - 1, 6).round().astype(int))
        ax.set_xticks((points + 0.5) / grid.length, [str(point) for point in points])
        ax.set_xlabel("point of the path", x=0.38)
