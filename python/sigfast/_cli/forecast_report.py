"""The report of `sigfast forecast`."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .. import plot
from .._models.forecaster import Backtest, SignatureForecaster
from .._models.table_forecasts import mended
from .._tables.histories import Histories
from .._tables.recording import Recording
from .page import figure, notes_section, page, section, table

_MOST_SERIES = 6
_MOST_ROWS = 200


def render(
    title: str,
    task: str,
    model: SignatureForecaster,
    recording: Recording,
    histories: Histories,
    tested: Backtest | None,
    coverage: float,
    forecasts: tuple[list[str], list[tuple[Any, ...]]],
    notes: list[str],
) -> str:
    histories = mended(model, histories)
    sizes = np.array([len(one.places) for one in histories.series])
    shown = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_SERIES])
    pictures = [
        figure(
            partial(_forecast, model, histories, place, coverage),
            recording.group_name(int(histories.lasts[place])) or "The last rows, and the forecast.",
            *((10.4, 3.8) if len(shown) == 1 else (5.6, 3.2)),
        )
        for place in shown
    ]
    some = f"The {len(shown)} longest of {len(sizes)} series." if len(shown) < len(sizes) else ""
    header, rows = forecasts
    cells = [
        [f"{x:.5g}" if k >= len(row) - 3 else str(x) for k, x in enumerate(row)]
        for row in rows[:_MOST_ROWS]
    ]
    first = f"The first {_MOST_ROWS} of {len(rows)} rows." if len(rows) > _MOST_ROWS else ""
    return page(
        title,
        task,
        "There are too few rows to test the forecast." if tested is None else tested._verdict(),
        [
            section("Forecast", some, *pictures),
            "" if tested is None else _backtest_section(tested),
            notes_section(notes),
            _members_section(model),
            section("The forecast in numbers", first, table(header, cells)),
        ],
        is_beaten=tested is None
        or tested.relative["forecaster"] >= tested.relative[tested.best_baseline],
    )


def _forecast(
    model: SignatureForecaster, histories: Histories, place: int, coverage: float, ax: Axes
) -> None:
    one = histories.series[place]
    plot.forecast(model, one.values, coverage=coverage, times=one.axis(model.horizon), ax=ax)


def _backtest_section(tested: Backtest) -> str:
    relative = tested.relative
    scores = [
        (name.capitalize(), f"{tested.rmse[name]:.4g}", f"{tested.mae[name]:.4g}", f"{error:.3f}")
        for name, error in relative.items()
    ]
    header = ["Method", "RMSE", "MAE", "Relative"]
    text = (
        f"Forecasts from {len(tested.origins)} of the last rows, each made from the rows before it "
        f"alone. The {100 * tested.coverage:g}% intervals held {tested.covered:.0%} of the values. "
        "Relative is the squared error over that of the last value, with all series counting alike."
    )
    return section(
        "Backtest",
        text,
        table(header, scores, int(np.argmin(list(relative.values())))),
        figure(lambda ax: plot.backtest(tested, ax=ax), "The error at each step ahead."),
    )


def _members_section(model: SignatureForecaster) -> str:
    members = model.members_
    used = [
        k for k in np.argsort(-members["weight"], kind="stable") if members["weight"][k] >= 0.005
    ]
    rows = [
        (members["name"][k], f"{members['weight'][k]:.0%}", f"{members['cv_error'][k]:.3f}")
        for k in used
    ]
    header = ["Member", "Weight", "Relative error, held out"]
    return section("What the model uses", "The forecast is a weighted mean.", table(header, rows))
