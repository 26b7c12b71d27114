"""The methods that are compared. Each takes a Split, and returns its test predictions.

The functional baselines take their bases, smoothing and components from scikit-fda. A functional
linear model whose coefficient lies in the curves' own basis is least squares on their coordinates,
so the curves are projected once for each basis, not once for each fold.
"""

import numpy as np
from skfda import FDataGrid
from skfda.preprocessing.dim_reduction import FPCA
from skfda.representation.basis import BSplineBasis, FourierBasis, VectorValuedBasis
from sklearn.linear_model import LinearRegression, RidgeCV
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sigfast import SignatureRegressor


def signature_settings(split):
    """Rows in time order must be validated in time order; otherwise the defaults stand."""
    return {"order": "cv", "cv": split.cv} if isinstance(split.cv, TimeSeriesSplit) else {}


def defaults(split):
    model = SignatureRegressor(**signature_settings(split))
    return model.fit(split.X, split.y).predict(split.X_test)


def paper(split, **settings):
    model = SignatureRegressor.paper(**(settings or {"order": "cv", "cv": split.cv}))
    return model.fit(split.X, split.y).predict(split.X_test)


def b_splines(split):
    return on_best_basis(split, [BSplineBasis(n_basis=size) for size in range(4, 15)])


def fourier(split):
    """Sines and cosines come in pairs, so scikit-fda rounds 4 to 14 functions up to odd counts."""
    return on_best_basis(split, [FourierBasis(n_basis=size) for size in range(5, 16, 2)])


def components(split):
    basis = VectorValuedBasis([BSplineBasis(n_basis=7)] * split.X.shape[2])
    curves = smoothed(split.X, basis)
    errors = np.zeros(6)
    for train, test in split.cv.split(split.y):
        scores = FPCA(6).fit(curves[train]).transform(curves)
        errors += [fold_error(scores[:, :count], split.y, train, test) for count in range(1, 7)]
    best = FPCA(int(np.argmin(errors)) + 1).fit(curves)
    fit = LinearRegression().fit(best.transform(curves), split.y)
    return fit.predict(best.transform(smoothed(split.X_test, basis)))


def neighbours(split):
    """On an even grid, the L² distance between curves is the Euclidean one between their points."""
    search = GridSearchCV(
        KNeighborsRegressor(algorithm="brute"),
        {"n_neighbors": range(1, 10)},
        cv=split.cv,
        scoring="neg_mean_squared_error",
    )
    return search.fit(flat(split.X), split.y).predict(flat(split.X_test))


def raw_ridge(split):
    model = make_pipeline(StandardScaler(), RidgeCV(np.logspace(-3, 5, 9)))
    return model.fit(flat(split.X), split.y).predict(flat(split.X_test))


def mean(split):
    return np.full(len(split.y_test), split.y.mean())


METHODS = {
    "defaults": defaults,
    "paper()": paper,
    "B-spline": b_splines,
    "Fourier": fourier,
    "components": components,
    "neighbours": neighbours,
    "raw ridge": raw_ridge,
    "mean": mean,
}


def on_best_basis(split, bases):
    def coordinates(X, basis):
        channels = X.transpose(0, 2, 1).reshape(-1, X.shape[1])
        return smoothed(channels, basis).coefficients.reshape(len(X), -1)

    def validation_error(basis):
        own = coordinates(split.X, basis)
        return sum(fold_error(own, split.y, *fold) for fold in split.cv.split(split.y))

    best = min(bases, key=validation_error)
    fit = LinearRegression().fit(coordinates(split.X, best), split.y)
    return fit.predict(coordinates(split.X_test, best))


def smoothed(X, basis):
    return FDataGrid(X, np.linspace(0, 1, X.shape[1])).to_basis(basis)


def fold_error(features, y, train, test):
    fit = LinearRegression().fit(features[train], y[train])
    return np.mean((y[test] - fit.predict(features[test])) ** 2)


def flat(X):
    return X.reshape(len(X), -1)
