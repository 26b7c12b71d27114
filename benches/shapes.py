"""The benchmark shapes, and the peers called as their own documentation advises."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Shape = tuple[int, int, int, int]

# (paths, length, channels, order)
BATCHES: list[Shape] = [
    (9189, 168, 4, 4),
    (2000, 100, 2, 8),
    (2000, 100, 3, 5),
    (500, 100, 6, 5),
    (200, 100, 12, 3),
    (100, 100, 12, 4),
    (32, 1000, 10, 5),
    (32, 128, 4, 7),
    (100000, 20, 3, 3),
    (20000, 100, 5, 2),
    (256, 200, 40, 2),
]
# Two to four channels with at most 40 words, and two channels up to order 8.
SMALL: list[Shape] = [
    *((4000, 100, 2, order) for order in (2, 3, 4)),
    *((2000, 100, 2, order) for order in (5, 6, 7, 8)),
    (4000, 100, 3, 2),
    (4000, 100, 3, 3),
    (4000, 100, 4, 2),
]
SINGLE_PATHS: list[Shape] = [(1, 100, 3, 3), (1, 100, 5, 6), (1, 1000000, 4, 4)]


def random_walks(paths: int, length: int, channels: int) -> Array:
    """Walks that end with unit variance. The array owns its data, or pySigLib would copy it."""
    walks = np.random.default_rng(0).standard_normal((paths, length, channels))
    walks /= np.sqrt(length)
    return np.cumsum(walks, axis=1, out=walks)


def peer_signatures(x: Array, order: int) -> dict[str, Callable[[], Array]]:
    """Each peer's call. pySigLib is entered twice, since threads slow its small calls."""
    import iisignature
    import pysiglib
    import sig_rust

    return {
        "pySigLib": lambda: pysiglib.sig(x, order, n_jobs=-1),
        "pySigLib, 1 thread": lambda: pysiglib.sig(x, order, n_jobs=1),
        "iisignature": lambda: iisignature.sig(x, order),
        "sig-rust": lambda: sig_rust.sig(x, order),
    }


def check_agreement(ours: Array, theirs: Array, tolerance: float = 1e-9) -> None:
    """Stop the benchmark if the answers differ: a fast wrong answer is worth nothing."""
    difference = np.abs(ours - np.reshape(theirs, ours.shape)).max() / np.abs(theirs).max()
    if not difference <= tolerance:
        raise SystemExit(f"the answers differ by {difference:.1e} of the largest coefficient")
