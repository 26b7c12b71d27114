"""How far the training paths reach, and a warning for a new path that lies far outside them.

A prediction is a polynomial in the path, so one reading of -9999 makes it wild, and no validation
on the training set can show that. A model keeps its extent as `_extent`, a plain array.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._model_file import Record, numbers, require
from .caller import warn
from .paths import Floats, Packed, Paths, rows_per_block, slices, values_per_path

# (3, channels): each channel's least value, its greatest, and its widest swing within one path.
Extent = Floats

MARGIN = 3  # a value is far once it is this many times the channel's range beyond either end
SWINGS = 10  # and a path, once it swings this many times as widely as any in training


def warn_if_far(
    extent: Extent, paths: Paths, names: Sequence[str] | None = None, first_row: int = 0
) -> None:
    """One warning for all the far paths, which names the first. NaN and infinity are let by."""
    low, high, swing = extent
    # A channel that varied by rounding at most has no range to go by, so its size stands in.
    size = np.maximum(np.abs(low), np.abs(high))
    stand_in = np.where(high - low > 1e-7 * size, 0, np.where(size > 0, size, 1))
    width = np.maximum(high - low, stand_in)
    floor, ceiling = low - MARGIN * width, high + MARGIN * width
    widest = SWINGS * np.where(swing > 1e-7 * size, swing, width)

    far = np.empty((len(paths), len(low)), dtype=bool)
    for rows in slices(len(paths), rows_per_block(values_per_path(paths))):
        packed = Packed.of(paths[rows])
        with np.errstate(invalid="ignore", over="ignore"):
            least, most = packed.per_path(np.minimum), packed.per_path(np.maximum)
            outside = (least < floor) | (most > ceiling) | (most - least > widest)
        far[rows] = outside & np.isfinite(least) & np.isfinite(most)
    if not far.any():
        return

    row, channel = np.argwhere(far)[0]
    values, others = paths[row][:, channel], int(far.any(axis=1).sum()) - 1
    name = "" if names is None else f" ({names[channel]!r})"
    warn(
        f"path {first_row + row} lies far outside the training data: its channel {channel}{name} "
        f"runs from {values.min():g} to {values.max():g}, where the training paths kept between "
        f"{low[channel]:g} and {high[channel]:g}, and none moved by more than {swing[channel]:g}. "
        + (f"So {'does' if others == 1 else 'do'} {others} more. " if others else "")
        + "Such a prediction may be wild: check the units, and look for a code for a missing "
        "reading, which belongs as NaN and is then filled by sigfast.fill_missing"
    )


def extent_entry(model: Any) -> Record:
    """The entry for a model file. A model from before extents were kept has none."""
    return {"extent": model._extent} if hasattr(model, "_extent") else {}


def restore_extent(model: Any, body: Record) -> None:
    """Give the model, whose `n_channels_in_` is set, the extent that its file may hold."""
    if "extent" in body:
        low, high, swing = model._extent = numbers(body, "extent", (3, model.n_channels_in_))
        require(bool(((low <= high) & (swing >= 0)).all()), "extent")
        require(bool(np.abs(model._extent).max() < 1e150), "extent")
