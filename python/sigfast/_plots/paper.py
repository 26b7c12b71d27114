"""Why a fitted `SignatureRegressor` chose what it did."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import AsinhNorm
from matplotlib.ticker import LogFormatter, MaxNLocator

from .. import selection as _selection
from .._learning.channels import channel_names as _channel_names
from .._models.paper.regressor import SignatureRegressor
from .._names import letter_names
from .._transforms import words
from .canvas import BLUE, GREEN, GREY, ORANGE, RED, axes, check_model


def selection(model: SignatureRegressor, ax: Axes | None = None) -> Axes:
    """The loss, the penalty and their sum by order, with the validation error beside them."""
    check_model(model, SignatureRegressor)
    ax = axes(ax)
    table = model.selection_
    orders, loss, penalty = table["order"], table["loss"], table["penalty"]
    total = loss + penalty
    ax.plot(orders, loss, "o-", color=BLUE, markersize=4, label="training loss")
    ax.plot(
        orders,
        penalty,
        "o--",
        color=ORANGE,
        markersize=4,
        label=f"penalty, K = {model.k_pen_:.3g}",
    )
    ax.plot(orders, total, "o-", color="black", markersize=4, linewidth=2, label="loss + penalty")
    ax.plot(orders, table["cv_error"], "x:", color=GREEN, label="validation error")
    ax.axvspan(
        model.order_ - 0.15,
        model.order_ + 0.15,
        color=GREY,
        alpha=0.2,
        linewidth=0,
        label=f"selected: order {model.order_}",
    )

    # An order that interpolates has a loss near 0 and a huge validation error. Neither may
    # squeeze the rest of the picture flat.
    least = max(total.min(), table["cv_error"].min())
    top = max(total.max(), min(table["cv_error"].max(), 3 * total.max()), least)
    if top > 20 * least > 0:
        drawn = np.concatenate([loss, penalty])
        ax.set_yscale("log", nonpositive="mask")
        ax.set_ylim(max(drawn[drawn > 0].min(), least / 100) / 1.5, top * 1.5)
    elif top > 0:
        ax.set_ylim(-0.02 * top, 1.08 * top)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="order", ylabel="mean squared error")
    ax.legend(fontsize="small")
    return ax


def slope_heuristic(model: SignatureRegressor, ax: Axes | None = None) -> Axes:
    """The order that each K would select, with the jump and the chosen K marked."""
    check_model(model, SignatureRegressor)
    ax = axes(ax)
    table, k_pen = model.selection_, model.k_pen_
    steps = _selection.jumps(table["loss"], table["size"], model._total_weight, model.rho)
    marks = [*steps[:, 0], *([k_pen] if k_pen else [])] or [1.0]
    left, right = min(marks) / 4, max(marks) * 4
    orders = [int(np.argmin(table["loss"])), *steps[:, 2], 0]
    ax.step([left, *steps[:, 0], right], orders, where="post", color=BLUE, label="order selected")

    if model.k_pen == "slope":
        for k, before, after in steps[np.isclose(2 * steps[:, 0], k_pen, rtol=1e-12, atol=0)]:
            ax.plot([k, k], [before, after], color=RED, linewidth=4, label=f"jump, at {k:.3g}")
    # A logarithmic axis has no place for K = 0, so that is drawn at its left end.
    why = ": no step is due to noise" if model.k_pen == "slope" and not k_pen else ""
    ax.axvline(k_pen or left, color="black", linestyle="--", label=f"K = {k_pen:.3g}{why}")
    ax.axhline(model.order_, color=GREY, linestyle=":", label=f"order used: {model.order_}")
    ax.set(xscale="log", xlabel="K", ylabel="order", ylim=(-0.4, table["order"][-1] + 0.4))
    ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(0, 0)))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.legend(fontsize="small")
    return ax


def coefficients(
    model: SignatureRegressor,
    ax: Axes | None = None,
    *,
    channel_names: Sequence[str] | None = None,
    target: int = 0,
) -> Axes:
    """A heat map of the coefficients, with a row per level and each word below its prefix.

    Words are in different units, so each coefficient is shown times its word's standard deviation
    in training, in the units of y. Words are written in their cells while they fit; in longer
    rows the one that counts most is named. `target` picks one of several targets.
    """
    check_model(model, SignatureRegressor)
    every = np.atleast_2d(model._effects)
    if not 0 <= target < len(every):
        raise ValueError(f"target must be from 0 to {len(every) - 1}, got {target}")
    names = _channel_names(model, channel_names)
    time, lead_lag = bool(model.time), model.lead_lag
    letters = letter_names(names, time=time, lead_lag=lead_lag)
    short = letters
    if max(map(len, letters)) > 5 and len(letters) <= 32:  # numbers, with a key along the axis
        short = [str(number + 1) for number in range(len(letters))]
    spelt = [
        [letters[i] if len(w) == 1 else short[i] for i in w]
        for w in words(len(letters), model.order_)
    ]
    ax = axes(ax, size=(9, 1.5 + 0.7 * max(1, model.order_)))
    ax.set(xlim=(0, 1), ylim=(max(1, model.order_) + 0.5, 0.5), xticks=[], yticks=[])
    if model.order_ == 0:
        ax.text(0.5, 1, "order 0: the model is a constant", ha="center", va="center")
        return ax

    levels, ends = range(1, model.order_ + 1), model.selection_["size"] - 1
    largest = np.abs(every[target]).max() or 1.0
    # High levels share their weight among many words; a linear scale would leave them blank.
    norm = AsinhNorm(largest / 10, -largest, largest)
    for level in levels:
        own = slice(ends[level - 1], ends[level])
        row = every[target, own]
        edges = np.linspace(0, 1, len(row) + 1), [level - 0.48, level + 0.48]
        mesh = ax.pcolormesh(*edges, row[None], cmap="RdBu_r", norm=norm)
        mesh.set_rasterized(len(row) > 256)
        _write_words(ax, level, 2 * norm(row) - 1, spelt[own])
    ax.set_yticks(levels)
    ax.set_ylabel("level")
    if len(letters) <= 32:
        centres = (np.arange(len(letters)) + 0.5) / len(letters)
        key = [a if a == b else f"{a}: {b}" for a, b in zip(short, letters, strict=True)]
        turn = 90 if len(key) * max(map(len, key)) > 80 else 0
        ax.set_xticks(centres, key, rotation=turn, fontsize="small", parse_math=False)
        ax.set_xlabel("first letter")
    ticks = largest * np.array([-1, -0.2, 0, 0.2, 1])
    ax.figure.colorbar(
        mesh, ax=ax, label="coefficient × spread", ticks=ticks, format="%.2g", pad=0.02
    )
    return ax


def _write_words(ax: Axes, level: int, shares: Any, spelt: list[list[str]]) -> None:
    """Write every word in its cell, in the way that fits best, or else only the largest."""
    box, points, cells = ax.get_window_extent(), 72 / ax.figure.dpi, len(spelt)
    width = 0.85 * box.width * points / cells  # the colour bar will take the rest
    height = box.height * points / (ax.get_ylim()[0] - 0.5)
    joined, stacked = (list(map(joiner.join, spelt)) for joiner in ("*", "\n"))
    # Widths at a font size of 1 point.
    word_width = 0.62 * max(map(len, joined))
    letter_width = 0.62 * max(len(letter) for word in spelt for letter in word)
    layouts = [
        (min(9, width / word_width), joined, 0),
        (min(7, width / letter_width, height / (1.3 * level)), stacked, 0),
        (min(7, width / 1.2, height / word_width), joined, 90),
    ]
    size, labels, turn = max(layouts, key=lambda layout: layout[0])
    style: dict[str, Any] = {"va": "center", "parse_math": False, "clip_on": True}
    if size >= 4.5:
        for cell, (label, share) in enumerate(zip(labels, shares, strict=True)):
            colour = "white" if abs(share) > 0.6 else "black"
            at = (cell + 0.5) / cells
            ax.text(at, level, label, ha="center", size=size, color=colour, rotation=turn, **style)
    elif shares.any():
        cell = int(np.argmax(np.abs(shares)))
        side = 1 if cell < cells / 2 else -1
        ax.annotate(
            joined[cell],
            ((cell + 0.5 + side / 2) / cells, level),
            xytext=(14 * side, 0),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            size=7,
            arrowprops={"arrowstyle": "->", "shrinkA": 0, "shrinkB": 0},
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
            **style,
        )
