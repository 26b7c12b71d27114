"""Checks on what comes with the paths: their targets, their weights and their splits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import check_cv

from .._transforms import is_dask
from .caller import warn
from .inputs import real_array

Splits = list[tuple[NDArray[np.intp], NDArray[np.intp]]]


def check_targets(estimator: Any, y: Any, n: int) -> Any:
    """y as a real array of shape `(n,)` or `(n, targets)`."""
    if y is None:
        name = type(estimator).__name__
        raise ValueError(f"{name} requires y to be passed, but the target y is None")
    try:
        y = real_array(y, "y")
    except ValueError as error:
        if not _is_text(y):
            raise
        advice = "To predict class labels, use sigfast.MultiscaleClassifier"
        raise ValueError(f"{error}. {advice}") from None
    if y.ndim not in (1, 2) or 0 in y.shape[1:]:
        raise ValueError(f"y must have shape (n,) or (n, targets), got {y.shape}")
    if len(y) != n:
        raise ValueError(
            f"X and y have inconsistent numbers of samples: {n} paths but {len(y)} targets"
        )
    return y


def _is_text(y: Any) -> bool:
    return not is_dask(y) and any(isinstance(value, str | bytes) for value in np.ravel(y))


def check_weights(sample_weight: Any, n: int) -> Any:
    """The weights as a real array of shape `(n,)`, or None."""
    if sample_weight is None:
        return None
    weights = real_array(sample_weight, "sample_weight")
    if weights.ndim == 0:
        return np.full(n, float(weights))
    if weights.shape != (n,):
        raise ValueError(f"sample_weight must have shape ({n},), like X; got {weights.shape}")
    return weights


def check_splits(cv: Any, y: Any, groups: Any) -> Splits | None:
    """The rows on each side of each split, drawn once; None for leave-one-out."""
    if cv is None:
        if groups is not None:
            warn(
                "groups is ignored with cv=None, which leaves out one row at a time; "
                "pass a splitter that uses it, such as cv=GroupKFold(5)"
            )
        return None
    if isinstance(cv, str):
        raise ValueError(
            f"cv must be None, a number of folds, a splitter or a list of splits, got {cv!r}. "
            "(A model file keeps only a description of a splitter: set cv again to refit.)"
        )
    rows = np.arange(len(y))
    groups = None if groups is None else np.asarray(groups)
    try:
        splits = [
            (rows[np.asarray(train)], rows[np.asarray(test)])
            for train, test in check_cv(cv).split(rows[:, None], y, groups)
        ]
    except IndexError as error:
        raise ValueError(f"cv must give indices of the {len(rows)} samples: {error}") from None
    if not splits or not all(side.size for split in splits for side in split):
        raise ValueError("cv must give at least one split, with samples on both sides of each")
    return splits
