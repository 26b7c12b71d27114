"""The forecaster on a table's series: what `frames.forecast` and the commands share."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .._tables.histories import Histories
from .forecaster import Backtest, SignatureForecaster, backtest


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


def forecast_columns(
    model: SignatureForecaster, histories: Histories, coverage: float
) -> dict[str, NDArray[np.float64]]:
    """A row for each series and step ahead."""
    columns = model._predict([one.values for one in histories.series], coverage)
    return dict(zip(("forecast", "lower", "upper"), map(np.ravel, columns), strict=True))
