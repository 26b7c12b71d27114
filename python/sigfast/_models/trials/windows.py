"""A trial along one series: learn from its earlier windows, and test on later ones."""

import numpy as np

from ..._messages import UserError, count
from ..._progress import on_terminal
from ..._tables.groups import Indices
from ..._tables.recording import Recording
from ..._tables.windows import check_windows, row_labels, warn_of_gaps, window_paths
from ..paper.regressor import SignatureRegressor
from .baselines import ridge_on_windows
from .trial import LEAST_SAMPLES, TRAIN_SHARE, Trial

_FOLDS = 5


def try_windows(
    recording: Recording, window: int, horizon: int, step: int, notes: list[str]
) -> Trial:
    """No row serves both training and test."""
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
    tested = _regressor(clock, folds).fit(X[:cut], y[:cut])
    mean = y[:cut].mean()
    readings = X[:, :, : len(recording.readings.channels)]
    return Trial(
        model=_regressor(clock, _forward_folds(starts, span, notes)).fit(X, y),
        tested=tested,
        samples=len(y),
        train_samples=cut,
        times=row_labels(recording, starts[resume:] + span - 1),
        actual=y[resume:],
        predicted=tested.predict(X[resume:]),
        baselines={
            "mean": np.full(len(y) - resume, mean),
            "last_value": target.forward_fill().to_numpy()[starts[resume:] + window - 1],
            "ridge": ridge_on_windows(readings[:cut], y[:cut], folds, readings[resume:]),
        },
    )


def _regressor(clock: bool, folds: list[tuple[Indices, Indices]]) -> SignatureRegressor:
    return SignatureRegressor(order="cv", cv=folds, time=not clock, verbose=on_terminal())


def _forward_split(starts: Indices, span: int) -> tuple[int, int]:
    """Where training stops and testing resumes, so that no row serves both."""
    cuts = np.arange(1, len(starts) + 1)
    resumes = np.searchsorted(starts, starts + span)
    tests = len(starts) - resumes
    possible = (tests > 0) & (cuts <= TRAIN_SHARE * (cuts + tests))
    best = np.flatnonzero(possible)[-1:]
    if not best.size or cuts[best[0]] + tests[best[0]] < LEAST_SAMPLES or cuts[best[0]] < 6:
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
