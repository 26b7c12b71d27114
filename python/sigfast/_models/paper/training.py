"""All that surrounds the algorithm: the checked data, and a run for each choice of basepoint."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Any, Self

import numpy as np

from ..._learning import cluster
from ..._learning.blocks import TICKS_PER_PASS, Sample
from ..._learning.census import Census, Ranges, take_census
from ..._learning.inputs import check_paths
from ..._learning.keys import in_path_order
from ..._learning.paths import precision
from ..._learning.targets import Splits, check_splits, check_targets, check_weights
from ..._learning.threads import Tick, side_by_side
from ..._progress import progress_bar
from ..._transforms import thread_count
from .embedding import Embedding, letter_count
from .nested_fits import Fits, Problem, passes
from .slope_heuristic import Choice
from .word_scaling import word_scaling

DEFAULT_MAX_ORDER = 10
DEFAULT_MAX_SIZE = 2000


@dataclass(frozen=True)
class Candidate:
    """What one run of the algorithm found."""

    embedding: Embedding
    fits: Fits
    choice: Choice

    def cv_error(self) -> float:
        return float(self.fits.cv_error[self.choice.order])


@dataclass(frozen=True)
class Training:
    """The rows that a `SignatureRegressor` is being fitted on."""

    model: Any
    sample: Sample
    census: Census
    splits: Splits | None
    ranges: Ranges | None  # None without `scale`
    precision: float
    flat: bool  # whether y is 1-D

    @classmethod
    def of(cls, model: Any, X: Any, y: Any, sample_weight: Any, groups: Any) -> Self:
        """Check the arguments of `fit`, and note the layout of X on the model."""
        paths = check_paths(model, X, fitting=True, y=y)
        y, sample_weight, groups = in_path_order(X, y, sample_weight, groups)
        y = check_targets(model, y, len(paths))
        sample = Sample.of(paths, y, check_weights(sample_weight, len(paths)))
        census = take_census(sample)
        splits = check_splits(model.cv, y, groups)
        ranges = census.ranges if model.scale else None
        return cls(model, sample, census, splits, ranges, precision(paths), flat=y.ndim == 1)

    def for_each_basepoint(
        self, algorithm: Callable[[Embedding, Problem, Tick], Candidate]
    ) -> list[Candidate]:
        """Run the algorithm with each basepoint to be tried, side by side where there are cores."""
        model, rows = self.model, len(self.sample)
        basepoints = [False, True] if model.basepoint == "auto" else [bool(model.basepoint)]
        embeddings = [self._embedding(basepoint) for basepoint in basepoints]
        embeddings[0].check_room(rows)
        jobs = [partial(algorithm, each, self._problem(each)) for each in embeddings]

        size = embeddings[0].sizes[self._largest_order()]
        cores = thread_count(model.n_jobs) if self.sample.in_memory else 1
        sums = len(jobs) * passes(self.splits) * (2 if model.alpha == "order1" else 1)
        with progress_bar(sums * TICKS_PER_PASS, "Fitting", bool(model.verbose)) as bar:
            return side_by_side(jobs, cores, rows * size * min(rows, size), bar.update)

    def signatures(self, embedding: Embedding, problem: Problem, tick: Tick) -> Sample:
        return self.sample.embedded(embedding, embedding.sizes[-1], problem.scratch, tick)

    def _largest_order(self) -> int:
        model = self.model
        if not isinstance(model.order, str):
            return int(model.order)
        if model.max_order is not None:
            return int(model.max_order)
        letters = letter_count(model.n_channels_in_, time=model.time, lead_lag=model.lead_lag)
        sizes = accumulate(letters**m for m in range(DEFAULT_MAX_ORDER + 1))
        return max(1, sum(size <= DEFAULT_MAX_SIZE for size in sizes) - 1)

    def _embedding(self, basepoint: bool) -> Embedding:
        model, ranges = self.model, self.ranges
        return Embedding(
            order=max(1, self._largest_order()),  # α may be chosen at order 1
            time=bool(model.time),
            basepoint=basepoint,
            lead_lag=bool(model.lead_lag),
            center=ranges.center if ranges else np.zeros(model.n_channels_in_),
            unit=ranges.unit if ranges else np.ones(model.n_channels_in_),
            n_jobs=model.n_jobs if self.sample.in_memory else cluster.task_jobs(model.n_jobs),
        )

    def _problem(self, embedding: Embedding) -> Problem:
        sample, ranges = self.sample, self.ranges
        return Problem(
            sizes=embedding.sizes[: self._largest_order() + 1],
            fit_intercept=bool(self.model.fit_intercept),
            scaling=word_scaling(sample, embedding, ranges, self.precision) if ranges else None,
            target_weights=self.census.target_weights(alike=bool(self.model.scale)),
            splits=self.splits,
            merge_copies=self.census.copies_merged(len(sample)),
        )
