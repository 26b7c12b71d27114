"""Gradients, chosen words and streams against pySigLib.

python benches/gradients.py [arrays] [torch] [memory] [words] [stream]
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

import sigfast
from memory import in_new_process, peak_beyond_result
from shapes import BATCHES, Array, Shape, check_agreement, random_walks
from timing import geometric_mean, interleaved, verdict

HEADING = f"{'paths, length, channels, order':>31}"


def problem(shape: Shape) -> tuple[Array, int, Array]:
    paths, length, channels, order = shape
    grad = np.random.default_rng(1).normal(size=(paths, sigfast.signature_size(channels, order)))
    return random_walks(paths, length, channels), order, grad


def arrays() -> list[bool]:
    import pysiglib

    def peer(x: Array, order: int, grad: Array) -> Array:
        return pysiglib.sig_backprop(x, pysiglib.sig(x, order, n_jobs=-1), grad, order, n_jobs=-1)

    print(f"{HEADING} {'forward':>8} {'backward':>9} {'ratio':>6} {'both, times pySigLib':>21}")
    speedups, ratios = [], []
    for shape in BATCHES:
        x, order, grad = problem(shape)
        calls = {
            "forward": partial(sigfast.signature, x, order),
            "backward": partial(sigfast.signature_backward, x, order, grad),
            "peer": partial(peer, x, order, grad),
        }
        check_agreement(calls["backward"](), calls["peer"]())
        times = interleaved(calls, seconds=1, rounds=3)
        speedups.append(times["peer"] / (times["forward"] + times["backward"]))
        ratios.append(times["backward"] / times["forward"])
        print(f"{shape!s:>31} {times['forward'] * 1e3:8.2f} {times['backward'] * 1e3:9.2f}", end="")
        print(f" {ratios[-1]:6.2f} {speedups[-1]:21.1f}", flush=True)
    return [
        verdict("times pySigLib, geometric mean", geometric_mean(speedups), at_least=6),
        verdict("times pySigLib, worst shape", min(speedups), at_least=2),
        verdict("backward against forward, geometric mean", geometric_mean(ratios), at_most=4),
    ]


def through_torch() -> list[bool]:
    import torch
    from pysiglib import torch_api

    import sigfast.torch

    def train(layer: Callable[..., torch.Tensor], x: torch.Tensor, grad: torch.Tensor) -> Array:
        return torch.autograd.grad(layer(x), x, grad)[0].numpy()

    print(f"{HEADING} {'ms':>8} {'times pySigLib':>15}")
    speedups = []
    for shape in BATCHES:
        x, order, grad = problem(shape)
        tensors = torch.tensor(x, requires_grad=True), torch.tensor(grad)
        calls = {
            "ours": partial(train, partial(sigfast.torch.signature, m=order), *tensors),
            "peer": partial(train, partial(torch_api.sig, degree=order, n_jobs=-1), *tensors),
        }
        check_agreement(calls["ours"](), calls["peer"]())
        times = interleaved(calls, seconds=1, rounds=3)
        speedups.append(times["peer"] / times["ours"])
        print(f"{shape!s:>31} {times['ours'] * 1e3:8.2f} {speedups[-1]:15.1f}", flush=True)
    return [
        verdict("through torch, geometric mean", geometric_mean(speedups), at_least=5),
        verdict("through torch, worst shape", min(speedups), at_least=2),
    ]


def long_path_memory() -> float:
    return peak_beyond_result(partial(sigfast.signature_backward, *problem((1, 10**6, 4, 4))))


def memory() -> list[bool]:
    peak = in_new_process(long_path_memory)
    return [verdict("MB beyond input and output, a million points", peak, at_most=64)]


def chosen_words() -> list[bool]:
    import pysiglib

    x = random_walks(1000, 100, 10)
    words = [tuple(word) for word in np.random.default_rng(2).integers(0, 10, (100, 8)).tolist()]
    calls = {
        "ours": partial(sigfast.signature_coefficients, x, words),
        "peer": partial(pysiglib.sig_coef, x, words, n_jobs=-1),
    }
    check_agreement(calls["ours"](), calls["peer"]())
    times = interleaved(calls)
    case = f"100 words of 8 letters in {times['ours'] * 1e3:.1f} ms, times pySigLib"
    return [verdict(case, times["peer"] / times["ours"], at_least=3)]


def stream() -> list[bool]:
    import pysiglib

    history = random_walks(1, 30_000, 4)[0]
    points = [point.copy() for point in random_walks(1, 500, 4)[0]]

    def feed(take: Callable[[Array], object]) -> None:
        for point in points:
            take(point)

    streams = {
        window: sigfast.SignatureStream(4, 4, window=window) for window in (None, 100, 10**4)
    }
    peer = pysiglib.SigStream(4, 4)
    feed(peer.push)
    feed(streams[None].update)
    check_agreement(streams[None].signature, peer.sig(0, len(points) - 1))
    for window in (100, 10**4):
        check_agreement(streams[window].update(history), pysiglib.sig(history[-window:].copy(), 4))

    calls = {str(window): partial(feed, each.update) for window, each in streams.items()}
    times = interleaved({**calls, "peer": partial(feed, peer.push)}, seconds=2)
    case = f"a point into a stream in {times['None'] / len(points) * 1e6:.1f} µs, times pySigLib"
    return [
        verdict(case, times["peer"] / times["None"], at_least=3),
        verdict("the same with a window of 100", times["peer"] / times["100"], at_least=3),
        verdict("a window of 10000 against 100", times["10000"] / times["100"], at_most=1.5),
    ]


CASES = {
    "arrays": arrays,
    "torch": through_torch,
    "memory": memory,
    "words": chosen_words,
    "stream": stream,
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(CASES):
        sys.exit(__doc__)
    verdicts = [met for name in sys.argv[1:] or CASES for met in CASES[name]()]
    sys.exit(not all(verdicts))
