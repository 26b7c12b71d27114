"""The array that a result goes to."""

from __future__ import annotations

import math
import os
from typing import Any, Literal

import numpy as np

from .. import _core
from .inputs import Array

# Deciding exactly whether two strided arrays overlap can take exponential time.
_OVERLAP_EFFORT = 10**6
_SMALLER_RESULT = "lower the order, take fewer paths at a time, or pass a memory map as out"


def allocate(
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    order: Literal["C", "F"] = "C",
    advice: str = _SMALLER_RESULT,
) -> Array:
    """Uninitialised memory. NumPy asks for huge pages, which the kernel fills much faster."""
    try:
        out = np.empty(shape, dtype, order)
        if _core.fits_in_memory(out.nbytes):
            return out
    except (MemoryError, ValueError):
        pass
    gigabytes = math.prod(shape) * dtype.itemsize / 1e9
    raise MemoryError(
        f"the result, {dtype} of shape {shape}, needs {gigabytes:,.1f} GB and does not fit in "
        f"memory; {advice}"
    )


def checked_out(out: Any, shape: tuple[int, ...], dtype: np.dtype[Any], *inputs: Any) -> Array:
    """`inputs` are arrays or lists of them: both what the caller passed and what will be read."""
    wanted = f"out must be a writable NumPy array of shape {shape} and dtype {dtype}"
    if not isinstance(out, np.ndarray) or isinstance(out, np.ma.MaskedArray):
        raise TypeError(f"{wanted}, got {type(out).__name__}")
    if out.dtype != dtype:
        raise TypeError(f"{wanted}, got dtype {out.dtype}")
    if out.shape != shape:
        raise ValueError(f"{wanted}, got shape {out.shape}")
    if not out.flags.writeable:
        raise ValueError(f"{wanted}, got a read-only one")
    arrays = (array for x in inputs for array in (x if isinstance(x, list | tuple) else [x]))
    if any(isinstance(array, np.ndarray) and _overlap(array, out) for array in arrays):
        raise ValueError("out overlaps x, which it would overwrite; pass a separate array")
    return out


def _overlap(a: Array, b: Array) -> bool:
    try:
        return np.shares_memory(a, b, max_work=_OVERLAP_EFFORT) or _same_part_of_file(a, b)  # type: ignore[arg-type]
    except np.exceptions.TooHardError:
        return True


def _same_part_of_file(a: Array, b: Array) -> bool:
    """Two maps of one file have different addresses, yet writing to one changes the other."""
    written = _whole_map(b)
    if written is None or written.mode == "c" or (read := _whole_map(a)) is None or read is written:
        return False
    if read.filename is None or written.filename is None:  # as a copy of a map has
        return False
    (a_start, a_stop), (b_start, b_stop) = _bytes_in_file(a, read), _bytes_in_file(b, written)
    if max(a_start, b_start) >= min(a_stop, b_stop):
        return False
    try:
        return os.path.samefile(read.filename, written.filename)  # noqa: PTH121
    except OSError:  # A mapped file may have been removed.
        return read.filename == written.filename


def _whole_map(view: Any) -> np.memmap[Any, Any] | None:
    """The memory map that an array is a view of, whatever the view's own class."""
    whole = None
    while view is not None:
        whole = view if isinstance(view, np.memmap) else whole
        view = getattr(view, "base", None)
    return whole


def _bytes_in_file(view: Array, whole: np.memmap[Any, Any]) -> tuple[int, int]:
    first = whole.offset + view.ctypes.data - whole.ctypes.data
    reaches = [
        (length - 1) * stride for length, stride in zip(view.shape, view.strides, strict=True)
    ]
    return (
        first + sum(reach for reach in reaches if reach < 0),
        first + sum(reach for reach in reaches if reach > 0) + view.itemsize,
    )
