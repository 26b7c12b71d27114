"""Checks on what comes with the paths: their targets, their weights and their splits."""

from typing import Any

import numpy as np
from narwhals.dependencies import get_pandas
from numpy.typing import NDArray
from sklearn.model_selection import check_cv

from .._transforms import is_dask
from .caller import warn
from .inputs import real_array, unmasked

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


def check_splits(cv: Any, y: Any, groups: Any, *, labels: bool = False) -> Splits | None:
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
    groups = None if groups is None else np.asarray(unmasked(groups, "groups"))
    splitter = check_cv(cv, y if labels else None, classifier=labels)
    try:
        splits = [
            (rows[np.asarray(train)], rows[np.asarray(test)])
            for train, test in splitter.split(rows[:, None], y, groups)
        ]
    except IndexError as error:
        raise ValueError(f"cv must give indices of the {len(rows)} samples: {error}") from None
    if not splits or not all(side.size for split in splits for side in split):
        raise ValueError("cv must give at least one split, with samples on both sides of each")
    return splits


def cv_entry(cv: Any) -> Any:
    """`cv` for a model file. Restoring a splitter would mean running code that the file names."""
    if isinstance(cv, int | np.integer | str | None):
        return cv
    return repr(cv) if hasattr(cv, "split") else "a list of splits"


def check_groups(groups: Any, n: int) -> NDArray[np.intp] | None:
    """Each sample's group as a number from 0, or None."""
    if groups is None:
        return None
    if np.shape(groups) != (n,):
        raise ValueError(f"groups must have shape ({n},), like X; got {np.shape(groups)}")
    return codes_of(np.asarray(unmasked(groups, "groups")), "groups")[1]


def codes_of(labels: NDArray[Any], name: str) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The distinct labels in order, and each label's place among them."""
    if labels.dtype.kind == "O":
        pandas = get_pandas()
        missing = pandas.isna(labels) if pandas else [v is None or v != v for v in labels]
    else:
        missing = ~np.isfinite(labels) if labels.dtype.kind in "fmM" else []
    if np.any(missing):
        raise ValueError(
            f"{name} is missing, NaN or infinity at sample {np.argmax(missing)}; "
            "mend or drop that sample"
        )
    try:
        distinct, codes = np.unique(labels, return_inverse=True)
    except TypeError:
        kinds = " and ".join(sorted({type(label).__name__ for label in labels}))
        raise ValueError(f"{name} mixes {kinds}; make them all text, or all numbers") from None
    return distinct, codes
