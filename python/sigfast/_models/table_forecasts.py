"""The forecaster on a table's series: what `frames.forecast` and the commands share."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .._learning.threads import blas_limit
from .._tables.histories import Histories
from .forecaster import Backtest, SignatureForecaster, backtest
from .forecaster.inputs import read_history

_MOST_MENDED = 48  # rows of one history; each costs a forecast


def fit_forecaster(
    histories: Histories, horizon: int, window: Literal["auto"] | int, *, verbose: bool = False
) -> SignatureForecaster:
    model = SignatureForecaster(horizon, window=window, seasons=histories.seasons, verbose=verbose)
    series = histories.series
    model.fit([one.values for one in series], observed=[one.observed for one in series])
    model.channel_names_in_ = np.array(histories.channels, dtype=object)
    return model


def backtest_forecaster(
    model: SignatureForecaster, histories: Histories, coverage: float
) -> Backtest:
    return backtest(
        model,
        [one.values for one in histories.series],
        observed=[one.observed for one in histories.series],
        starts=histories.first_rows,
        coverage=coverage,
    )


def mended(model: SignatureForecaster, histories: Histories) -> Histories:
    """With the target's latest gaps filled by its forecast from the row before, oldest first.

    A value that is merely repeated breaks the season's shape, and the forecast would copy that.
    """
    series, gaps = list(histories.series), {}
    for place, one in enumerate(series):
        rows = np.flatnonzero(~one.observed)
        if len(rows := rows[rows >= max(len(one.values) - model.window_, 1)]):
            gaps[place] = rows[-_MOST_MENDED:].tolist()
            series[place] = replace(one, values=one.values.copy())
    while gaps:
        pasts = [series[place].values[: rows[0]] for place, rows in gaps.items()]
        past = read_history(pasts, model.n_channels_in_, None, model.window_)
        with blas_limit(1):
            forecasts = model._ensemble.forecast(past, past.ends, past.lengths)
        for (place, rows), forecast in zip(gaps.items(), forecasts, strict=True):
            series[place].values[rows.pop(0), 0] = forecast[0]
        gaps = {place: rows for place, rows in gaps.items() if rows}
    return replace(histories, series=series)


def forecast_columns(
    model: SignatureForecaster, histories: Histories, coverage: float
) -> dict[str, NDArray[np.float64]]:
    """A row for each series and step ahead."""
    columns = model._predict([one.values for one in mended(model, histories).series], coverage)
    return dict(zip(("forecast", "lower", "upper"), map(np.ravel, columns), strict=True))
