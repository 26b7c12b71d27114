"""Regression on curves, by a weighted mean of ridge fits at many scales."""

import os
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin

from ..._learning.inputs import all_or_nothing, check_paths
from ..._learning.intervals import check_coverage, error_table, half_widths
from ..._learning.keys import in_path_order
from ..._learning.targets import check_groups, check_splits, check_targets, check_weights
from . import stored
from .prediction import keep, predicted
from .training import fit_ensemble

# The strengths were chosen on the held-out errors, which therefore run small: by about this
# many rows' worth, on public tasks cut down to between 10 and 80 rows.
OPTIMISM = 5


class MultiscaleRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Predicts numbers from curves, with nothing to tune.

    The model is a weighted mean of *members*, each a ridge fit on one view of the paths: their
    points, the signatures of their pieces, how often their windows show some patterns, or their
    likeness to training paths. Held-out predictions set each member's strength and weight.
    Unlike `SignatureRegressor`, it sees where along a path something happens, and it never
    predicts further than a quarter of the training targets' range beyond that range.

    Parameters
    ----------
    cv : None, int, splitter or list of splits
        How rows are held out. None leaves out one row at a time, or one of the `groups`.
    random_state : int, Generator, RandomState or None
        Draws the patterns, and the training paths that others are likened to.
    n_jobs : int or None
        Threads. None or -1 means all the cores this process may use.
    verbose : bool
        Show a progress bar on standard error.

    Attributes
    ----------
    members_ : dict of arrays
        A row per member, with the columns name, size, alpha, cv_error and weight. `cv_error` is
        the held-out mean squared error. With several targets, each column is a mean over them.
    n_channels_in_ : int
    channel_names_in_ : array of str
        Only if the paths came from data frames. Named channels are then matched by name.
    n_features_in_ : int
        The curves' length; only for the 2-D form, in which it may not change.
    """

    __module__ = "sigfast"  # the name that pickles store
    n_channels_in_: int

    def __init__(
        self,
        *,
        cv: Any = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.cv = cv
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit every member, and weigh them.

        `X` is `(n, length, channels)`, a list of `(length_i, channels)` paths, `(n, length)` for
        curves in one channel, or a Dask array. `y` is `(n,)` or `(n, targets)`. A row of weight k
        counts as k copies of it. Rows that are not independent should share one of `groups`.
        Any of these three that pandas indexes by the paths' keys is paired by key.
        """
        with all_or_nothing(self):
            paths = check_paths(self, X, fitting=True, y=y)
            y, sample_weight, groups = in_path_order(X, y, sample_weight, groups)
            y = check_targets(self, y, len(paths))
            weights = check_weights(sample_weight, len(paths))
            codes = check_groups(groups, len(paths))
            splits = None if self.cv is None else check_splits(self.cv, y, groups)
            fit = fit_ensemble(self, paths, y, weights, codes, splits, for_labels=False)
            keep(self, fit)
            errors = (fit.held_out - fit.tested.y) * (1 + OPTIMISM / len(fit.held_out))
            self._errors = error_table(errors, fit.tested.weights)
            self._flat = y.ndim == 1
        return self

    def predict(self, X: Any) -> Any:
        """`(n,)` or `(n, targets)`, as `y` was; a Dask array gives a lazy Dask array."""
        values = predicted(self, X)
        return values[:, 0] if self._flat else values

    def predict_interval(self, X: Any, coverage: float = 0.9) -> tuple[Any, Any]:
        """`(lower, upper)`, each shaped like `predict(X)`.

        About that share of new targets lies between them, if the new paths are like the training
        ones. The width comes from the held-out errors, and is the same for every path.
        """
        check_coverage(coverage)
        middle, widths = self.predict(X), half_widths(self._errors, coverage)
        return middle - np.squeeze(widths), middle + np.squeeze(widths)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R², with y and the weights paired with the paths as in `fit`."""
        return float(super().score(X, *in_path_order(X, y, sample_weight)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model, atomically, to a JSON file that `sigfast.load` reads."""
        stored.save(MultiscaleRegressor, self, path)

    def __getstate__(self) -> dict[str, Any]:
        return stored.pickled(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(stored.unpickled(state))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.target_tags.multi_output = True
        return tags
