"""The forecasts of a backtest, and how they are scored."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._learning.paths import Floats
from ..._messages import count
from .series import Ints

FORECASTER, LAST_VALUE, LAST_SEASON, RIDGE = "forecaster", "last value", "last season", "ridge"
TIE = 0.02  # errors this close, as a share, are called equal


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What `backtest` found. Its arrays have a row per origin; printing it gives a table.

    Attributes
    ----------
    series, origins : arrays of shape (n,)
        Which series was forecast, and how many of its rows were known.
    actual : array of shape (n, horizon)
        What followed; NaN where it was filled in, or lies past the end.
    forecasts : dict of arrays of shape (n, horizon)
        By method: "forecaster", "last value", "last season" if there is a season, and "ridge".
    lower, upper : arrays of shape (n, horizon)
        The forecaster's interval, of the `coverage` that was asked for.
    season : int or None
        In rows.
    """

    __module__ = "sigfast"

    series: Ints
    origins: Ints
    actual: Floats
    forecasts: dict[str, Floats]
    lower: Floats
    upper: Floats
    season: int | None
    coverage: float

    @cached_property
    def mae(self) -> dict[str, float]:
        """The mean absolute error of each method, in the target's units."""
        return {name: float(np.nanmean(errors)) for name, errors in self._errors.items()}

    @cached_property
    def rmse(self) -> dict[str, float]:
        """The root mean squared error of each method, in the target's units."""
        units = {name: mae or 1.0 for name, mae in self.mae.items()}  # lest squares overflow
        return {
            name: units[name] * float(np.sqrt(np.nanmean((errors / units[name]) ** 2)))
            for name, errors in self._errors.items()
        }

    @cached_property
    def by_step(self) -> dict[str, Floats]:
        """The mean squared error at each step ahead, NaN where none was tested.

        Each series is in units of its last value's error over all steps, so all count alike.
        """
        tested = ~np.isnan(self.actual)
        errors = {name: np.where(tested, errors, 0) for name, errors in self._errors.items()}
        largest = max(float(e.max()) for e in errors.values()) or 1.0
        squares = {name: (e / largest) ** 2 for name, e in errors.items()}
        cases = np.maximum(np.bincount(self.series, tested.sum(axis=1)), 1)
        units = np.bincount(self.series, squares[LAST_VALUE].sum(axis=1)) / cases
        units[units == 0] = units.max() or 1.0
        counts = np.where(tested.any(axis=0), tested.sum(axis=0), np.nan)
        return {name: (1 / units[self.series]) @ s / counts for name, s in squares.items()}

    @cached_property
    def relative(self) -> dict[str, float]:
        """Each method's squared error over the last value's, over all steps and series."""
        counts = np.sum(~np.isnan(self.actual), axis=0)
        totals = {name: float(np.nansum(e * counts)) for name, e in self.by_step.items()}
        unit = totals[LAST_VALUE]
        return {name: total / unit if unit else 1 + total for name, total in totals.items()}

    @property
    def covered(self) -> float:
        """The share of the actual values that lay within the interval."""
        inside = (self.lower <= self.actual) & (self.actual <= self.upper)
        return float(inside.sum() / np.sum(~np.isnan(self.actual)))

    @property
    def best_baseline(self) -> str:
        return min((n for n in self.forecasts if n != FORECASTER), key=self.relative.__getitem__)

    @cached_property
    def _errors(self) -> dict[str, Floats]:
        return {name: np.abs(values - self.actual) for name, values in self.forecasts.items()}

    def summary(self) -> dict[str, Any]:
        """The scores, as plain numbers and text."""
        return {
            "origins": len(self.origins),
            "horizon": self.actual.shape[1],
            "season": self.season,
            "rmse": self.rmse,
            "mae": self.mae,
            "relative": self.relative,
            "best_baseline": self.best_baseline,
            "coverage": float(self.coverage),
            "covered": self.covered,
        }

    def __repr__(self) -> str:
        origins, ahead = count(len(self.origins), "origin"), count(self.actual.shape[1], "row")
        lines = [f"Backtest from {origins}, up to {ahead} ahead:"]
        lines.append(f"  {'':18}{'RMSE':>10}{'MAE':>10}  squared error over the last value's")
        for name in self.forecasts:
            label = f"{name} ({self.season})" if name == LAST_SEASON else name
            errors = f"{self.rmse[name]:10.4g}{self.mae[name]:10.4g}"
            lines.append(f"  {label:18}{errors}  {self.relative[name]:.3f}")
        held = f"Its {100 * self.coverage:g}% intervals held {self.covered:.0%} of the values."
        return "\n".join([*lines, f"{self._verdict()} {held}"])

    def _verdict(self) -> str:
        ours, theirs = self.relative[FORECASTER], self.relative[self.best_baseline]
        best = f"the best baseline ({self.best_baseline})"
        if abs(ours - theirs) <= TIE * theirs + 1e-9:
            return f"The forecaster is as good as {best}, and no better."
        if ours > theirs:
            return f"The forecaster loses to {best}."
        return f"The forecaster beats {best}, with {1 - ours / theirs:.0%} less squared error."
