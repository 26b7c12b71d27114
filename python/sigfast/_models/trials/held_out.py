"""The honest score: a model and its baselines, fitted on some samples and tested on others."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ..._messages import UserError, count, quoted
from ..._progress import on_terminal
from ..._tables.groups import Indices
from ..._tables.recording import Floats, Recording
from ..._tables.windows import check_windows, label_name, row_labels, warn_of_gaps, window_paths
from ..paper.regressor import SignatureRegressor
from .baselines import ridge_on_windows

_TRAIN_SHARE = 0.67
_LEAST_SAMPLES = 9
_FOLDS = 5


@dataclass(frozen=True)
class Trial:
    """The test, and the model that was then fitted on everything."""

    model: SignatureRegressor
    tested_order: int
    samples: int
    train_samples: int
    label_name: str
    labels: pl.Series | None  # the time of each forecast
    actual: Floats
    predicted: Floats
    baselines: dict[str, Floats]

    def error(self, predicted: Floats) -> float:
        return float(np.mean((predicted - self.actual) ** 2))


def try_forecasts(
    recording: Recording, window: int, horizon: int, step: int, notes: list[str]
) -> Trial:
    """Learn from the earlier windows, and test on later ones that share no row with them."""
    target, clock = recording.readings.target, recording.needs_clock
    assert target is not None
    check_windows(recording, window, notes)
    span = window + horizon  # A sample's rows, from its first reading to its target.
    known = target.to_numpy()
    starts = np.arange(0, recording.length - span + 1, step)
    has_target = ~np.isnan(known[starts + span - 1])
    if not has_target.all():
        notes.append(
            f"Left out {count(int((~has_target).sum()), 'window')} whose target is missing."
        )
    starts = starts[has_target]
    cut, resume = _forward_split(starts, span)
    warn_of_gaps(recording, starts, span, notes)

    (series,) = recording.paths(clock=clock)
    X, y = window_paths(series, starts, window, clock=clock), known[starts + span - 1]
    folds = _forward_folds(starts[:cut], span, notes)
    tested = _regressor(clock, order="cv", cv=folds).fit(X[:cut], y[:cut])
    mean = y[:cut].mean()
    readings = X[:, :, : len(recording.readings.channels)]
    return Trial(
        model=_regressor(clock, order="cv", cv=_forward_folds(starts, span, notes)).fit(X, y),
        tested_order=tested.order_,
        samples=len(y),
        train_samples=cut,
        label_name=label_name(recording),
        labels=row_labels(recording, starts[resume:] + span - 1),
        actual=y[resume:],
        predicted=tested.predict(X[resume:]),
        baselines={
            "mean": np.full(len(y) - resume, mean),
            "last_value": target.forward_fill().to_numpy()[starts[resume:] + window - 1],
            "ridge": ridge_on_windows(readings[:cut], y[:cut], folds, readings[resume:]),
        },
    )


def try_groups(recording: Recording, notes: list[str]) -> Trial:
    """Learn from two thirds of the groups, drawn at random, and test on the others."""
    y = _group_targets(recording)
    if (unknown := np.isnan(y)).any():
        notes.append(f"Left out {count(int(unknown.sum()), 'group')} whose target is missing.")
    labelled = np.flatnonzero(~unknown)
    if len(labelled) < _LEAST_SAMPLES:
        raise UserError(
            f"only {count(len(labelled), 'group')} with a target: it takes {_LEAST_SAMPLES} to "
            "train and test. To forecast along one series, use --window instead of --by"
        )
    clock = recording.needs_clock
    paths = recording.paths(clock=clock)
    # The legacy generator's stream is frozen, so a file always gets the same split.
    shuffled = np.random.RandomState(0).permutation(labelled)
    train, test = map(np.sort, np.split(shuffled, [int(_TRAIN_SHARE * len(labelled))]))
    tested = _regressor(clock).fit([paths[i] for i in train], y[train])
    return Trial(
        model=_regressor(clock).fit([paths[i] for i in labelled], y[labelled]),
        tested_order=tested.order_,
        samples=len(labelled),
        train_samples=len(train),
        label_name=label_name(recording),
        labels=None,
        actual=y[test],
        predicted=tested.predict([paths[i] for i in test]),
        baselines={"mean": np.full(len(test), y[train].mean())},
    )


def _regressor(clock: bool, **settings: Any) -> SignatureRegressor:
    return SignatureRegressor(time=not clock, verbose=on_terminal(), **settings)


def _group_targets(recording: Recording) -> Floats:
    target, starts = recording.readings.target, recording.groups.starts
    assert target is not None
    low: Floats = np.fmin.reduceat(target.to_numpy(), starts)
    high = np.fmax.reduceat(target.to_numpy(), starts)
    if (low < high).any():
        group = (low < high).argmax()
        name = quoted(recording.readings.names.target)
        raise UserError(
            f"with --by the target is one value per group, but {name} runs from "
            f"{low[group]:g} to {high[group]:g} for {recording.group_name(starts[group])}. "
            "Give each group one value, or forecast one series, in a file of its own, with --window"
        )
    return low


def _forward_split(starts: Indices, span: int) -> tuple[int, int]:
    """Where training stops and testing resumes, so that no row serves both."""
    cuts = np.arange(1, len(starts) + 1)
    resumes = np.searchsorted(starts, starts + span)
    tests = len(starts) - resumes
    possible = (tests > 0) & (cuts <= _TRAIN_SHARE * (cuts + tests))
    best = np.flatnonzero(possible)[-1:]
    if not best.size or cuts[best[0]] + tests[best[0]] < _LEAST_SAMPLES or cuts[best[0]] < 6:
        raise UserError(
            f"too few rows: {count(len(starts), 'window')} with a target cannot give training, "
            "a gap of one window, and a test. Use a shorter --window, or a longer file"
        )
    return int(cuts[best[0]]), int(resumes[best[0]])


def _forward_folds(starts: Indices, span: int, notes: list[str]) -> list[tuple[Indices, Indices]]:
    """Folds that validate on later samples than they train on, with the test's gap between."""
    folds = []
    for validation in np.array_split(np.arange(len(starts)), _FOLDS + 1)[1:]:
        train = np.flatnonzero(starts <= starts[validation[0]] - span)
        if len(train) >= max(len(validation) // 2, 3):
            folds.append((train, validation))
    if folds:
        return folds
    notes.append(
        "The file is short for this window, so the order was chosen with a smaller gap between "
        "training and validation. The test keeps its whole gap."
    )
    return _forward_folds(starts, span // 2, [])
