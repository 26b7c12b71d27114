from typing import Any, Self, final

import numpy as np
from numpy.typing import NDArray

from ._transforms.request import Request

__all__ = [
    "Stream",
    "__version__",
    "are_alike",
    "backward",
    "breaks",
    "coefficients",
    "combine",
    "combine_backward",
    "cores",
    "elapsed",
    "fits_in_memory",
    "from_log",
    "gather",
    "group_rows",
    "limit_default_threads",
    "lyndon_letters",
    "pool",
    "quick_transform",
    "ranks",
    "run_multiply_adds",
    "signed_roots",
    "simd_levels",
    "size",
    "sort_groups",
    "transform",
    "use_simd_level",
]
__version__: str

def size(request: Request, channels: int) -> int:
    """The values in a row of the result, for input with `channels`."""

def transform(
    request: Request,
    x: NDArray[Any] | list[NDArray[Any]],
    lengths: NDArray[np.uintp] | None,
    out: NDArray[Any],
    threads: int | None,
) -> None:
    """Fill `out` from an array or a list of paths; with `lengths`, a packed array or columns."""

def quick_transform(
    x: object, m: object, lead_lag: object, time: object, basepoint: object, form: int, jobs: object
) -> NDArray[Any] | None:
    """The result of an ordinary call on an array; None if the arguments need a closer look."""

def combine(
    request: Request,
    channels: int,
    parts: tuple[NDArray[Any], NDArray[Any]],
    out: NDArray[Any],
    threads: int | None,
) -> None:
    """Fill `out` with the products of two arrays of signatures, each `(..., 1, size)`."""

def pool(
    values: NDArray[np.float32],
    taps: tuple[int, int],
    windows: NDArray[np.uintp],
    weights: NDArray[np.float32],
    cuts: NDArray[np.float32],
    out: NDArray[np.float32],
    threads: int | None,
) -> None:
    """Fill `out` with how often each path's windows pass each cut; `taps` is (count, spacing)."""

def signed_roots(
    values: NDArray[np.float32], columns: list[tuple[int, int]], out: NDArray[np.float32]
) -> None:
    """Fill `out` with some columns, given as (position, how often to take the square root)."""

def backward(
    request: Request,
    x: NDArray[Any] | list[NDArray[Any]],
    lengths: NDArray[np.uintp] | None,
    grad: NDArray[Any],
    out: NDArray[Any],
    threads: int | None,
) -> None:
    """Fill the 1-D `out` with the points' gradients, end to end. `grad` is `(..., 1, size)`."""

def combine_backward(
    channels: int, order: int, parts: list[NDArray[Any]], outs: list[NDArray[Any]]
) -> None:
    """Fill `outs` with the gradients of a and b. `parts` are a, b and grad, as for `combine`."""

def from_log(request: Request, channels: int, logs: NDArray[Any], out: NDArray[Any]) -> None:
    """Fill `out` with the signatures whose logarithms are `logs`, `(..., 1, size)`."""

def coefficients(
    request: Request,
    x: NDArray[Any] | list[NDArray[Any]],
    lengths: NDArray[np.uintp] | None,
    words: tuple[NDArray[np.uint32], NDArray[np.uint8]],
    out: NDArray[Any],
    threads: int | None,
) -> None:
    """Fill `out` with a column for each word. `words` are all their letters, and their lengths."""

_History = tuple[NDArray[np.float64], int, NDArray[np.float64]]

@final
class Stream:
    def __new__(cls, channels: int, order: int, window: int | None, history: _History) -> Self: ...
    def update(self, points: NDArray[np.float64], out: NDArray[np.float64]) -> None:
        """Take the points, end to end, and write the signature. An error changes nothing."""

    def history(self) -> _History:
        """The points still needed, how many blocks came before them, and their signatures."""

def are_alike(paths: list[Any]) -> bool:
    """Whether all are plain 2-D arrays of one native float type and one channel count."""

def lyndon_letters(channels: int, order: int) -> NDArray[np.uint32]:
    """The letters of all Lyndon words, one word after the other."""

def cores() -> int:
    """The cores that this process may use, within `RAYON_NUM_THREADS`."""

def limit_default_threads(threads: int) -> None:
    """Use at most so many threads in every later call whose `threads` is None."""

def fits_in_memory(bytes: int) -> bool:
    """Whether so much more can be written to, within the limits of the machine and container."""

def simd_levels() -> list[str]:
    """The SIMD levels of this processor, from the scalar one to the widest."""

def use_simd_level(name: str) -> None:
    """Make every later call in this process use the level `name`: for tests and benchmarks."""

def run_multiply_adds(rounds: int) -> int:
    """Do float64 multiply-adds at the peak rate, and return how many: for benchmarks."""

def breaks(values: NDArray[np.int64 | np.uint64 | np.float64], rising: bool) -> NDArray[np.intp]:
    """The positions of values that are not above the one before, or without `rising` not equal."""

def ranks(values: NDArray[np.int64 | np.uint64 | np.float64], out: NDArray[np.intp]) -> int:
    """Number the distinct values from 0 in rising order, and return how many there are."""

def group_rows(ranks: NDArray[np.intp], lengths: NDArray[np.intp], rows: NDArray[np.intp]) -> None:
    """Write how many rows have each rank, and the rows by rank; equal ranks keep their order."""

def sort_groups(
    times: NDArray[np.int64 | np.uint64 | np.float64],
    lengths: NDArray[np.intp],
    rows: NDArray[np.intp],
    sorted: NDArray[np.int64 | np.uint64 | np.float64],
    threads: int | None,
) -> int | None:
    """Order each group's `rows` by time and write those times; return where one first repeats."""

def gather(values: NDArray[Any], rows: NDArray[np.intp], out: NDArray[Any]) -> None:
    """Write `values[rows]`, for float32 or float64."""

def elapsed(
    ticks: NDArray[np.int64],
    origins: NDArray[np.int64],
    ends: NDArray[np.intp],
    per_unit: float,
    out: NDArray[np.float64],
) -> None:
    """Write `(ticks - origin) / per_unit`, given each group's origin and the row after its last."""
