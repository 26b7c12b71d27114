"""The multiscale models against their peers: error, intervals, speed, and growth with the sample.

python benches/multiscale.py TASKS [errors] [speed] [growth] [members]

TASKS is a folder laid out as docs/curves.md describes. With no part named, all but `members` run;
that one refits the models without each kind of member in turn. `speed` needs aeon.
"""

import json
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from memory import in_new_process, peak_beyond_result
from sigfast import MultiscaleClassifier, MultiscaleRegressor, SignatureRegressor
from sigfast._models.multiscale import training
from timing import geometric_mean, interleaved, verdict

Task = dict[str, Any]
# Each kind of member, by the words in its members' names.
KINDS = {
    "points and shape": ("points$", "shape$"),
    "levels": ("levels$",),
    "kernels": ("kernel$",),
    "signatures of pieces": ("pieces",),
    "signatures of the whole": ("whole path",),
    "window signatures": ("window signatures",),
    "window means": ("window means",),
    "all signatures": ("pieces", "whole path", "window signatures"),
}


def tasks(folder: Path, kind: str) -> Iterator[tuple[str, Task]]:
    for path in sorted((folder / kind).glob("*.npz")):
        task = dict(np.load(path))
        yield path.stem, task | {"X": task["X"].astype(np.float64)}


def out_of_fold(task: Task, model: Any) -> tuple[float, list[bool]]:
    """The squared error over the variance, and whether each 90% interval held its target."""
    X, y = task["X"], task["y"]
    predicted, held = np.empty(len(y)), []
    for fold in np.unique(task["fold"]):
        test = task["fold"] == fold
        model.fit(X[~test], y[~test], groups=task["groups"][~test])
        predicted[test] = model.predict(X[test])
        if hasattr(model, "predict_interval"):
            lower, upper = model.predict_interval(X[test])
            held += ((lower <= y[test]) & (y[test] <= upper)).tolist()
    return float(np.mean((predicted - y) ** 2) / y.var()), held


def missed(task: Task) -> float:
    """The share of wrong labels, plus 0.02 so that a ratio of tiny shares means something."""
    X, y, train = task["X"], task["y"], task["train"]
    return 1.02 - MultiscaleClassifier().fit(X[train], y[train]).score(X[~train], y[~train])


def our_errors(folder: Path) -> tuple[dict[str, dict[str, float]], list[bool]]:
    curves = {name: out_of_fold(t, MultiscaleRegressor()) for name, t in tasks(folder, "curves")}
    labels = {name: missed(task) for name, task in tasks(folder, "labels")}
    held = [each for _, own in curves.values() for each in own]
    return {"curves": {name: error for name, (error, _) in curves.items()}, "labels": labels}, held


def peers_errors(folder: Path, kind: str) -> dict[str, dict[str, float]]:
    peers: dict[str, dict[str, float]] = json.loads((folder / "peers.json").read_text())[kind]
    names = next(iter(peers.values()))
    return peers | {"best peer": {n: min(own[n] for own in peers.values()) for n in names}}


def ratio(ours: dict[str, float], theirs: dict[str, float]) -> float:
    return geometric_mean(error / theirs[name] for name, error in ours.items())


def errors(folder: Path) -> list[bool]:
    ours, held = our_errors(folder)
    paper = {name: out_of_fold(t, SignatureRegressor())[0] for name, t in tasks(folder, "curves")}
    met = []
    for kind, mean, worst in ("curves", 0.93, 1.2), ("labels", 1.05, 2):
        peers = peers_errors(folder, kind) | ({"paper's": paper} if kind == "curves" else {})
        print(f"\n{kind:16}" + "".join(f"{peer:>13}" for peer in ["multiscale", *peers]))
        for name in ours[kind]:
            print(f"{name:16}" + "".join(f"{e[name]:13.4f}" for e in [ours[kind], *peers.values()]))
        ratios = [ratio(ours[kind], theirs) for theirs in peers.values()]
        print(f"{'ours over theirs':29}" + "".join(f"{each:13.2f}" for each in ratios))
        over_best = [error / peers["best peer"][name] for name, error in ours[kind].items()]
        met.append(verdict(f"{kind} over the best peer", geometric_mean(over_best), at_most=mean))
        met.append(verdict(f"{kind}, the worst task", max(over_best), at_most=worst))
    print(f"90% intervals hold {np.mean(held):.1%} of the targets")
    return [*met, verdict("their distance from 90%", abs(np.mean(held) - 0.9), at_most=0.04)]


def speed(folder: Path) -> list[bool]:
    from aeon.regression.convolution_based import MiniRocketRegressor

    def gain(name: str, task: Task) -> float:
        train, X = task["fold"] != 0, task["X"]
        y, groups, turned = task["y"][train], task["groups"][train], X.transpose(0, 2, 1).copy()
        ours, theirs = MultiscaleRegressor(), MiniRocketRegressor(n_jobs=-1, random_state=0)
        calls = {
            "sigfast": lambda: ours.fit(X[train], y, groups=groups).predict(X[~train]),
            "MiniRocket": lambda: theirs.fit(turned[train], y).predict(turned[~train]),
        }
        for call in calls.values():  # Numba compiles on the first call.
            call()
        seconds = interleaved(calls)
        print(f"{name:16}" + "".join(f"{who} {took:.3f} s   " for who, took in seconds.items()))
        return seconds["MiniRocket"] / seconds["sigfast"]

    gains = [gain(name, task) for name, task in tasks(folder, "curves")]
    return [verdict("fit and predict, against MiniRocket", geometric_mean(gains), at_least=1.5)]


def large_fit(n: int) -> Any:
    """The seconds, and the megabytes beyond the input."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 100, 3)).cumsum(axis=1) / 10
    y = X[:, 20, 0] * X[:, 70, 1] + np.abs(X[:, :, 2]).max(axis=1) + 0.1 * rng.normal(size=n)
    model, start = MultiscaleRegressor(), time.perf_counter()
    megabytes = peak_beyond_result(lambda: model.fit(X, y).members_["weight"])
    return time.perf_counter() - start, megabytes


def growth(_: Path) -> list[bool]:
    (small, _), (large, megabytes) = (in_new_process(large_fit, n) for n in (10_000, 100_000))
    print(f"10000 paths take {small:.1f} s, and 100000 take {large:.1f} s")
    return [
        verdict("ten times the paths, time", large / small, at_most=12),
        verdict("100000 paths, MB beyond the input", megabytes, at_most=2000),
    ]


def members(folder: Path) -> list[bool]:
    whole, catalogue = our_errors(folder)[0], training.catalogue
    print(f"{'error without':24}{'curves':>8}{'labels':>8}")
    for kind, marks in KINDS.items():

        def fewer(*arguments: Any, marks: tuple[str, ...] = marks) -> list[Any]:
            return [p for p in catalogue(*arguments) if not any(m in f"{p.name}$" for m in marks)]

        with patch.object(training, "catalogue", fewer):
            without = our_errors(folder)[0]
        print(f"{kind:24}" + "".join(f"{ratio(without[k], whole[k]):8.2f}" for k in whole))
    return []


if __name__ == "__main__":
    parts = {part.__name__: part for part in (errors, speed, growth, members)}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(parts):
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    chosen = sys.argv[2:] or ["errors", "speed", "growth"]
    sys.exit(not all([met for name in chosen for met in parts[name](Path(sys.argv[1]))]))  # noqa: C419
