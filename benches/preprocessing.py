"""Windows, log-signatures, memory maps and scaling.

python benches/preprocessing.py [windows] [logarithms] [memory_map] [scaling]

The memory map needs 9 GB in the temporary folder.
"""

import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.lib.format import open_memmap
from numpy.lib.stride_tricks import sliding_window_view

import sigfast
from memory import in_new_process, peak_heap
from shapes import BATCHES, Array, check_agreement, random_walks
from timing import geometric_mean, interleaved, verdict

# sig-rust takes minutes to prepare the benchmark's signatures that are larger than this.
MAX_SIG_RUST_SIZE = 1000


def windows() -> list[bool]:
    import pysiglib

    x = random_walks(1, 100_000, 4)[0].copy()
    copied = sliding_window_view(x, 168, axis=0).transpose(0, 2, 1).copy()

    def streaming() -> Array:
        stream = pysiglib.SigWindowStream(4, 4, window_size=168, n_jobs=-1)
        with warnings.catch_warnings(action="ignore"):  # It warns about its own views.
            stream.push_batch(x)
        return stream.sig()

    calls = {
        "ours": partial(sigfast.rolling_signature, x, 4, 168),
        "long": partial(sigfast.rolling_signature, x, 4, 1680),
        "batch": partial(pysiglib.sig, copied, 4, n_jobs=-1),
        "stream": streaming,
    }
    check_agreement(calls["ours"](), calls["batch"]())
    check_agreement(calls["ours"](), streaming())
    check_agreement(calls["long"]()[-1], pysiglib.sig(x[-1680:].copy(), 4))
    times = interleaved(calls, rounds=3)
    print(f"windows of 168: {times['ours'] * 1e3:.0f} ms,", end=" ")
    print(f"{times['stream'] / times['ours']:.0f} times pySigLib's streaming class;", end=" ")
    print(f"its batch call takes {times['batch']:.1f} s")
    return [
        verdict("times pySigLib on copied windows", times["batch"] / times["ours"], at_least=25),
        verdict("windows of 1680 against 168", times["long"] / times["ours"], at_most=1.5),
    ]


def peer_logarithms(x: Array, order: int, basis: str) -> dict[str, Callable[[], Array]]:
    """The peers that offer `basis`, with their preparation done beforehand."""
    import iisignature
    import pysiglib
    import sig_rust

    channels, method = x.shape[-1], 1 if basis == "words" else 2
    pysiglib.prepare_log_sig(channels, order, method, device="cpu")
    peers = {"pySigLib": partial(pysiglib.log_sig, x, order, method=method, n_jobs=-1)}
    if basis == "brackets":
        peers["iisignature"] = partial(iisignature.logsig, x, iisignature.prepare(channels, order))
        if sigfast.signature_size(channels, order) <= MAX_SIG_RUST_SIZE:
            peers["sig-rust"] = partial(sig_rust.logsig, x, sig_rust.prepare(channels, order))
    return peers


def logarithms() -> list[bool]:
    verdicts = []
    for basis in ("words", "brackets"):
        speedups = []
        for shape in BATCHES:
            x, order = random_walks(*shape[:3]), shape[3]
            ours = partial(sigfast.log_signature, x, order, basis=basis)
            peers = peer_logarithms(x, order, basis)
            for peer in peers.values():
                check_agreement(ours(), peer())
            # One turn each finds the fastest peer, which is then timed with care.
            trial = interleaved(peers, seconds=0, rounds=1)
            fastest = min(trial, key=trial.__getitem__)
            times = interleaved({"ours": ours, "peer": peers[fastest]}, seconds=0.5, rounds=3)
            speedups.append(times["peer"] / times["ours"])
            print(f"{basis:>8} {shape!s:>20} {times['ours'] * 1e3:7.2f} ms", end="")
            print(f" {speedups[-1]:5.1f} times {fastest}", flush=True)
        case = f"log-signature in {basis}, times the fastest peer, geometric mean"
        verdicts.append(verdict(case, geometric_mean(speedups), at_least=4))
    return verdicts


def heap_on_maps(folder: Path) -> float:
    x = np.load(folder / "x.npy", mmap_mode="r")
    out = open_memmap(folder / "out.npy", "w+", shape=(len(x), 84))
    heap = peak_heap(partial(sigfast.signature, x, 3, out=out))
    check_agreement(out[-100:], sigfast.signature(np.array(x[-100:]), 3))
    return heap


def memory_map() -> list[bool]:
    with tempfile.TemporaryDirectory() as name:
        folder, block = Path(name), random_walks(10_000, 250, 4)
        x = open_memmap(folder / "x.npy", "w+", shape=(1_000_000, 250, 4))
        for start in range(0, len(x), len(block)):
            x[start : start + len(block)] = block
        del x
        heap = in_new_process(heap_on_maps, folder)
    return [verdict("MB of heap in the whole process, on an 8 GB map", heap, at_most=256)]


def scaling() -> list[bool]:
    def groups(factor: int) -> Callable[[], Array]:
        lengths = np.random.default_rng(0).integers(10, 90, 50_000 * factor)
        return partial(sigfast.signature, random_walks(1, lengths.sum(), 4)[0], 3, lengths=lengths)

    # The smaller case is already larger than the caches, which would flatter it.
    cases = {
        "samples": lambda k: partial(sigfast.signature, random_walks(20_000 * k, 100, 4), 4),
        "points": lambda k: partial(sigfast.signature, random_walks(1, 2_000_000 * k, 4), 4),
        "points in windows": lambda k: partial(
            sigfast.rolling_signature, random_walks(1, 100_000 * k, 4), 3, 168
        ),
        "groups": groups,
    }
    verdicts = []
    for name, case in cases.items():
        # Many rounds: on a virtual machine, the first few large results get slower pages.
        times = interleaved({"small": case(1), "large": case(10)}, rounds=15)
        verdicts.append(
            verdict(f"ten times the {name}", times["large"] / times["small"], at_most=12)
        )
    return verdicts


if __name__ == "__main__":
    parts = {part.__name__: part for part in (windows, logarithms, memory_map, scaling)}
    sys.exit(not all([all(parts[name]()) for name in sys.argv[1:] or parts]))  # noqa: C419
