"""Signatures against the peers: speed, threads, unequal lengths, pieces and memory.

python benches/kernel.py [batches single_paths unequal_lengths pieces memory] [--simd avx2]
"""

import argparse
import math
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import sigfast
from memory import in_new_process, peak_beyond_result
from shapes import BATCHES, SINGLE_PATHS, Shape, check_agreement, peer_signatures, random_walks
from sigfast import _core
from timing import geometric_mean, interleaved, verdict

CORES = _core.cores()


def peak_rate() -> float:
    """Float64 multiply-adds a second, on all cores: the best of a few tries."""
    rates = []
    with ThreadPoolExecutor(CORES) as threads:
        for _ in range(5):
            start = time.perf_counter()
            count = sum(threads.map(_core.run_multiply_adds, [10**7] * CORES))
            rates.append(count / (time.perf_counter() - start))
    return max(rates)


def multiply_adds(shape: Shape) -> tuple[int, int]:
    """Those of Horner's scheme on every word, as the peers do it, and on the Lyndon words alone."""
    paths, length, channels, order = shape

    def horner(words: list[tuple[int, ...]]) -> int:
        # One for each prefix, and each length of word that it leads to.
        return len({(word[:end], len(word)) for word in words for end in range(1, len(word) + 1)})

    counts = horner(sigfast.words(channels, order)), horner(sigfast.lyndon_words(channels, order))
    return counts[0] * paths * (length - 1), counts[1] * paths * (length - 1)


def batches() -> list[bool]:
    peak = peak_rate()
    print(f"FMA peak: {peak / 1e9:.1f} G/s in float64 on {CORES} cores")
    print("The shares count Horner's multiply-adds on all words, and on the Lyndon words.\n")
    print(
        f"{'paths, length, channels, order':>31} {'ms':>7} {'pySigLib':>9} {'float32':>8}", end=""
    )
    print(f" {'2 threads':>10} {'peak: all':>10} {'Lyndon':>7}")
    speedups, singles, scalings = [], [], []
    for shape in BATCHES:
        x, order = random_walks(*shape[:3]), shape[3]
        calls = {
            "ours": partial(sigfast.signature, x, order),
            "peer": peer_signatures(x, order)["pySigLib"],
            "float32": partial(sigfast.signature, x.astype(np.float32), order),
            "1 thread": partial(sigfast.signature, x, order, n_jobs=1),
            "2 threads": partial(sigfast.signature, x, order, n_jobs=2),
        }
        check_agreement(calls["ours"](), calls["peer"]())
        check_agreement(calls["float32"](), calls["peer"](), 1e-4)
        times = interleaved(calls, seconds=2, rounds=7)
        speedups.append(times["peer"] / times["ours"])
        singles.append(times["ours"] / times["float32"])
        scaling = times["1 thread"] / times["2 threads"]
        if times["1 thread"] > 0.01:
            scalings.append(scaling)
        every, lyndon = (count / times["ours"] / peak for count in multiply_adds(shape))
        print(f"{shape!s:>31} {times['ours'] * 1e3:7.2f} {speedups[-1]:8.1f}x", end="")
        print(f" {singles[-1]:7.2f}x {scaling:9.2f}x {every:10.0%} {lyndon:7.0%}", flush=True)
    return [
        verdict("times pySigLib, geometric mean", geometric_mean(speedups), at_least=6),
        verdict("times pySigLib, worst shape", min(speedups), at_least=1.5),
        verdict("float32 against float64, geometric mean", geometric_mean(singles), at_least=1.4),
        verdict("two threads against one, worst call over 10 ms", min(scalings), at_least=1.7),
    ]


def single_paths() -> list[bool]:
    verdicts = []
    for shape in SINGLE_PATHS:
        x, order = random_walks(*shape[:3])[0].copy(), shape[3]
        peers, ours = peer_signatures(x, order), partial(sigfast.signature, x, order)
        for peer in peers.values():
            check_agreement(ours(), peer())
        times = interleaved({"ours": ours, **peers})
        fastest = min(peers, key=times.__getitem__)
        case = f"one path {shape[1:]} in {times['ours'] * 1e3:.3f} ms, times {fastest}"
        target = 4 if len(x) > 10**5 else 1
        verdicts.append(verdict(case, times[fastest] / times["ours"], at_least=target))
    return verdicts


def unequal_paths(channels: int) -> list[np.ndarray]:
    lengths = np.random.default_rng(0).integers(10, 1001, 5000)
    return np.split(random_walks(1, lengths.sum(), channels)[0], lengths.cumsum()[:-1])


def unequal_lengths() -> list[bool]:
    verdicts = []
    for channels, order in [(3, 3), (4, 4)]:
        paths = unequal_paths(channels)
        packed, lengths = np.concatenate(paths), np.array([len(path) for path in paths])
        calls = {
            "equal": partial(
                sigfast.signature, random_walks(5000, len(packed) // 5000, channels), order
            ),
            "list": partial(sigfast.signature, paths, order),
            "packed": partial(sigfast.signature, packed, order, lengths=lengths),
        }
        expected = [peer_signatures(path.copy(), order)["iisignature"]() for path in paths[:100]]
        times = interleaved(calls, seconds=2)
        for form in ("list", "packed"):
            check_agreement(calls[form]()[:100], np.array(expected))
            case = f"unequal lengths ({form}, {channels} channels, order {order}) against equal"
            verdicts.append(verdict(case, times[form] / times["equal"], at_most=1.3))
    return verdicts


def pieces() -> list[bool]:
    """Against as many paths, each as long as a piece but with its own points."""
    ratios = {}
    for paths, length, channels, order, count in [
        (5000, 100, 1, 2, 8),
        (5000, 100, 1, 4, 8),
        (5000, 97, 2, 3, 8),
        (2000, 100, 3, 2, 32),
        (2000, 30, 2, 2, 64),
        (1000, 1000, 2, 2, 7),
        (1000, 1000, 3, 3, 16),
        (1000, 100, 6, 3, 5),
    ]:
        x = random_walks(paths, length, channels)
        ready = random_walks(paths * count, math.ceil((length - 1) / count) + 1, channels)
        for timed in (False, True) if channels > 1 else (True,):
            calls = {
                "pieces": partial(sigfast.piecewise_signature, x, order, count, time=timed),
                "ready": partial(sigfast.signature, ready, order, time=timed),
            }
            times = interleaved(calls, seconds=0.3)
            case = f"{count} pieces of {paths, length, channels, order}, time={timed}"
            ratios[case] = times["pieces"] / times["ready"]
            print(f"{case:>50} {times['pieces'] * 1e3:7.2f} ms {ratios[case]:5.2f} times")
    print(f"geometric mean: {geometric_mean(ratios.values()):.2f}")
    return [verdict("pieces against ready-cut paths, worst", max(ratios.values()), at_most=1.5)]


def first_call_memory(shape: Shape | None, dtype: str) -> float:
    if shape is None:
        x, order = [path.astype(dtype) for path in unequal_paths(4)], 4
    else:
        x, order = random_walks(*shape[:3]).astype(dtype), shape[3]
    return peak_beyond_result(partial(sigfast.signature, x, order))


def memory() -> list[bool]:
    cases = [(shape, dtype) for shape in [*BATCHES, *SINGLE_PATHS, None] for dtype in ("f8", "f4")]
    peak, case = max((in_new_process(first_call_memory, *case), str(case)) for case in cases)
    return [verdict(f"MB beyond input and output, worst at {case}", peak, at_most=64)]


PARTS = {part.__name__: part for part in (batches, single_paths, unequal_lengths, pieces, memory)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simd", choices=_core.simd_levels(), default=_core.simd_levels()[-1])
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    level = arguments.simd
    _core.use_simd_level(level)
    print(f"SIMD level: {level}")
    verdicts = [met for name in arguments.parts or PARTS for met in PARTS[name]()]
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
