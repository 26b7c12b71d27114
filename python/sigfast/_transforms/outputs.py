"""The array that a result goes to."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from .inputs import Array

# Deciding exactly whether two strided arrays overlap can take exponential time.
_OVERLAP_EFFORT = 10**6


def allocate(shape: tuple[int, ...], dtype: np.dtype[Any], order: Literal["C", "F"] = "C") -> Array:
    """Uninitialised memory. NumPy asks for huge pages, which the kernel fills much faster."""
    try:
        return np.empty(shape, dtype, order)
    except (MemoryError, ValueError):
        gigabytes = math.prod(shape) * dtype.itemsize / 1e9
        raise MemoryError(
            f"the result, {dtype} of shape {shape}, needs {gigabytes:,.1f} GB and does not fit in "
            "memory; lower the order, take fewer paths at a time, or pass a memory map as out"
        ) from None


def checked_out(
    out: Any, shape: tuple[int, ...], dtype: np.dtype[Any], inputs: Iterable[Any]
) -> Array:
    wanted = f"out must be a writable NumPy array of shape {shape} and dtype {dtype}"
    if not isinstance(out, np.ndarray) or isinstance(out, np.ma.MaskedArray):
        raise TypeError(f"{wanted}, got {type(out).__name__}")
    if out.dtype != dtype:
        raise TypeError(f"{wanted}, got dtype {out.dtype}")
    if out.shape != shape:
        raise ValueError(f"{wanted}, got shape {out.shape}")
    if not out.flags.writeable:
        raise ValueError(f"{wanted}, got a read-only one")
    if any(isinstance(array, np.ndarray) and _overlap(array, out) for array in inputs):
        raise ValueError("out overlaps x, which it would overwrite; pass a separate array")
    return out


def _overlap(a: Array, b: Array) -> bool:
    try:
        return np.shares_memory(a, b, max_work=_OVERLAP_EFFORT) or _same_part_of_file(a, b)  # type: ignore[arg-type]
    except np.exceptions.TooHardError:
        return True


def _same_part_of_file(a: Array, b: Array) -> bool:
    """Two maps of one file have different addresses, yet writing to one changes the other."""
    if not (isinstance(a, np.memmap) and isinstance(b, np.memmap)):
        return False
    if a.filename is None or str(a.filename) != str(b.filename) or b.mode == "c":
        return False
    (a_start, a_stop), (b_start, b_stop) = _bytes_in_file(a), _bytes_in_file(b)
    return max(a_start, b_start) < min(a_stop, b_stop)


def _bytes_in_file(view: np.memmap[Any, Any]) -> tuple[int, int]:
    whole = view
    while isinstance(whole.base, np.memmap):
        whole = whole.base
    first = whole.offset + view.ctypes.data - whole.ctypes.data
    reaches = [
        (length - 1) * stride for length, stride in zip(view.shape, view.strides, strict=True)
    ]
    return (
        first + sum(reach for reach in reaches if reach < 0),
        first + sum(reach for reach in reaches if reach > 0) + view.itemsize,
    )
