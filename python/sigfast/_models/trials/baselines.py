"""Ridge on the readings as they are: what a model must beat to be worth its signatures."""

import numpy as np
from sklearn.linear_model import Ridge

from ..._tables.groups import Indices
from ..._tables.recording import Floats

_RIDGE_STRENGTHS = np.logspace(-6, 2, 17)  # per sample, on standardised readings


def ridge_on_windows(
    train: Floats, y: Floats, folds: list[tuple[Indices, Indices]], test: Floats
) -> Floats:
    """Ridge on the window's readings as they are, its strength chosen on the model's own folds."""
    centre, spread = train.mean(axis=(0, 1)), train.std(axis=(0, 1))
    spread[spread <= 1e-12 * np.abs(centre)] = np.inf  # A constant channel says nothing.
    train, test = (((x - centre) / spread).reshape(len(x), -1) for x in (train, test))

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
