"""Ridge on the readings as they are: what a model must beat to be worth its signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import Ridge, RidgeClassifierCV, RidgeCV

from ..._tables.groups import Indices
from ..._tables.recording import Floats

_RIDGE_STRENGTHS = np.logspace(-6, 2, 17)  # per sample, on standardised readings
_MOST_COLUMNS = 2000


def ridge_on_windows(
    train: Floats, y: Floats, folds: list[tuple[Indices, Indices]], test: Floats
) -> Floats:
    """Ridge on the window's readings as they are, its strength chosen on the model's own folds."""
    train, test = _standardised(train, test)

    def forecasts(rows: Indices, strengths: Floats, new: Floats) -> Floats:
        # One target per strength lets scikit-learn form the Gram matrix once for them all.
        targets = np.tile(y[rows, None], len(strengths))
        predicted: Floats = Ridge(strengths * len(rows)).fit(train[rows], targets).predict(new)
        return predicted.reshape(len(new), -1)

    errors = sum(
        ((forecasts(rows, _RIDGE_STRENGTHS, train[later]) - y[later, None]) ** 2).sum(axis=0)
        for rows, later in folds
    )
    return forecasts(np.arange(len(y)), _RIDGE_STRENGTHS[[np.argmin(errors)]], test)[:, 0]


def ridge_on_points(
    paths: list[Floats], y: NDArray[Any], train: Indices, test: Indices
) -> NDArray[Any]:
    """Ridge on each path's points, its strength chosen by leaving one out. `y` may be classes.

    Paths of unequal lengths are first stretched to the median length. Where paths are both many
    and long, their points are thinned, or the baseline would cost more than the model.
    """
    length = int(np.median([len(paths[i]) for i in train]))
    if len(train) > _MOST_COLUMNS:
        length = min(length, max(_MOST_COLUMNS // paths[0].shape[1], 2))
    known, new = _standardised(
        *(np.stack([_resampled(paths[i], length) for i in rows]) for rows in (train, test))
    )
    ridge = RidgeCV if y.dtype.kind == "f" else RidgeClassifierCV
    # Spectra are so nearly collinear that they want far less than a series does.
    strengths = np.append(_RIDGE_STRENGTHS[:4] / 100, _RIDGE_STRENGTHS) * len(train)
    predicted: NDArray[Any] = ridge(strengths).fit(known, y[train]).predict(new)
    return predicted


def _resampled(path: Floats, length: int) -> Floats:
    if len(path) == length:
        return path
    places = np.linspace(0, len(path) - 1, length)
    return np.column_stack([np.interp(places, np.arange(len(path)), values) for values in path.T])


def _standardised(train: Floats, test: Floats) -> list[Floats]:
    """A row per path, with each channel on the scale that it has in `train`."""
    centre, spread = train.mean(axis=(0, 1), dtype=np.float64), train.std(axis=(0, 1))
    spread[spread <= 1e-12 * np.abs(centre)] = np.inf  # A constant channel says nothing.
    return [((x - centre) / spread).reshape(len(x), -1) for x in (train, test)]
