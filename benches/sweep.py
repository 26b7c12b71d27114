"""Looks for cliffs: shapes at which some peer is faster.

python benches/sweep.py [--shapes 300] [--seed 0]

Shapes are drawn from a grid of 1 to 64 channels, orders 1 to 10, 2 to 10000 points and 1 to 100000
paths, leaving out those that would take a peer seconds. At order 1 or with one channel the peers
read a path's two ends only, while we read it all to refuse NaN. There the bar is the slower of the
fastest peer and one pass over the input.
"""

import argparse
import itertools
import random
import sys
from collections.abc import Callable
from functools import partial

import sigfast
from shapes import Shape, check_agreement, peer_signatures, random_walks
from timing import geometric_mean, interleaved, verdict

PATHS = [1, 2, 3, 5, 9, 17, 100, 1000, 100_000]
LENGTHS = [2, 3, 5, 10, 30, 100, 1000, 10_000]
CHANNELS = [1, 2, 3, 4, 5, 7, 10, 16, 33, 64]


def affordable(shape: Shape) -> bool:
    paths, length, channels, order = shape
    values = paths * sigfast.signature_size(channels, order)
    return values <= 2e7 and values * length <= 3e8 and paths * length * channels <= 2e7


def draw_shapes(count: int = 300, seed: int = 0) -> list[Shape]:
    grid = list(filter(affordable, itertools.product(PATHS, LENGTHS, CHANNELS, range(1, 11))))
    return random.Random(seed).sample(grid, min(count, len(grid)))


def repeated(call: Callable[[], object], count: int) -> Callable[[], None]:
    def calls() -> None:
        for _ in range(count):
            call()

    return calls


def compare(shape: Shape) -> tuple[float, float, str]:
    """How many times faster than the bar we are, our seconds, and what set the bar."""
    x, order = random_walks(*shape[:3]), shape[3]
    ours, peers = partial(sigfast.signature, x, order), peer_signatures(x, order)
    check_agreement(ours(), peers["pySigLib"]())
    if x.size * sigfast.signature_size(shape[2], order) / shape[2] > 3e7:
        del peers["iisignature"], peers["pySigLib, 1 thread"]  # Far behind on large calls.
    trial = interleaved(peers, seconds=0.01, rounds=1)
    fastest = min(trial, key=trial.__getitem__)
    bars = {fastest: peers[fastest]}
    if order == 1 or shape[2] == 1:
        bars["one pass"] = x.max
    count = max(1, min(50, int(3e-4 / trial[fastest])))
    calls = {name: repeated(call, count) for name, call in {"ours": ours, **bars}.items()}
    times = interleaved(calls, seconds=0.05, rounds=3)
    bar = max(bars, key=times.__getitem__)
    return times[bar] / times["ours"], times["ours"] / count, bar


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shapes", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    shapes = draw_shapes(arguments.shapes, arguments.seed)

    results = sorted((*compare(shape), shape) for shape in shapes)
    slower = sum(result[0] < 1 for result in results)
    print(f"{len(shapes)} shapes; slower on {slower}. The closest:")
    for ratio, seconds, bar, shape in results[: slower + 10]:
        print(f"{shape!s:>24} {seconds * 1e6:10.1f} µs {ratio:6.2f} times {bar}")
    print(f"geometric mean: {geometric_mean(result[0] for result in results):.1f}")
    sys.exit(not verdict("times the fastest peer, worst shape", results[0][0], at_least=1))


if __name__ == "__main__":
    main()
