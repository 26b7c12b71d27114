"""Series as people hold them, checked and packed."""

from numbers import Integral
from typing import Any

import numpy as np

from ..._learning.channels import Names
from ..._learning.inputs import real_array
from ..._learning.parameters import is_flag
from ..._learning.paths import Floats
from ..._messages import count, listed
from ..._names import near_names
from .containers import frame_numbers, listed_series, positions
from .series import Flags, Series


def read_series(series: Any, observed: Any = None) -> Series:
    """The series to fit on."""
    if _could_be_rows(series) and len(series) > len(series[0]):
        raise ValueError(
            f"series is a list of {len(series)} lists of {count(len(series[0]), 'number')}; pass "
            "np.array(series) if they are the rows of one series, or a list of arrays if each is "
            "a series"
        )
    arrays, single, names = _arrays(series, "series", None)
    if max(map(len, arrays)) == 1 < arrays[0].shape[1]:
        raise ValueError(
            f"series has one row of {arrays[0].shape[1]} channels; if those are its times, pass "
            + ("series.T" if single else "[one.T for one in series]")
        )
    _refuse_other_widths(arrays, arrays[0].shape[1], "series", "the first")
    _refuse_gaps(arrays, "series", names, [0] * len(arrays))
    return _packed(arrays, _flags(observed, arrays, single), names, single)


def read_history(
    history: Any, channels: int, names: Names, window: int, *, gaps: bool = False
) -> Series:
    """The last `window` rows of each history, with the channels that were fitted on."""
    if _could_be_rows(history) and len(history[0]) == channels > 1:
        history = np.array(history)
    arrays, single, _ = _arrays(history, "history", names)
    _refuse_other_widths(arrays, channels, "history", "the series that was fitted on")
    skipped = [max(len(array) - window, 0) for array in arrays]
    arrays = [array[-window:] for array in arrays]
    if not gaps:
        _refuse_gaps(arrays, "history", names, skipped)
    return _packed(arrays, _flags(None, arrays, single), names, single)


def target_position(target: Any, series: Series) -> int:
    channels, names = series.values.shape[1], series.names
    if isinstance(target, str):
        if names is None:
            raise ValueError(f"target is {target!r}, but the series has no names; give a position")
        if target not in names:
            near = near_names(target, names) or names
            raise ValueError(f"target {target!r} is no column of numbers; try {listed(near)}")
        return names.index(target)
    if np.ndim(target):
        raise ValueError(
            "target is one channel's name or position, and no array: its past is a column of the "
            "series, so call fit(y), or fit(np.column_stack([y, X]))"
        )
    if (
        not isinstance(target, Integral)
        or is_flag(target)
        or not -channels <= int(target) < channels
    ):
        raise ValueError(
            f"target must be a channel's name, or its position from 0 to {channels - 1}; "
            f"got {target!r}"
        )
    return int(int(target) % channels)


def _could_be_rows(data: Any) -> bool:
    return (
        isinstance(data, list | tuple)
        and all(isinstance(row, list | tuple) and row and np.isscalar(row[0]) for row in data)
        and len({len(row) for row in data}) == 1
    )


def _label(name: str, index: int, total: int) -> str:
    return name if total == 1 else f"{name}[{index}]"


def _arrays(data: Any, name: str, names: Names) -> tuple[list[Floats], bool, Names]:
    """Each as `(rows, channels)`. Frames are matched by name, to `names` or to the first frame."""
    items, single, shared = listed_series(data, name)
    order = positions(names, shared, name) if names and shared else slice(None)
    arrays = []
    for index, item in enumerate(items):
        label = _label(name, index, len(items))
        if not isinstance(item, np.ndarray):
            item, names = frame_numbers(item, label, names)
        array = np.asarray(real_array(item, label), dtype=np.float64)
        if array.ndim not in (1, 2) or not array.size:
            raise ValueError(
                f"{label} must have shape (rows,) or (rows, channels), with neither 0; "
                f"got {array.shape}"
            )
        arrays.append(array.reshape(len(array), -1)[:, order])
    return arrays, single, names or shared


def _refuse_other_widths(arrays: list[Floats], channels: int, name: str, other: str) -> None:
    for index, array in enumerate(arrays):
        if array.shape[1] != channels:
            advice = ""
            if len(array) == channels:
                advice = f"; if its rows are channels, pass {name}.T"
            elif channels == len(arrays) == 1:
                advice = f"; if each of its rows is a series, pass {name}[:, :, None]"
            raise ValueError(
                f"{_label(name, index, len(arrays))} has {count(array.shape[1], 'channel')}, "
                f"but {other} has {channels}{advice}"
            )


def _refuse_gaps(arrays: list[Floats], name: str, names: Names, skipped: list[int]) -> None:
    for index, array in enumerate(arrays):
        if not np.isfinite(array).all():
            row, channel = np.argwhere(~np.isfinite(array))[0]
            value = "NaN" if np.isnan(array[row, channel]) else "infinity"
            raise ValueError(
                f"{_label(name, index, len(arrays))} holds {value} at row {skipped[index] + row}, "
                f"channel {repr(names[channel]) if names else channel}; a missing reading belongs "
                'as NaN, and sigfast.fill_missing(x, "previous") fills it without looking ahead'
            )


def _flags(observed: Any, arrays: list[Floats], single: bool) -> Flags:
    if observed is None:
        return np.ones(sum(map(len, arrays)), dtype=bool)
    flags = [np.asarray(part) for part in ([observed] if single else observed)]
    if [(f.shape, f.dtype.kind) for f in flags] != [((len(a),), "b") for a in arrays]:
        raise ValueError("observed must hold True or False for each row of each series")
    return np.concatenate(flags)


def _packed(arrays: list[Floats], observed: Flags, names: Names, single: bool) -> Series:
    lengths = np.array([len(array) for array in arrays], dtype=np.int64)
    values = arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
    return Series(values, lengths, observed, names, single)
