"""The algorithm: fit every member, validate it, and weigh them by their held-out predictions."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import check_random_state

from ..._learning.blocks import Sample
from ..._learning.census import take_census
from ..._learning.extent import Extent
from ..._learning.overlap import warn_if_overlapping
from ..._learning.parameters import check_running
from ..._learning.paths import Floats, Paths, precision
from ..._learning.stacking import stack_weights
from ..._learning.targets import Splits
from ..._progress import progress_bar
from ..._transforms import thread_count
from .candidates import Candidate, Data, Tested, fit_in_memory
from .catalogue import catalogue
from .ensemble import Ensemble, Member
from .pooling import Pooled
from .rows import survey
from .streaming import HELD, fit_streamed

EXAMPLES = 32  # paths, whose windows set the thresholds of the pooled members
PULL = 3.0  # towards equal weights; it fades with the noise in the errors, as 1 / √rows
SHARPNESS = 4
POOLED_MERIT = 4
PARTS, FEW = 10, 200
LEAST_WEIGHT = 0.005  # a lighter member is not worth computing again

Table = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Fit:
    ensemble: Ensemble
    table: Table  # a row for each member that was tried
    extent: Extent
    held_out: Floats  # the ensemble's predictions for `tested`
    tested: Tested


def fit_ensemble(
    model: Any,
    paths: Paths,
    y: Any,
    weights: Any,
    groups: Any,
    splits: Splits | None,
    *,
    for_labels: bool,
) -> Fit:
    """`y` holds the targets, or a column of 0 and 1 for each class."""
    check_running(model)
    rng = _generator(model.random_state)

    # 1. Standard units for the paths and the targets, and one row for each distinct sample.
    sample = Sample.of(paths, y, weights)
    ranges = take_census(sample).ranges
    grid, rows = survey(sample, ranges, precision(paths), groups, splits, rng)
    if groups is None and splits is None:
        warn_if_overlapping(paths)
    low, span = rows.y.min(axis=0), np.ptp(rows.y, axis=0)
    scaled = (rows.y - low) / np.where(span > 0, span, 1)
    data = Data(paths, scaled, grid, rows, for_labels, thread_count(model.n_jobs))

    # 2. Each member's ridge fit, and its predictions for rows that it has not seen.
    examples = data.curves(np.arange(min(EXAMPLES, len(rows))))
    plans = catalogue(examples, for_labels, rng) if span.any() else []
    with progress_bar(len(plans), "Fitting", bool(model.verbose)) as bar:
        fit_members = fit_in_memory if len(rows) <= HELD else fit_streamed
        candidates, tested = fit_members(data, plans, bar.update) if plans else ([], None)
    if not candidates or tested is None:  # Nothing varies, so the mean is all there is to say.
        mean, tested = np.average(rows.y, 0, rows.weights), Tested(rows.y, rows.weights)
        mean = np.where(span > 0, mean, low)
        table = _table([], np.empty(0), np.empty(0))
        return Fit(Ensemble(grid, (), mean, span), table, ranges.extent, mean + 0 * rows.y, tested)

    # 3. The members' weights, for each target.
    residuals = np.stack([candidate.held_out - tested.y for candidate in candidates])
    errors = np.tensordot(residuals**2, tested.weights / tested.weights.sum(), axes=(1, 0))
    shares = _by_merit(candidates, errors) if for_labels else _stacked(residuals, tested.weights)
    shares[shares < LEAST_WEIGHT] = 0
    shares /= shares.sum(axis=0)

    members = tuple(
        Member(candidate.features, candidate.coef, candidate.intercept, share)
        for candidate, share in zip(candidates, shares, strict=True)
        if share.any()
    )
    # 4. The mean's own held-out errors. A stack fits the noise of few rows, so hold it out too.
    missed = np.einsum("mit,mt->it", residuals, shares)
    for part in range(PARTS) if not for_labels and 2 < len(missed) < FEW else ():
        out = np.arange(len(missed)) % PARTS == part
        without = _stacked(residuals[:, ~out], tested.weights[~out])
        missed[out] = np.einsum("mit,mt->it", residuals[:, out], without)
    truth = low + span * tested.y
    return Fit(
        Ensemble(grid, members, low, span),
        _table(candidates, (errors * span**2).mean(axis=1), shares.mean(axis=1)),
        ranges.extent,
        truth + span * missed,
        replace(tested, y=truth),
    )


def _generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(check_random_state(random_state).randint(1 << 31))


def _stacked(residuals: Floats, weights: Floats) -> Floats:
    """For each target, the weights under which the members' errors cancel best."""
    by_target = np.moveaxis(residuals, 2, 0)
    pull = PULL / np.sqrt(len(weights))
    return np.column_stack([stack_weights(r * weights @ r.T, pull) for r in by_target])


def _by_merit(candidates: list[Candidate], errors: Floats) -> Floats:
    """The same weights for all classes, which fall steeply with a member's error.

    A stack would minimise the squared error of the scores, which is a poor guide to the labels.
    The pooled members count for more, or the many others, which err alike, would outvote them.
    """
    total = errors.sum(axis=1, keepdims=True) + 1e-12
    merit = (total.min() / total) ** SHARPNESS
    merit[[isinstance(each.features.view, Pooled) for each in candidates]] *= POOLED_MERIT
    return np.repeat(merit / merit.sum(), errors.shape[1], axis=1)


def _table(candidates: list[Candidate], errors: Floats, weights: Floats) -> Table:
    return {
        "name": np.array([candidate.features.name for candidate in candidates], dtype=str),
        "size": np.array([candidate.features.size for candidate in candidates], dtype=np.int64),
        "alpha": np.array([candidate.alpha for candidate in candidates]),
        "cv_error": errors,
        "weight": weights,
    }
