"""Ridge regression on signatures, with the order chosen from the data."""

import os
import warnings
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from .. import selection
from .._progress import progress_bar
from .._transforms import is_dask, thread_count
from . import choice, cluster, options
from .choice import Choice
from .features import Embedding, letter_count, word_scaling
from .inputs import (
    Splits,
    all_or_nothing,
    check_paths,
    check_splits,
    check_targets,
    check_weights,
)
from .orders import Fits, Problem, fit_orders, passes
from .paths import Floats, Paths, check_finite, precision, rows_per_block, slices
from .sample import TICKS_PER_PASS, Sample
from .survey import Census, Ranges, take_census
from .threads import Tick, side_by_side

DEFAULT_MAX_ORDER = 10
DEFAULT_MAX_SIZE = 2000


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
        Only if the paths were data frames.
    n_features_in_ : int
        The curves' length; only for the 2-D form, in which it may not change.
    """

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
        counts as k copies of it. `groups` goes to the splitter in `cv`.
        """
        with all_or_nothing(self):
            options.check_regressor(self)
            paths = check_paths(self, X, fitting=True)
            y = check_targets(self, y, len(paths))
            sample = Sample.of(paths, y, check_weights(sample_weight, len(paths)))
            census = take_census(sample)
            splits = check_splits(self.cv, y, groups)

            candidates = self._fit_basepoints(sample, census, splits, precision(paths))
            best = min(candidates, key=lambda candidate: candidate.cv_error)
            self._keep(best, census.weight, flat=y.ndim == 1)

        for doubt in choice.doubts(best.fits, best.choice, census.independent, self.order):
            warnings.warn(doubt, UserWarning, stacklevel=2)
        return self

    def _fit_basepoints(
        self, sample: Sample, census: Census, splits: Splits | None, precision: float
    ) -> list["_Candidate"]:
        """One candidate for each choice of basepoint, side by side where there are cores."""
        basepoints = [False, True] if self.basepoint == "auto" else [bool(self.basepoint)]
        ranges = sample.total(Ranges.of) if self.scale else None
        n_jobs = self._jobs(on_cluster=not sample.in_memory)
        jobs = []
        for basepoint in basepoints:
            embedding = self._embedding(basepoint, ranges, n_jobs)
            embedding.check_room(len(sample))
            problem = Problem(
                sizes=embedding.sizes[: self._largest_order() + 1],
                fit_intercept=bool(self.fit_intercept),
                scaling=word_scaling(sample, embedding, ranges, precision) if ranges else None,
                target_weights=census.target_weights(alike=bool(self.scale)),
                splits=splits,
                merge_copies=census.copies_merged(len(sample)),
            )
            jobs.append(partial(self._fit_candidate, sample, census, embedding, problem))

        sums = len(jobs) * passes(splits) * (2 if self.alpha == "order1" else 1)
        work = len(sample) * problem.sizes[-1] * min(len(sample), problem.sizes[-1])
        with progress_bar(sums * TICKS_PER_PASS, "Fitting", bool(self.verbose)) as bar:
            return side_by_side(
                jobs, thread_count(n_jobs) if sample.in_memory else 1, work, bar.update
            )

    def _fit_candidate(
        self, sample: Sample, census: Census, embedding: Embedding, problem: Problem, tick: Tick
    ) -> "_Candidate":
        """The paper's algorithm."""
        # Signatures once, at the largest order: each lower order is their first columns.
        features = sample.embedded(embedding, embedding.sizes[-1], problem.scratch, tick)

        # The ridge strength: given, or chosen once at order 1, or left to each order.
        alpha = None if isinstance(self.alpha, str) else float(self.alpha)
        if self.alpha == "order1":
            first_order = replace(problem, sizes=embedding.sizes[1:2])
            alpha = float(fit_orders(features, first_order, None).alpha[0])

        # Every order's loss, and the order that minimises loss plus penalty.
        fits = fit_orders(features, problem, alpha)
        return _Candidate(embedding, fits, self._select(fits, census))

    def _select(self, fits: Fits, census: Census) -> Choice:
        """The smallest order that minimises loss plus penalty, unless told otherwise."""
        if self.k_pen == "slope":
            k_pen = choice.slope_heuristic(fits, census.weight, census.independent, self.rho)
        else:
            k_pen = float(self.k_pen)

        if self.order == "cv":
            return Choice(choice.best_validated(fits), k_pen)
        if self.order != "penalty":
            return Choice(int(self.order), k_pen)
        order = selection.select_order(fits.loss, fits.sizes, census.weight, k_pen, self.rho)
        if self.k_pen == "slope" and choice.validates_far_worse(fits, order):
            return Choice(choice.best_validated(fits), k_pen, overruled=order)
        return Choice(order, k_pen)

    def _keep(self, best: "_Candidate", n: float, *, flat: bool) -> None:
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

    def _largest_order(self) -> int:
        if not isinstance(self.order, str):
            return int(self.order)
        if self.max_order is not None:
            return int(self.max_order)
        letters = letter_count(self.n_channels_in_, time=self.time, lead_lag=self.lead_lag)
        sizes = accumulate(letters**m for m in range(DEFAULT_MAX_ORDER + 1))
        return max(1, sum(size <= DEFAULT_MAX_SIZE for size in sizes) - 1)

    def _embedding(self, basepoint: bool, ranges: Ranges | None, n_jobs: int | None) -> Embedding:
        return Embedding(
            order=max(1, self._largest_order()),  # α may be chosen at order 1
            time=bool(self.time),
            basepoint=basepoint,
            lead_lag=bool(self.lead_lag),
            center=ranges.center if ranges else np.zeros(self.n_channels_in_),
            unit=ranges.unit if ranges else np.ones(self.n_channels_in_),
            n_jobs=n_jobs,
        )

    def _jobs(self, *, on_cluster: bool) -> int | None:
        """Dask already runs a task on every core."""
        return 1 if on_cluster and self.n_jobs is None else self.n_jobs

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
            n_jobs=self._jobs(on_cluster=is_dask(paths)),
        )
        coef = np.concatenate([np.asarray(self.intercept_)[None], self.coef_.T])
        predict = partial(_predict, embedding, coef)
        if is_dask(paths):
            return cluster.map_paths(predict, paths, coef.shape[1:])
        return predict(paths, 0)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model, atomically, to a JSON file that `sigfast.load` reads."""
        from .model_file import write_model  # which needs this class to read a file

        write_model(self, path)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.target_tags.multi_output = True
        # The score in question is on a table of unrelated columns, which is no sample of curves.
        tags.regressor_tags.poor_score = True
        return tags


@dataclass(frozen=True)
class _Candidate:
    embedding: Embedding
    fits: Fits
    choice: Choice

    @property
    def cv_error(self) -> float:
        return float(self.fits.cv_error[self.choice.order])


def _predict(embedding: Embedding, coef: Floats, paths: Paths, first_row: int) -> Floats:
    predictions = np.empty((len(paths), *coef.shape[1:]))
    for rows in slices(len(paths), rows_per_block(len(coef))):
        try:
            features = embedding(paths[rows])
        except ValueError:
            check_finite(paths[rows], first_row + rows.start)  # to name the path by its row in X
            raise
        # Not BLAS, whose rounding depends on how many threads it has.
        predictions[rows] = np.einsum("ij,j...->i...", features, coef)
    return predictions
