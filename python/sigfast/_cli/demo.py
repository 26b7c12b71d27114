"""`sigfast demo`: the paper's model on one of the paper's problems. It needs no extra."""

import time
from argparse import Namespace
from pathlib import Path

import numpy as np

from .. import datasets
from .._learning.paths import Floats
from .._models.paper.regressor import SignatureRegressor

_NOISE = 10.0  # uniform on ±10


def run(args: Namespace, notes: list[str]) -> None:
    if args.file is None:
        _toy_model()
    else:
        _air_quality(args.file)
        notes.append(
            "Windows are shuffled as in the paper, which flatters every method because "
            "neighbours overlap. `sigfast fit` scores in time order."
        )


def _toy_model() -> None:
    few, many, tests = 500, 5000, 1000  # The first is the paper's n.
    X, y = datasets.make_signature_regression(many + tests, noise=_NOISE, random_state=0)
    print("Toy model: smooth curves, and a noisy target that is linear in their signature of")
    print(f"order 5. {_described(X)}: {many} to train, {tests} to test.")
    print(f"As in the paper, {few} of them choose the order.\n")

    began = time.perf_counter()
    chooser = SignatureRegressor.paper(k_pen=20, max_order=7).fit(X[:few], y[:few])
    model = SignatureRegressor.paper(order=chooser.order_).fit(X[:many], y[:many])
    seconds = time.perf_counter() - began

    _print_choice(chooser)
    _print_test(model, X[many:], y[many:], y[:many].mean(), seconds)
    errors = np.sort((chooser.predict(X[many:]) - y[many:]) ** 2)
    print(
        f"\nNoise alone gives a test error of {_NOISE**2 / 3:.3g}. The first {few} paths are "
        f"enough to find the order,\nbut too few for its {chooser.coef_.size + 1} coefficients: "
        f"fitted on them alone, the model scores {errors.mean():.4g},\nand "
        f"{errors[-10:].sum() / errors.sum():.0%} of that comes from ten test paths on which it "
        "extrapolates."
    )


def _air_quality(file: Path) -> None:
    X, y = datasets.load_air_quality(file)
    train, test = np.split(np.random.default_rng(0).permutation(len(X)), [int(0.67 * len(X))])
    print("Air Quality: the next hour's NO2 / 100, from a week of three sensors' readings.")
    print(f"{_described(X)}: {len(train)} to train, {len(test)} to test.\n")

    X_train = X[train]
    began = time.perf_counter()
    model = SignatureRegressor.paper(k_pen=0.01, max_order=4).fit(X_train, y[train])
    seconds = time.perf_counter() - began

    _print_choice(model)
    _print_test(model, X[test], y[test], y[train].mean(), seconds)


def _described(X: Floats) -> str:
    return f"{len(X)} paths of {X.shape[1]} points in {X.shape[2]} channels"


def _print_choice(model: SignatureRegressor) -> None:
    print(f"{'order':>5} {'size':>6} {'loss':>12} {'penalty':>12} {'sum':>12}")
    columns = (model.selection_[name] for name in ("order", "size", "loss", "penalty"))
    for order, size, loss, penalty in zip(*columns, strict=True):
        mark = "  <- chosen" if order == model.order_ else ""
        print(f"{order:5d} {size:6d} {loss:12.5g} {penalty:12.5g} {loss + penalty:12.5g}{mark}")
    print(f"\nOrder chosen: {model.order_}")


def _print_test(
    model: SignatureRegressor, X: Floats, y: Floats, mean: float, seconds: float
) -> None:
    error, of_mean = np.mean((model.predict(X) - y) ** 2), np.mean((mean - y) ** 2)
    print(f"Test error: {error:.4g} (mean squared; the training mean scores {of_mean:.4g})")
    print(f"Time to fit: {seconds:.2f} s")
