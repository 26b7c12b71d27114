"""The regressor's speed and memory, against doing the same by hand.

python benches/regression.py AirQualityUCI.csv [paper] [default] [small] [million]
"""

import argparse
import time
import tracemalloc
import warnings

import iisignature
import numpy as np
import pysiglib
from sklearn.linear_model import Ridge, RidgeCV

from sigfast import SignatureRegressor, datasets, selection
from sigfast._models.paper.nested_fits import ALPHAS
from timing import interleaved, verdict


def with_time(X):
    clock = np.broadcast_to(np.linspace(0, 1, X.shape[1])[:, None], (*X.shape[:2], 1))
    return np.concatenate([X, clock], axis=2)


def the_papers_way(X, y, alpha, k_pen, max_order):
    """iisignature for each order, then an SVD ridge. It is handed α, which we must search for."""
    paths, ones = with_time(X), np.ones((len(X), 1))
    losses, sizes = [], []
    for order in range(max_order + 1):
        S = np.hstack([ones, iisignature.sig(paths, order)]) if order else ones
        fit = Ridge(alpha, fit_intercept=False, solver="svd").fit(S, y)
        losses.append(np.mean((y - fit.predict(S)) ** 2))
        sizes.append(S.shape[1])
    return selection.select_order(losses, sizes, len(y), k_pen), losses


def the_defaults_by_hand(X, y, max_order):
    """pySigLib once per basepoint, then RidgeCV for each order, on our grid."""
    paths = with_time((X - X.mean(axis=(0, 1))) / X.std(axis=(0, 1)))
    d = paths.shape[2]
    levels = np.repeat(np.arange(1, max_order + 1), d ** np.arange(1, max_order + 1))
    errors = {}
    for basepoint in (False, True):
        walked = np.pad(paths, ((0, 0), (int(basepoint), 0), (0, 0)))
        S = pysiglib.sig(walked, max_order, n_jobs=-1)[:, -len(levels) :]
        std = S.std(axis=0)
        Z = S / np.where(std > 1e-13, std, np.inf) / d ** (levels / 2)
        fits = [RidgeCV(len(y) * ALPHAS).fit(Z[:, levels <= m], y) for m in range(1, max_order + 1)]
        errors[basepoint] = [-fit.best_score_ for fit in fits]
    return errors


def shuffled_training_set(path):
    X, y = datasets.load_air_quality(path)
    train = np.random.default_rng(0).permutation(len(y))[:6156]
    return X[train], y[train]


def race(case, ours, theirs, at_least, rounds):
    """Time both, and return whether the target is met, with the peer's answer."""
    answers = []
    times = interleaved({"ours": ours, "theirs": lambda: answers.append(theirs())}, rounds=rounds)
    print(f"       {case}: {times['ours']:.3g} s against {times['theirs']:.3g} s")
    return verdict(
        f"{case}, times as fast", times["theirs"] / times["ours"], at_least=at_least
    ), answers[0]


def paper(path):
    X, y = shuffled_training_set(path)
    model = SignatureRegressor.paper(k_pen=0.01, max_order=4).fit(X, y)
    met, (order, losses) = race(
        "paper() on Air Quality",
        lambda: model.fit(X, y),
        lambda: the_papers_way(X, y, model.alpha_, 0.01, 4),
        at_least=12,
        rounds=5,
    )
    assert order == model.order_
    np.testing.assert_allclose(model.selection_["loss"], losses, rtol=1e-4)
    return met


def defaults_against_hand(case, X, y, at_least, rounds):
    model = SignatureRegressor().fit(X, y)
    met, errors = race(
        case,
        lambda: model.fit(X, y),
        lambda: the_defaults_by_hand(X, y, int(model.selection_["order"][-1])),
        at_least,
        rounds,
    )
    np.testing.assert_allclose(
        model.selection_["cv_error"][1:], errors[model.basepoint_], rtol=1e-3
    )
    return met


def default(path):
    return defaults_against_hand("defaults on Air Quality", *shuffled_training_set(path), 5, 1)


def small(path):
    met = []
    for channels in (1, 3, 11):
        X, y = datasets.make_smooth_curves(100, channels=channels, random_state=0)
        met.append(defaults_against_hand(f"defaults at n = 100, {channels} channels", X, y, 1, 5))
    return all(met)


def million(path):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((1_000_000, 20, 3))
    y = (X[:, -1, 0] - X[:, 0, 0]) * X[:, 10, 1] + rng.standard_normal(len(X))
    seconds = {}
    tracemalloc.start()  # which sees every NumPy array, in every thread
    for n in (100_000, 1_000_000):
        start = time.perf_counter()
        SignatureRegressor(max_order=4).fit(X[:n], y[:n])
        seconds[n] = time.perf_counter() - start
        print(f"       {n} paths: {seconds[n]:.3g} s")
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    growth = seconds[1_000_000] / seconds[100_000]
    small_enough = verdict("a million paths, MB beyond the input", peak, at_most=500)
    return verdict("ten times the paths, times as long", growth, at_most=12) and small_enough


def main():
    cases = {case.__name__: case for case in (paper, default, small, million)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("air_quality", help="the path of AirQualityUCI.csv")
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(cases)}; by default all")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(cases):
        parser.error(f"no such case: {', '.join(unknown)}")
    warnings.filterwarnings("ignore", "The largest order")
    met = [cases[name](arguments.air_quality) for name in arguments.cases or cases]
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
