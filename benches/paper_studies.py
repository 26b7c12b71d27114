"""The paper's experiments, as functions from a seed to a training and a test set."""

from dataclasses import dataclass

import numpy as np
from sklearn.model_selection import KFold, TimeSeriesSplit

from sigfast import datasets

CHANNELS = (1, 3, 5, 7, 9, 11)
WINDOW = 168
TRAINING_WINDOWS = 6156


@dataclass(frozen=True)
class Split:
    X: np.ndarray
    y: np.ndarray
    X_test: np.ndarray
    y_test: np.ndarray
    cv: object  # how to validate within the training set

    @classmethod
    def of(cls, X, y, train, test, cv=None):
        return cls(X[train], y[train], X[test], y[test], cv or KFold(5))

    def error(self, predicted):
        return float(np.mean((self.y_test - predicted) ** 2))


def toy(n, seed):
    return datasets.make_signature_regression(n, random_state=seed)


def simulation(make, channels, seed):
    X, y = make(200, channels=channels, random_state=seed)
    return Split.of(X, y, slice(100), slice(100, None))


def shuffled(X, y, seed):
    rows = np.random.default_rng(seed).permutation(len(y))
    return Split.of(X, y, rows[:TRAINING_WINDOWS], rows[TRAINING_WINDOWS:])


def in_time_order(X, y):
    test = slice(TRAINING_WINDOWS + WINDOW, None)
    return Split.of(X, y, slice(TRAINING_WINDOWS), test, TimeSeriesSplit(5, gap=WINDOW))
