"""A trial on curves: learn from two thirds of them, drawn at random, and test on the others."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._messages import UserError, count
from ..._progress import on_terminal
from ..._tables.curves import Curves
from ..._tables.groups import Indices
from ..multiscale.classifier import MultiscaleClassifier
from ..multiscale.regressor import MultiscaleRegressor
from ..paper.regressor import SignatureRegressor
from .baselines import ridge_on_points
from .trial import LEAST_SAMPLES, TRAIN_SHARE, Trial


def try_curves(curves: Curves, *, multiscale: bool, clock: bool, notes: list[str]) -> Trial:
    """With `clock`, the paths' last channel is time."""
    assert curves.targets is not None
    known = np.flatnonzero(~np.isnan(curves.targets))
    if unknown := len(curves.targets) - len(known):
        notes.append(f"Left out {count(unknown, curves.noun)} whose target is missing.")
    paths, y = [curves.paths[i] for i in known], curves.targets[known]
    groups = None if curves.relatives is None else curves.relatives[known]
    if curves.classes is not None:
        y = np.array(curves.classes)[y.astype(np.intp)]
    train, test = _split(y, groups, curves.noun)

    def fitted(rows: Indices) -> Any:
        X = [paths[i] for i in rows]
        if not multiscale:
            return SignatureRegressor(time=not clock, verbose=on_terminal()).fit(X, y[rows])
        kind = MultiscaleRegressor if curves.classes is None else MultiscaleClassifier
        relatives = None if groups is None else groups[rows]
        return kind(verbose=on_terminal()).fit(X, y[rows], groups=relatives)

    tested = fitted(train)
    if curves.classes is None:
        baselines = {"mean": np.full(len(test), y[train].mean())}
    else:
        classes, sizes = np.unique(y[train], return_counts=True)
        baselines = {"majority": np.full(len(test), classes[sizes.argmax()])}
    readings = [path[:, :-1] for path in paths] if clock else paths
    return Trial(
        model=fitted(np.arange(len(y))),
        tested=tested,
        samples=len(y),
        train_samples=len(train),
        actual=y[test],
        predicted=tested.predict([paths[i] for i in test]),
        baselines=baselines | {"ridge": ridge_on_points(readings, y, train, test)},
    )


def _split(y: NDArray[Any], groups: Indices | None, noun: str) -> tuple[Indices, Indices]:
    """Curves of one group stay together, and each class is shared out alike."""
    _, firsts, units = np.unique(
        np.arange(len(y)) if groups is None else groups, return_index=True, return_inverse=True
    )
    if len(firsts) < LEAST_SAMPLES:
        raise UserError(
            f"only {count(len(firsts), noun if groups is None else 'group')} with a target: it "
            f"takes {LEAST_SAMPLES} to train and test. To continue a series, use `sigfast forecast`"
        )
    # The legacy generator's stream is frozen, so a file always gets the same split.
    shuffled = np.random.RandomState(0).permutation(len(firsts))
    strata = [shuffled]
    if y.dtype.kind != "f":
        classes = np.unique(y)
        if not 1 < len(classes) <= len(firsts) / 2:
            raise UserError(
                f"the target has {count(len(classes), 'different value')} in "
                f"{count(len(y), noun)}: a classifier needs two classes at least, and several "
                "samples of each"
            )
        strata = [shuffled[y[firsts][shuffled] == name] for name in classes]
    chosen = [stratum[: max(int(TRAIN_SHARE * len(stratum)), 1)] for stratum in strata]
    is_train = np.isin(units, np.concatenate(chosen))
    return np.flatnonzero(is_train), np.flatnonzero(~is_train)
