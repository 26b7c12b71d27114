"""Every order's numbers, against scikit-learn, an SVD, and arithmetic of 150 digits."""

from decimal import Decimal, localcontext
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge, RidgeCV
from sklearn.model_selection import GroupKFold, KFold, LeaveOneOut, TimeSeriesSplit

from sigfast import SignatureRegressor, datasets, signature, words
from sigfast._learning import ridge
from sigfast._models.paper.nested_fits import ALPHAS

pytestmark = pytest.mark.filterwarnings("ignore:(The largest order|The slope heuristic)")


def columns(X, order, *, scale, intercept, weights=None, train=slice(None), basepoint=False):
    """The design matrix as the manual describes it."""
    weights = np.ones(len(X)) if weights is None else weights
    center = np.average(X.mean(axis=1), axis=0, weights=weights) if scale else 0
    S = signature(X - center, order, time=True, basepoint=basepoint)
    if scale:
        d = X.shape[2] + 1
        mean = np.average(S[train], axis=0, weights=weights[train])
        std = np.sqrt(np.average((S[train] - mean) ** 2, axis=0, weights=weights[train]))
        levels = np.array([len(word) for word in words(d, order)])
        S = S / np.where(std > 1e-12, std, np.inf) / d ** (levels / 2)
    return np.column_stack([np.full(len(X), 0.0 if intercept else 1.0), S])


def held_out_error(design, y, weights, alpha, intercept, splits):
    total = weight = 0
    for train, test in splits:
        Z = design(train)
        fit = Ridge(alpha, fit_intercept=intercept, solver="svd")
        fit.fit(Z[train], y[train], sample_weight=weights[train])
        total += weights[test] @ (y[test] - fit.predict(Z[test])) ** 2
        weight += weights[test].sum()
    return total / weight


# With 30 rows, orders 0 to 2 are solved in the primal form and orders 3 and 4 in the dual.
@pytest.mark.parametrize("alpha", [0.7, "auto", "order1"])
@pytest.mark.parametrize("scale", [False, True])
@pytest.mark.parametrize("intercept", [False, True])
def test_losses_predictions_and_leave_one_out_match_refitting(walks, alpha, scale, intercept):
    X, y = (part[:30] for part in walks)
    weights = np.random.default_rng(1).uniform(0.2, 3, 30)
    settings = {"alpha": alpha, "scale": scale, "fit_intercept": intercept, "basepoint": True}
    for order in range(5):
        model = SignatureRegressor(order, **settings).fit(X, y, weights)
        Z = columns(X, order, scale=scale, intercept=intercept, weights=weights, basepoint=True)
        reference = Ridge(model.alpha_, fit_intercept=intercept, solver="svd").fit(Z, y, weights)
        assert_allclose(model.predict(X), reference.predict(Z), rtol=1e-6)
        loss = np.average((y - reference.predict(Z)) ** 2, weights=weights)
        assert model.selection_["loss"][-1] == pytest.approx(loss, rel=1e-6)
        splits = LeaveOneOut().split(X)
        error = held_out_error(lambda _, Z=Z: Z, y, weights, model.alpha_, intercept, splits)
        assert model.selection_["cv_error"][-1] == pytest.approx(error, rel=1e-6)


def test_each_order_gets_the_alpha_that_ridge_cv_picks(walks):
    X, y = walks
    table = SignatureRegressor(5, basepoint=False).fit(X, y).selection_
    for order in range(1, 6):
        reference = RidgeCV(80 * ALPHAS).fit(columns(X, order, scale=True, intercept=True), y)
        assert table["alpha"][order] / 80 == pytest.approx(reference.alpha_ / 80, abs=1e-7)
        assert table["cv_error"][order] == pytest.approx(-reference.best_score_)


def test_the_paper_takes_one_alpha_from_order_1(walks):
    X, y = walks
    table = SignatureRegressor.paper(order=3).fit(X, y).selection_
    assert len(set(table["alpha"])) == 1
    S = signature(X, 1, time=True, scalar_term=True)
    finest = RidgeCV(np.logspace(-6, 4, 300), fit_intercept=False).fit(S, y)
    assert table["cv_error"][1] == pytest.approx(-finest.best_score_, rel=1e-3)


@pytest.mark.parametrize("cv", [KFold(3), GroupKFold(4), TimeSeriesSplit(3, gap=5)])
@pytest.mark.parametrize("scale", [False, True])
def test_a_splitter_validates_as_refitting_on_each_fold_does(walks, cv, scale):
    X, y = walks
    weights = np.random.default_rng(1).uniform(0.2, 3, 80)
    groups = np.arange(80) % 7 if isinstance(cv, GroupKFold) else None
    model = SignatureRegressor("cv", max_order=4, cv=cv, scale=scale, basepoint=False)
    table = model.fit(X, y, weights, groups).selection_
    for order, alpha in enumerate(table["alpha"]):

        def design(train, order=order):
            return columns(X, order, scale=scale, intercept=True, weights=weights, train=train)

        expected = held_out_error(design, y, weights, alpha, True, cv.split(X, y, groups))
        assert table["cv_error"][order] == pytest.approx(expected, rel=1e-6)
    assert model.order_ == np.argmin(table["cv_error"])


@pytest.mark.parametrize("rows", [8, 30])
def test_all_four_solvers_give_the_share_of_noise_that_the_hat_matrix_absorbs(rows):
    rng = np.random.default_rng(0)
    x, y, scales = rng.normal(size=(rows, 12)), rng.normal(size=(rows, 1)), rng.uniform(1, 2, 12)
    z, alphas = x * scales, np.array([0.1, 20.0])
    hats = [z @ np.linalg.solve(z.T @ z + alpha * np.eye(12), z.T) for alpha in alphas]
    for fit in (
        ridge.primal_by_eigenvalues(x.T @ x, x.T @ y, scales, alphas),
        ridge.primal_by_qr(x, y, scales, alphas),
        ridge.dual_by_eigenvalues(x, y, np.ones(rows), scales, alphas, False),
        ridge.dual_by_qr(x, y, np.ones(rows), scales, alphas, False),
    ):
        assert_allclose(fit.absorbed, [2 * np.trace(H) - np.trace(H.T @ H) for H in hats])


def precise_signature(path, order):
    """Of a path in one channel, with time, by Chen's identity. Its collinearities are exact."""
    levels = [np.full(2**k, Decimal(k == 0)) for k in range(order + 1)]
    for before, after in pairwise(path[:, 0]):
        step = np.array([Decimal(after) - Decimal(before), 1 / Decimal(len(path) - 1)])
        line = [levels[0]]
        for k in range(1, order + 1):
            line.append(np.kron(line[-1], step) / k)
        levels = [
            sum(np.kron(levels[j], line[k - j]) for j in range(k + 1)) for k in range(order + 1)
        ]
    return np.concatenate(levels)


def precise_ridge(S, y, alpha):
    """The loss and leave-one-out error, to 150 digits, from α (SSᵀ + αI)⁻¹ = I − H."""
    n, exact = len(y), np.vectorize(Decimal, otypes=[object])
    S, identity = exact(S), exact(np.eye(n))
    table = np.hstack([S @ S.T + Decimal(alpha) * identity, Decimal(alpha) * identity])
    for i in range(n):
        table[i] /= table[i, i]
        others = np.arange(n) != i
        table[others] -= np.outer(table[others, i], table[i])
    residuals = table[:, n:] @ exact(y)
    return float(sum(residuals**2) / n), float(sum((residuals / table[:, n:].diagonal()) ** 2) / n)


@pytest.mark.parametrize(
    ("rows", "order", "unit", "reach"),
    [(40, 4, 1e5, 1e20), (16, 6, 50, 1e11)],
    ids=["more rows", "interpolating"],
)
def test_raw_signatures_of_all_sizes_match_precise_arithmetic(rows, order, unit, reach):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(rows, 6, 1)).cumsum(axis=1) * unit, rng.normal(size=rows)
    table = SignatureRegressor.paper(order=order, alpha=0.5).fit(X, y).selection_
    assert np.abs(signature(X, order)).max() > reach
    for m in range(order + 1):
        with localcontext(prec=150):
            loss, error = precise_ridge(np.array([precise_signature(p, m) for p in X]), y, 0.5)
        assert table["loss"][m] == pytest.approx(loss, rel=1e-4, abs=0)
        # Rows of high leverage magnify the rounding of the signatures themselves.
        assert table["cv_error"][m] == pytest.approx(error, rel=1e-3)


def test_raw_air_quality_matches_an_svd(air_quality_csv):
    X, y = datasets.load_air_quality(air_quality_csv)
    train, test = slice(0, None, 3), slice(1, None, 3)
    S = signature(X, 4, time=True, scalar_term=True)
    assert np.abs(S).max() > 1e11
    for order, size in enumerate([1, 5, 21, 85, 341]):
        model = SignatureRegressor.paper(order=order, cv=2).fit(X[train], y[train])
        # The SVD of [S; √α I] with its columns brought to one size, so that none is lost.
        stacked = np.vstack([S[train, :size], np.sqrt(model.alpha_) * np.eye(size)])
        norms = np.linalg.norm(stacked, axis=0)
        beta = np.linalg.lstsq(stacked / norms, np.pad(y[train], (0, size)), rcond=1e-15)[0] / norms
        assert_allclose(model.predict(X[test]), S[test, :size] @ beta, atol=1e-6)
        loss = np.mean((y[train] - S[train, :size] @ beta) ** 2)
        assert model.selection_["loss"][order] == pytest.approx(loss, rel=1e-8)


@pytest.mark.parametrize("scale", [False, True])
def test_alpha_zero_is_least_squares_despite_exact_collinearity(walks, scale):
    X, y = walks
    model = SignatureRegressor(3, alpha=0, scale=scale, basepoint=False).fit(X[:70], y[:70])
    S = signature(X, 3, time=True, scalar_term=True)
    assert_allclose(
        model.predict(X), S @ np.linalg.lstsq(S[:70], y[:70], rcond=1e-10)[0], atol=1e-5
    )


@pytest.mark.parametrize("make", [SignatureRegressor, SignatureRegressor.paper])
@pytest.mark.parametrize("cv", [None, 3])
@pytest.mark.parametrize("max_order", [3, 4])  # the second has more columns than rows
def test_merging_blocks_changes_nothing(walks, stream, make, cv, max_order):
    X, y = walks
    X, y = X + 1e6, y + 1e8 * (make is SignatureRegressor)  # fatal to uncentred sums of squares
    weights = np.random.default_rng(0).uniform(0, 2, 80) * (np.arange(80) >= 15)
    whole = make(cv=cv, max_order=max_order).fit(X, y, weights)
    stream()
    merged = make(cv=cv, max_order=max_order).fit(X, y, weights)
    for name, column in whole.selection_.items():
        assert_allclose(merged.selection_[name], column, rtol=1e-6)
    assert_allclose(merged.predict(X), whole.predict(X), atol=1e-6, rtol=0)
