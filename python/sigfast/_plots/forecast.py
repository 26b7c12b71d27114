"""Pictures of a forecast, and of a backtest."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from .._models.forecaster import Backtest, SignatureForecaster
from .._models.forecaster.containers import frame_times
from .._models.forecaster.inputs import read_history
from .._tables.calendar_search import find_calendar
from .canvas import BLUE, GREEN, GREY, ORANGE, RED, axes, check_model

_METHODS = {"forecaster": BLUE, "last value": GREY, "last season": ORANGE, "ridge": GREEN}


def forecast(
    model: SignatureForecaster,
    history: Any,
    *,
    coverage: float = 0.9,
    actual: Any = None,
    times: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The end of one history, the forecast that follows it, and its interval.

    `actual` is what came next, if that is known. `times` has a number or a date for each row of the
    history and then of the forecast; without it, a frame's own dates are continued, and otherwise
    rows are counted from the last known one.
    """
    check_model(model, SignatureForecaster)
    middle, lower, upper = model._predict(history, coverage)
    if middle.ndim > 1:
        raise ValueError(f"history holds {len(middle)} series; draw one at a time")
    horizon = len(middle)
    names = list(getattr(model, "channel_names_in_", [])) or None
    most = max(min(model.window_, 6 * horizon), 4 * horizon, 48)
    past = read_history(history, model.n_channels_in_, names, most, gaps=True).values
    x = _times(history, times, len(past), horizon)
    before, after = x[: len(past)], x[len(past) - 1 :]
    last = past[-1, model.target_]

    ax = axes(ax, (7.5, 3.6))
    ax.plot(before, past[:, model.target_], color="black", linewidth=1, label="history")
    ax.plot(after, np.append(last, middle), color=BLUE, linewidth=2, label="forecast")
    bounds = np.append(last, lower), np.append(last, upper)
    label = f"{100 * coverage:g}% interval"
    ax.fill_between(after, *bounds, color=BLUE, alpha=0.2, linewidth=0, label=label)
    if actual is not None:
        actual = np.asarray(actual, dtype=float)
        if actual.ndim != 1 or len(actual) > horizon:
            raise ValueError(f"actual must be up to {horizon} of the target's values in a row")
        ax.plot(after[1 : len(actual) + 1], actual, ".", color=RED, label="actual")
    if x.dtype.kind == "M":
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    elif times is None:
        ax.set_xlabel("rows ahead")
    ax.set_ylabel(names[model.target_] if names else "target", parse_math=False)
    ax.margins(x=0.01)
    _legend_above(ax)
    return ax


def backtest(result: Backtest, *, ax: Axes | None = None) -> Axes:
    """The error of the forecaster and of each baseline, by step ahead."""
    if not isinstance(result, Backtest):
        raise TypeError(f"result must come from sigfast.backtest, got a {type(result).__name__}")
    ax = axes(ax)
    for name, errors in result.by_step.items():
        steps, marker = np.arange(1, len(errors) + 1), "o" if len(errors) <= 24 else ""
        ax.plot(steps, np.sqrt(errors), marker=marker, ms=3, color=_METHODS[name], label=name)
    ax.set(xlabel="rows ahead", ylabel="RMSE, over the last value's at all steps", ylim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _legend_above(ax)
    return ax


def _legend_above(ax: Axes) -> None:
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, borderaxespad=0)


def _times(history: Any, times: Any, rows: int, horizon: int) -> Any:
    """Where the last `rows` of the history lie on the axis, and then the forecast's."""
    if times is not None:
        times = np.asarray(times)
        if times.shape != (len(history) + horizon,):
            raise ValueError(
                f"times must have an entry for each of the history's {len(history)} rows and the "
                f"forecast's {horizon}; got shape {times.shape}"
            )
        return times[-rows - horizon :]
    dates = frame_times(history)
    if dates is not None and (calendar := find_calendar(dates)):
        after = calendar.after(dates, horizon)
        return np.append(dates.wall[-rows:], after + (dates.wall[-1] - dates.values[-1]))
    return np.arange(1 - rows, horizon + 1)
