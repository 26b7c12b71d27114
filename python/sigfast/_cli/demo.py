"""`sigfast demo`: the paper's model on one of the paper's problems. It needs no extra."""

import time
from argparse import Namespace

import numpy as np

from .. import datasets
from .._models.paper.regressor import SignatureRegressor


def run(args: Namespace, notes: list[str]) -> None:
    if args.file is None:
        X, y = datasets.make_signature_regression(1000, random_state=0)
        train, test = np.split(np.arange(len(X)), 2)
        model = SignatureRegressor.paper(k_pen=20, max_order=7)
        print("Toy model: smooth curves, and a noisy target that is linear in their signature of")
        print("order 5.", end=" ")
    else:
        X, y = datasets.load_air_quality(args.file)
        train, test = np.split(np.random.default_rng(0).permutation(len(X)), [int(0.67 * len(X))])
        model = SignatureRegressor.paper(k_pen=0.01, max_order=4)
        print("Air Quality: the next hour's NO2 / 100, from a week of three sensors' readings.")
        notes.append(
            "Windows are shuffled as in the paper, which flatters every method because "
            "neighbours overlap. `sigfast fit` scores in time order."
        )
    print(
        f"{len(X)} paths of {X.shape[1]} points in {X.shape[2]} channels: "
        f"{len(train)} to train, {len(test)} to test.\n"
    )

    X_train = X[train]
    began = time.perf_counter()
    model.fit(X_train, y[train])
    seconds = time.perf_counter() - began

    print(f"{'order':>5} {'size':>6} {'loss':>12} {'penalty':>12} {'sum':>12}")
    columns = (model.selection_[name] for name in ("order", "size", "loss", "penalty"))
    for order, size, loss, penalty in zip(*columns, strict=True):
        mark = "  <- chosen" if order == model.order_ else ""
        print(f"{order:5d} {size:6d} {loss:12.5g} {penalty:12.5g} {loss + penalty:12.5g}{mark}")
    error = np.mean((model.predict(X[test]) - y[test]) ** 2)
    of_mean = np.mean((y[train].mean() - y[test]) ** 2)
    print(f"\nOrder chosen: {model.order_}")
    print(f"Test error: {error:.4g} (mean squared; the training mean scores {of_mean:.4g})")
    print(f"Time to fit: {seconds:.2f} s")
