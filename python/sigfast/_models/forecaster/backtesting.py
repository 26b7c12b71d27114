"""A forecaster tried on the past, from rolling origins, against simple baselines."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from sklearn.base import clone

from ..._learning.intervals import check_coverage
from ..._learning.parameters import is_number, is_one_of
from ..._learning.paths import Floats
from ..._learning.threads import blas_limit
from ..._messages import count
from .ensemble import Ensemble
from .examples import TooShort
from .forecaster import SignatureForecaster
from .inputs import read_series, target_position
from .parameters import check_parameters, is_whole
from .scores import FORECASTER, LAST_SEASON, LAST_VALUE, RIDGE, Backtest
from .series import Ints, Series

FEWEST_ROWS = 8  # to train on
MOST_VALUES = 1 << 17  # origins times steps; beyond that the origins are a sample
FEWEST_ORIGINS = 256  # in such a sample


def backtest(
    model: SignatureForecaster,
    series: Any,
    target: int | str = 0,
    *,
    observed: Any = None,
    starts: Any = None,
    coverage: float = 0.9,
    test_size: float = 0.2,
    refits: Literal["auto"] | int = "auto",
) -> Backtest:
    """Forecast from each of the last rows in turn, knowing only the rows before it.

    Copies of `model` are fitted, and it is left as it is. All that a copy learns, its scaling,
    seasons and window too, comes from rows before the first origin that it serves. The baselines
    repeat the last value, repeat the last season if one is found, and fit ridge on the lags.

    Parameters
    ----------
    series, target, observed
        As for `SignatureForecaster.fit`. Rows that were filled in are not scored.
    starts : sequence of int or None
        For many series, the row of a common clock at which each begins, so that none is trained
        on while it lies in another's future. By default they end together.
    coverage : float
        Of the intervals that are checked.
    test_size : float
        The share of the rows that are forecast.
    refits : "auto" or int
        How many times to fit, at evenly spaced origins. "auto" is 4 up to 2000 rows, and 1 above.
    """
    _check(model, coverage, test_size, refits)
    data = read_series(series, observed)
    column = target_position(target, data)
    clock, places = _clock(data, starts), data.places
    fits = (4 if len(clock) <= 2000 else 1) if refits == "auto" else int(refits)
    turns = _turns(data, clock, test_size, int(model.horizon), fits)

    parts, season = [], None
    for turn, rows in enumerate(turns):
        fitted = clone(model)
        with blas_limit(1):
            fitted._fit(_before(data, clock, clock[rows[0]]), column)
            if turn == 0 and fitted.seasons_:
                season = fitted.seasons_[0]
            parts.append(_forecasts(fitted._ensemble, data, rows, places[rows], season, coverage))
    forecasts = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    origins = np.concatenate(turns)
    owners = data.owners[origins]
    ahead = origins[:, None] + np.arange(model.horizon)
    inside = ahead < data.ends[owners, None]
    ahead = np.where(inside, ahead, 0)
    actual = np.where(inside & data.observed[ahead], data.values[ahead, column], np.nan)
    if np.isnan(actual).all():
        raise TooShort("none of the rows to test on was observed; give a larger test_size")
    lower, upper = forecasts.pop("lower"), forecasts.pop("upper")
    return Backtest(owners, places[origins], actual, forecasts, lower, upper, season, coverage)


def _check(model: object, coverage: float, test_size: float, refits: object) -> None:
    if not isinstance(model, SignatureForecaster):
        raise TypeError(
            f"model must be a SignatureForecaster, got a {type(model).__name__}; "
            "call backtest(SignatureForecaster(horizon), series)"
        )
    check_parameters(model)
    check_coverage(coverage)
    if not (is_number(test_size) and 0 < test_size < 1):
        raise ValueError(f"test_size must be a share between 0 and 1, got {test_size!r}")
    if not (is_one_of(refits, ("auto",)) or is_whole(refits, 1)):
        raise ValueError(f"refits must be 'auto' or a whole number from 1, got {refits!r}")


def _clock(data: Series, starts: Any) -> Ints:
    starts = -data.lengths if starts is None else np.asarray(starts)
    if starts.shape != data.lengths.shape or starts.dtype.kind not in "iu":
        raise ValueError(f"starts must hold a whole number for each of {len(data.lengths)} series")
    clock: Ints = data.places + np.repeat(starts.astype(np.int64), data.lengths)
    return clock


def _turns(data: Series, clock: Ints, test_size: float, horizon: int, fits: int) -> list[Ints]:
    """For each fit, the first rows of its forecasts in order of time. Each follows an observed row.

    They are dealt out before any is dropped, so that a later gap cannot move an earlier fit.
    """
    cut = np.quantile(clock, 1 - test_size, method="higher")
    origins = np.flatnonzero((clock >= cut) & (data.places > 0))
    if len(origins) > (most := max(MOST_VALUES // horizon, FEWEST_ORIGINS)):
        origins = np.sort(np.random.default_rng(0).choice(origins, most, replace=False))
    dealt = np.array_split(origins[np.argsort(clock[origins], kind="stable")], fits)
    turns = [kept for rows in dealt if len(kept := rows[data.observed[rows - 1]])]
    trained = int(np.sum(data.observed & (clock < cut)))
    if trained < FEWEST_ROWS or not turns:
        raise TooShort(
            f"a backtest needs {FEWEST_ROWS} rows to train on and one to test on, and has "
            f"{count(trained, 'row')} and {sum(map(len, turns))}"
        )
    return turns


def _before(data: Series, clock: Ints, time: int) -> Series:
    kept = clock < time
    lengths = np.bincount(data.owners[kept])
    return Series(data.values[kept], lengths[lengths > 0], data.observed[kept])


def _forecasts(
    ensemble: Ensemble, data: Series, rows: Ints, known: Ints, season: int | None, coverage: float
) -> dict[str, Floats]:
    target, steps = data.values[:, ensemble.cutter.channels[0]], np.arange(ensemble.horizon)
    forecast = ensemble.forecast(data, rows, known)
    forecasts = {FORECASTER: forecast, LAST_VALUE: target[rows[:, None] - 1 + 0 * steps]}
    if season is not None:
        back = season - steps % season
        forecasts[LAST_SEASON] = target[rows[:, None] - np.where(back <= known[:, None], back, 1)]
    forecasts[RIDGE] = _ridge_alone(ensemble).forecast(data, rows, known)
    lower, upper = ensemble.interval(forecast, data, rows, known, coverage)
    return forecasts | {"lower": lower, "upper": upper}


def _ridge_alone(ensemble: Ensemble) -> Ensemble:
    """Its first member, which is ridge on the lags as changes from the last value."""
    if not ensemble.panels:
        return ensemble
    first = ensemble.panels[0]
    panel = replace(first, rules={"changes": first.rules["changes"]})
    weights = np.outer([0.0, 1.0], np.ones(ensemble.weights.shape[1]))
    return replace(ensemble, panels=[panel], weights=weights)
