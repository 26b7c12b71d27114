"""Classification of curves, by a weighted mean of ridge fits at many scales."""

import os
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin

from ..._learning.inputs import all_or_nothing, check_paths
from ..._learning.keys import in_path_order
from ..._learning.targets import check_groups, check_splits, check_weights
from ..._transforms import is_dask
from . import stored
from .labels import calibrated_sharpness, check_labels, class_weighted
from .prediction import keep, predicted
from .training import fit_ensemble


class MultiscaleClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Predicts classes from curves, with nothing to tune.

    The members are those of `MultiscaleRegressor`, with many more patterns, and each is fitted to
    a column of 0 and 1 for every class. Their mean scores become probabilities by a softmax that
    is calibrated on held-out scores.

    Parameters
    ----------
    cv : None, int, splitter or list of splits
        How rows are held out. None leaves out one row at a time, or one of the `groups`. A number
        gives that many stratified folds.
    class_weight : None, "balanced" or dict
        Multiplies the weights of each class's samples. "balanced" makes their totals equal.
    random_state : int, Generator, RandomState or None
        Draws the patterns, and the training paths that others are likened to.
    n_jobs : int or None
        Threads. None or -1 means all the cores this process may use.
    verbose : bool
        Show a progress bar on standard error.

    Attributes
    ----------
    classes_ : array
    members_ : dict of arrays
        A row per member, with the columns name, size, alpha, cv_error and weight. `cv_error` is
        the held-out mean squared error of the classes' scores.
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
        class_weight: Any = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.cv = cv
        self.class_weight = class_weight
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """As `MultiscaleRegressor.fit`, where `y` holds a label for each path: text or a number."""
        with all_or_nothing(self):
            paths = check_paths(self, X, fitting=True, y=y)
            y, sample_weight, groups = in_path_order(X, y, sample_weight, groups)
            self.classes_, labels = check_labels(y, len(paths))
            weights = check_weights(sample_weight, len(paths))
            weights = class_weighted(self.class_weight, self.classes_, labels, weights)
            codes = check_groups(groups, len(paths))
            splits = None if self.cv is None else check_splits(self.cv, labels, groups, labels=True)
            marks = labels[:, None] == np.arange(len(self.classes_))
            fit = fit_ensemble(self, paths, marks, weights, codes, splits, for_labels=True)
            keep(self, fit)
            self._sharpness = calibrated_sharpness(fit)
        return self

    def predict(self, X: Any) -> Any:
        """The likeliest class of each path; a Dask array gives a lazy Dask array."""
        best = predicted(self, X).argmax(axis=1)
        if is_dask(best):
            return best.map_blocks(self.classes_.take, dtype=self.classes_.dtype)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> Any:
        """`(n, classes)`, in the order of `classes_`."""
        scores, to_shares = predicted(self, X) * self._sharpness, partial(softmax, axis=1)
        return scores.map_blocks(to_shares, dtype=float) if is_dask(scores) else to_shares(scores)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The accuracy, with y and the weights paired with the paths as in `fit`."""
        return float(super().score(X, *in_path_order(X, y, sample_weight)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model, atomically, to a JSON file that `sigfast.load` reads."""
        stored.save(MultiscaleClassifier, self, path)

    def __getstate__(self) -> dict[str, Any]:
        return stored.pickled(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(stored.unpickled(state))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags
