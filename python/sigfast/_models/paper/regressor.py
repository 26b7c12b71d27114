"""Ridge regression on signatures, with the order chosen from the data."""

import os
import warnings
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from ... import selection
from ..._learning import cluster
from ..._learning.inputs import all_or_nothing, check_paths
from ..._learning.keys import in_path_order
from ..._learning.threads import Tick
from ..._transforms import is_dask
from . import stored
from .embedding import Embedding
from .nested_fits import Problem, best_alpha, fit_orders
from .parameters import check_parameters
from .slope_heuristic import Choice, best_validated, doubts, slope_heuristic, unless_far_worse
from .training import Candidate, Training


class SignatureRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Ridge regression on path signatures that chooses its own order (arXiv 2006.08442).

    Every order m up to the largest is fitted, and the smallest that minimises

        L(m) + K · sqrt(s(m)) / n^rho

    is kept, where L is the training mean squared error and s the number of words. Whatever the
    settings, `predict(X)` is

        intercept_ + signature(X - center_, order_, time=time, basepoint=basepoint_,
                               lead_lag=lead_lag) @ coef_.T

    Parameters
    ----------
    order : "penalty", "cv" or int
        Select by the penalised loss, or by the least validation error, or fix the order.
    max_order : int or None
        The largest order tried. By default the largest, up to 10, with at most 2000 words.
    k_pen : "slope" or float
        K, in the units of y². The slope heuristic finds it from the losses.
    rho : float
        How fast the penalty fades with n; between 0 and 1/2.
    alpha : "auto", "order1" or float
        The ridge strength, as in scikit-learn's `Ridge`: each order's own by `cv`, or the best at
        order 1 for all (the paper's), or a number.
    cv : None, int, splitter or list of splits
        None is exact leave-one-out, which is right for independent rows only. For overlapping
        windows of one series use `TimeSeriesSplit(5, gap=window)`, with `order="cv"`.
    scale : bool
        Centre the channels, bring each word to unit variance, and give every level the same total
        variance. Predictions then do not depend on the units of X or y.
    fit_intercept : bool
        If False, the signature's leading 1 is penalised like any other word.
    time : bool
        Add a last channel that runs from 0 to 1. Pass False if X has a time channel of its own.
    basepoint : "auto" or bool
        Start each path from `center_`, so that its position counts and not only its shape.
        "auto" tries both and keeps the lower validation error.
    lead_lag : bool
        Pair each channel with itself one step later, which exposes quadratic variation.
    n_jobs : int or None
        Threads, for signatures and BLAS. None or -1 means all the cores this process may use.
    verbose : bool
        Show a progress bar on standard error.

    Attributes
    ----------
    order_, k_pen_, alpha_, basepoint_
        What was chosen.
    center_ : array of shape (channels,)
        The channels' means, or zeros without `scale`.
    coef_ : array of shape (words,) or (targets, words)
    intercept_ : float, or array of shape (targets,)
    selection_ : dict of arrays
        A row per order, with the columns order, size, alpha, loss, penalty and cv_error.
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
        order: Literal["penalty", "cv"] | int = "penalty",
        *,
        max_order: int | None = None,
        k_pen: Literal["slope"] | float = "slope",
        rho: float = 0.4,
        alpha: Literal["auto", "order1"] | float = "auto",
        cv: Any = None,
        scale: bool = True,
        fit_intercept: bool = True,
        time: bool = True,
        basepoint: Literal["auto"] | bool = "auto",
        lead_lag: bool = False,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.order = order
        self.max_order = max_order
        self.k_pen = k_pen
        self.rho = rho
        self.alpha = alpha
        self.cv = cv
        self.scale = scale
        self.fit_intercept = fit_intercept
        self.time = time
        self.basepoint = basepoint
        self.lead_lag = lead_lag
        self.n_jobs = n_jobs
        self.verbose = verbose

    @classmethod
    def paper(cls, **overrides: Any) -> Self:
        """The paper's algorithm: raw signatures, a penalised constant, and α from order 1."""
        settings: dict[str, Any] = {
            "alpha": "order1",
            "scale": False,
            "fit_intercept": False,
            "basepoint": False,
        }
        return cls(**(settings | overrides))

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit every order, select one, and keep its coefficients.

        `X` is `(n, length, channels)`, a list of `(length_i, channels)` paths, `(n, length)` for
        curves in one channel, or a Dask array. `y` is `(n,)` or `(n, targets)`. A row of weight k
        counts as k copies of it. `groups` goes to the splitter in `cv`. Any of these three that
        pandas indexes by the paths' keys, as `frames.to_paths` gives them, is paired by key.
        """
        with all_or_nothing(self):
            check_parameters(self)
            training = Training.of(self, X, y, sample_weight, groups)
            n, distinct_rows = training.census.weight, training.census.independent

            def algorithm(embedding: Embedding, problem: Problem, tick: Tick) -> Candidate:
                # 1. Signatures once, at the largest order: each lower one is their first columns.
                signatures = training.signatures(embedding, problem, tick)

                # 2. The ridge strength: given, or chosen once at order 1, or left to each order.
                alpha = None if isinstance(self.alpha, str) else float(self.alpha)
                if self.alpha == "order1":
                    alpha = best_alpha(signatures, problem, size=embedding.sizes[1])

                # 3. Ridge at every order m, for its training loss L(m).
                fits = fit_orders(signatures, problem, alpha)

                # 4. The penalty's constant K.
                if self.k_pen == "slope":
                    k_pen = slope_heuristic(fits, n, distinct_rows, self.rho)
                else:
                    k_pen = float(self.k_pen)

                # 5. The smallest order that minimises loss plus penalty, unless told otherwise.
                if self.order == "penalty":
                    order = selection.select_order(fits.loss, fits.sizes, n, k_pen, self.rho)
                else:
                    order = best_validated(fits) if self.order == "cv" else int(self.order)
                chosen = Choice(order, k_pen)
                if self.order == "penalty" and self.k_pen == "slope":
                    chosen = unless_far_worse(fits, chosen)
                return Candidate(embedding, fits, chosen)

            best = min(training.for_each_basepoint(algorithm), key=Candidate.cv_error)
            self._keep(best, n, flat=training.flat)
            if self.coef_.any():  # or no path can make the prediction wild
                self._extent = training.census.ranges.extent

        for doubt in doubts(best.fits, best.choice, distinct_rows, self.order):
            warnings.warn(doubt, UserWarning, stacklevel=2)
        return self

    def _keep(self, best: Candidate, n: float, *, flat: bool) -> None:
        fits, order = best.fits, best.choice.order
        coef = best.embedding.in_original_units(fits.coef[order])
        self.order_ = order
        self.k_pen_ = best.choice.k_pen
        self.alpha_ = float(fits.alpha[order])
        self.basepoint_ = best.embedding.basepoint
        self.center_ = best.embedding.center
        self.coef_ = coef[1:, 0].copy() if flat else coef[1:].T.copy()
        self.intercept_ = float(coef[0, 0]) if flat else coef[0].copy()
        self.selection_: dict[str, NDArray[Any]] = {
            "order": np.arange(len(fits.sizes)),
            "size": np.array(fits.sizes),
            "alpha": fits.alpha,
            "loss": fits.loss,
            "penalty": selection.penalty(fits.sizes, n, self.k_pen_, self.rho),
            "cv_error": fits.cv_error,
        }
        # What the pictures need. An effect is a coefficient times its word's standard deviation.
        effects = fits.coef[order] * fits.deviations[: len(coef), None]
        self._effects = effects[1:].T.reshape(self.coef_.shape)
        self._total_weight = n
        self._recipe: dict[str, Any] | None = None

    def predict(self, X: Any) -> Any:
        """`(n,)` or `(n, targets)`, as `y` was; a Dask array gives a lazy Dask array."""
        check_is_fitted(self)
        paths = check_paths(self, X, fitting=False)
        embedding = Embedding(
            order=self.order_,
            time=bool(self.time),
            basepoint=self.basepoint_,
            lead_lag=bool(self.lead_lag),
            center=self.center_,
            unit=np.ones_like(self.center_),
            n_jobs=cluster.task_jobs(self.n_jobs) if is_dask(paths) else self.n_jobs,
        )
        coef = np.concatenate([np.asarray(self.intercept_)[None], self.coef_.T])
        predict = partial(embedding.predict, coef)
        if is_dask(paths):
            return cluster.map_paths(predict, paths, coef.shape[1:])
        return predict(paths, 0)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R², with y and the weights paired with the paths as in `fit`."""
        return float(super().score(X, *in_path_order(X, y, sample_weight)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model, atomically, to a JSON file that `sigfast.load` reads."""
        stored.save(SignatureRegressor, self, path)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.target_tags.multi_output = True
        # The score in question is on a table of unrelated columns, which is no sample of curves.
        tags.regressor_tags.poor_score = True
        return tags
