"""Forecasts many steps ahead, as a weighted mean of simple models of the last rows."""

import os
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ..._learning.inputs import all_or_nothing
from ..._learning.intervals import check_coverage
from ..._learning.paths import Floats
from ..._learning.threads import blas_limit, side_by_side
from ..._progress import progress_bar
from ..._transforms import thread_count
from . import stored
from .ensemble import Ensemble
from .examples import Examples, usual_length
from .inputs import read_history, read_series, target_position
from .lesson import Learned
from .members import BASES, FEWEST, PRIORS, Panel, Rule, learn_panel
from .outliers import extent_of, warn_of_outliers
from .parameters import check_parameters
from .seasons import covering_window, find_seasons
from .series import Series
from .views import views_for
from .weights import comparable, step_weights
from .widths import Widths
from .windows import Cutter

ROWS_PER_STEP = 8  # with fewer, forecasts from forecasts beat a fit for each step


class SignatureForecaster(BaseEstimator):  # type: ignore[misc]
    """Forecasts the next `horizon` rows of a series from its last `window_` rows.

    The forecast is a weighted mean of members, each of which predicts the change from the last
    value at every step ahead: no change at all; ridge on the lags, on the other channels and on
    the signatures of the last few points; kernel ridge; and, for short series or many, models of
    level, slope and seasons. Weights and intervals come from blocks of time that were held out.

    Rows must be evenly spaced. `sigfast.frames.forecast` puts a dated table in that form.

    Parameters
    ----------
    horizon : int
        How many rows to forecast.
    window : "auto" or int
        How many rows to read. "auto" covers the seasons that it finds.
    seasons : sequence of int
        Lengths in rows that the calendar suggests. They are hints: each is kept only if the
        series shows it, and others are found without them.
    random_state : int or None
        Seeds the choice of the kernel's landmarks, and of windows from very long series.
    n_jobs : int or None
        Threads. None or -1 means all the cores this process may use. Results do not depend on it.
    verbose : bool
        Show a progress bar on standard error.

    Attributes
    ----------
    window_ : int
        No longer than the longest training series.
    seasons_ : tuple of int
        The seasons found, in rows, the strongest first.
    members_ : dict of arrays
        A row per member, with the columns name, size, alpha, cv_error and weight. `cv_error` is
        the held-out squared error over that of no change; `weight` is the mean over the steps.
    target_ : int
        The position of the channel that is forecast.
    n_channels_in_ : int
    channel_names_in_ : array of str
        Only if the series had names.
    """

    __module__ = "sigfast"  # the name that pickles store

    def __init__(
        self,
        horizon: int = 1,
        *,
        window: Literal["auto"] | int = "auto",
        seasons: tuple[int, ...] = (),
        random_state: int | None = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.horizon = horizon
        self.window = window
        self.seasons = seasons
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, series: Any, target: int | str = 0, *, observed: Any = None) -> Self:
        """Learn from one series, or from a list of them of any lengths and sizes.

        A series is `(rows,)`, `(rows, channels)`, or a column or data frame of pandas, Polars or
        Arrow, whose dates are no channel. `target` is the channel to forecast, by position or
        name; the others help. `observed` has a flag for each row, False where the target was
        filled in: such a row is read as history, but never taken for the truth.
        """
        with all_or_nothing(self):
            check_parameters(self)
            training = read_series(series, observed)
            with blas_limit(1):  # the views run side by side instead
                self._fit(training, target_position(target, training))
        return self

    def _fit(self, series: Series, target: int) -> None:
        random = np.random.default_rng(self.random_state)
        column, length = series.values[:, target], usual_length(series)

        # 1. The seasons, a window that covers them, and as many steps as the rows can teach.
        seasons = find_seasons(series, column, self.seasons)
        room = length * (2 if len(column) >= 4 * length else 1)  # many series can spare more
        window = min(covering_window(seasons, self.horizon, room), length)
        if self.window != "auto":
            window = int(min(self.window, series.lengths.max()))
        steps = int(np.clip(room // ROWS_PER_STEP, 1, self.horizon))

        # 2. Windows, what followed each, and blocks of time to hold out.
        cutter = Cutter.of(series, target, window, steps)
        examples = Examples.of(series, cutter, steps, random)

        # 3. Every member, and its errors on the blocks that it had not seen.
        panels, members = self._learn_members(examples, cutter, seasons, random)
        errors = np.stack([examples.unchanged, *(member.held_out for member in members)])

        # 4. Their weights at each step ahead, and intervals from the errors of that mean.
        relative = comparable(errors, examples)
        priors = [1.0, *(PRIORS.get(kind, 1.0) for panel in panels for kind in panel.rules)]
        seasonal = bool(seasons) and len(series.lengths) == 1
        weights = step_weights(relative, np.array(priors), seasonal)
        widths = Widths.of(np.einsum("mns,ms->ns", errors, weights), examples, cutter)

        never_negative = bool(column.min() >= 0)
        self._ensemble = Ensemble(
            int(self.horizon), seasons, never_negative, cutter, panels, weights, widths
        )
        self._extent = extent_of(series, window)
        self._recipe: dict[str, Any] | None = None
        self.window_, self.seasons_, self.target_ = window, seasons, target
        self.n_channels_in_ = series.values.shape[1]
        self.__dict__.pop("channel_names_in_", None)
        if series.names is not None:
            self.channel_names_in_ = np.array(series.names, dtype=object)
        self.members_: dict[str, NDArray[Any]] = {
            "name": np.array(self._ensemble.names),
            "size": np.array([0, *(member.size for member in members)]),
            "alpha": np.array([0.0, *(member.alpha for member in members)]),
            "cv_error": np.einsum("mns,mns->m", relative, relative) / examples.future.size,
            "weight": weights.mean(axis=1),
        }

    def _learn_members(
        self,
        examples: Examples,
        cutter: Cutter,
        seasons: tuple[int, ...],
        random: np.random.Generator,
    ) -> tuple[list[Panel], list[Learned[Rule]]]:
        if len(examples) < FEWEST or cutter.window == 1 or not examples.unchanged.any():
            return [], []
        views = views_for(examples, cutter)
        seeds = random.integers(1 << 32, size=len(views))
        jobs = [
            partial(learn_panel, examples, seasons, view, seed)
            for view, seed in zip(views, seeds, strict=True)
        ]
        with progress_bar(len(jobs) * len(BASES), "Fitting", bool(self.verbose)) as bar:
            work = len(examples) * 500**2
            done = side_by_side(jobs, thread_count(self.n_jobs), work, bar.update)
        return [panel for panel, _ in done], [member for _, members in done for member in members]

    def predict(self, history: Any) -> Floats:
        """`(horizon,)` for one history; `(n, horizon)` for a list or `(n, rows, channels)`.

        Only the last `window_` rows are read. A shorter history is completed backwards with its
        best linear guess. Data frames are matched to the training columns by name.
        """
        series = self._read(history)
        with blas_limit(1):
            forecast = self._ensemble.forecast(series, series.ends, series.lengths)
        return forecast[0] if series.single else forecast

    def predict_interval(self, history: Any, coverage: float = 0.9) -> tuple[Floats, Floats]:
        """`(lower, upper)`, each shaped like `predict(history)`.

        Each step's value lies between them with probability `coverage`, as long as the series
        behaves as it did in training. They widen with the step, and with the history's movement.
        """
        return self._predict(history, coverage)[1:]

    def _predict(self, history: Any, coverage: float) -> tuple[Floats, Floats, Floats]:
        """The forecast and its bounds, for the cost and the warnings of one call."""
        check_coverage(coverage)
        series = self._read(history)
        place = series, series.ends, series.lengths
        with blas_limit(1):
            forecast = self._ensemble.forecast(*place)
            lower, upper = self._ensemble.interval(forecast, *place, coverage)
        return (forecast[0], lower[0], upper[0]) if series.single else (forecast, lower, upper)

    def _read(self, history: Any) -> Series:
        check_is_fitted(self)
        names = list(self.channel_names_in_) if hasattr(self, "channel_names_in_") else None
        series = read_history(history, self.n_channels_in_, names, self.window_)
        warn_of_outliers(self._extent, series, self._ensemble.cutter)
        return series

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model, atomically, to a JSON file that `sigfast.load` reads."""
        stored.save(SignatureForecaster, self, path)

    # A pickle holds the ensemble as a model file does, so that it names no private class.
    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_ensemble" in state:
            state["_ensemble"] = stored.ensemble_record(self._ensemble)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_ensemble" in state:
            ensemble = stored.rebuild_ensemble(state["_ensemble"], state["n_channels_in_"])
            state = state | {"_ensemble": ensemble}
        super().__setstate__(state)
