"""Series as people hold them, packed end to end as floats."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from ..._learning.caller import warn
from ..._learning.inputs import real_array
from ..._learning.parameters import is_flag
from ..._learning.paths import Floats
from ..._messages import count, listed
from ..._names import near_names

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Names = list[str] | None

_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d|\d{4}(-\d\d$|[- ]?[QW]\d)|\d\d?:\d\d")


@dataclass(frozen=True)
class Series:
    """One series or many. A row is `observed` unless its target was filled in."""

    values: Floats  # (rows, channels)
    lengths: Ints
    observed: Flags
    names: Names = None
    single: bool = False  # whether it came as one series, and not as a list of one

    @property
    def ends(self) -> Ints:
        return np.cumsum(self.lengths)

    @property
    def starts(self) -> Ints:
        return self.ends - self.lengths

    @property
    def owners(self) -> Ints:
        """The series of each row."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    @property
    def places(self) -> Ints:
        """The number of each row within its series."""
        return np.arange(len(self.values)) - np.repeat(self.starts, self.lengths)

    def split(self, rows: NDArray[Any]) -> list[NDArray[Any]]:
        return np.split(rows, self.ends[:-1])

    def steps(self, column: Floats) -> tuple[Floats, Flags]:
        """The change into each row, and whether it joins two observed rows. If not, it is 0."""
        real = self.observed & np.roll(self.observed, 1)
        real[self.starts] = False
        return np.diff(column, prepend=column[:1]) * real, real

    def means(self, column: Floats) -> Floats:
        """For each series, the mean of its rows."""
        means: Floats = np.add.reduceat(column, self.starts) / self.lengths
        return means


def read_series(series: Any, observed: Any = None) -> Series:
    """The series to fit on."""
    if _could_be_rows(series) and len(series) > len(series[0]):
        raise ValueError(
            f"series is a list of {len(series)} lists of {count(len(series[0]), 'number')}; pass "
            "np.array(series) if they are the rows of one series, or a list of arrays if each is "
            "a series"
        )
    items, single = _items(series, "series")
    arrays, names = _arrays(items, "series", None)
    _refuse_other_widths(arrays, arrays[0].shape[1], "series", "the first")
    _refuse_gaps(arrays, "series", names, [0] * len(arrays))
    return _packed(arrays, _flags(observed, arrays, single), names, single)


def read_history(
    history: Any, channels: int, names: Names, window: int, *, gaps: bool = False
) -> Series:
    """The last `window` rows of each history, with the channels that were fitted on."""
    if _could_be_rows(history) and len(history[0]) == channels > 1:
        history = np.array(history)
    items, single = _items(history, "history")
    arrays, _ = _arrays(items, "history", names)
    _refuse_other_widths(arrays, channels, "history", "the series that was fitted on")
    skipped = [max(len(array) - window, 0) for array in arrays]
    arrays = [array[-window:] for array in arrays]
    if not gaps:
        _refuse_gaps(arrays, "history", names, skipped)
    return _packed(arrays, _flags(None, arrays, single), names, single)


def target_position(target: object, series: Series) -> int:
    channels, names = series.values.shape[1], series.names
    if isinstance(target, str):
        if names is None:
            raise ValueError(f"target is {target!r}, but the series has no names; give a position")
        if target not in names:
            near = near_names(target, names) or names
            raise ValueError(f"target {target!r} is no column of numbers; try {listed(near)}")
        return names.index(target)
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


def _items(data: Any, name: str) -> tuple[Sequence[Any], bool]:
    if isinstance(data, Mapping | Iterator):
        wanted = f"list({name}.values())" if isinstance(data, Mapping) else f"list({name})"
        raise ValueError(f"{name} is a {type(data).__name__}; if it holds series, pass {wanted}")
    listing = isinstance(data, list | tuple)
    if not listing and getattr(data, "ndim", 0) != 3:
        return [data], True
    if not len(data):
        raise ValueError(f"{name} is empty; give at least one row")
    return ([data], True) if listing and np.isscalar(data[0]) else (data, False)


def _label(name: str, index: int, total: int) -> str:
    return name if total == 1 else f"{name}[{index}]"


def _arrays(items: Sequence[Any], name: str, names: Names) -> tuple[list[Floats], Names]:
    """Each as `(rows, channels)`. Frames are matched by name, to `names` or to the first frame."""
    arrays = []
    for index, item in enumerate(items):
        label = _label(name, index, len(items))
        if not isinstance(item, np.ndarray):
            item, names = _from_library(item, label, names)
        array = np.asarray(real_array(item, label), dtype=np.float64)
        if array.ndim not in (1, 2) or not array.size:
            raise ValueError(
                f"{label} must have shape (rows,) or (rows, channels), with neither 0; "
                f"got {array.shape}"
            )
        arrays.append(array.reshape(len(array), -1))
    return arrays, names


def _from_library(item: Any, label: str, names: Names) -> tuple[Any, Names]:
    """The numbers of a data frame or of one of its columns. Anything else is let by."""
    frame = nw.from_native(item, allow_series=True, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, nw.Series):
        _check_order(frame.to_frame(), label)
        own = [frame.name] if isinstance(frame.name, str) and frame.name else None
        return _numbers(frame, label), names or own
    if not isinstance(frame, nw.DataFrame):
        return item, names
    _check_order(frame, label)
    if names is not None and all(isinstance(column, str) for column in frame.columns):
        if missing := [name for name in names if name not in frame.columns]:
            raise ValueError(f"{label} lacks {listed(missing)}; it has {listed(frame.columns)}")
        columns = names
    else:
        columns = [column for column in frame.columns if not _is_label(frame.get_column(column))]
    if not columns:
        raise ValueError(f"{label} has no rows, or no column of numbers")
    values = np.column_stack([_numbers(frame.get_column(column), label) for column in columns])
    return values, columns if all(isinstance(column, str) for column in columns) else names


def _is_numeric(column: nw.Series[Any]) -> bool:
    return column.dtype.is_numeric() or column.dtype == nw.Boolean


def _is_label(column: nw.Series[Any]) -> bool:
    """Whether it says when a row was taken, or which series this is."""
    if _is_numeric(column):
        return False
    if column.dtype.is_temporal() or len(column) == 0:
        return True
    return bool(_DATE.match(str(column[0]))) or column.n_unique() == 1


def _numbers(column: nw.Series[Any], label: str) -> Any:
    if not _is_numeric(column):
        raise ValueError(
            f"the column {column.name!r} of {label} holds {column.dtype}, not numbers; convert "
            "or drop it, or, if it tells series apart, pass it as `by` to sigfast.frames.forecast"
        )
    return column.cast(nw.Float64).to_numpy()


def _check_order(frame: nw.DataFrame[Any], label: str) -> None:
    """Rows are read in the order given, so dates that disagree with it must not pass unseen."""
    index = nw.maybe_get_index(frame)
    dated = [name for name, dtype in frame.schema.items() if dtype in (nw.Datetime, nw.Date)]
    if index is not None and hasattr(index, "dayofweek"):
        times = index.asi8
    elif dated:
        times = frame.get_column(dated[0]).to_numpy()
    else:
        return
    way_out = "sort it by time, or let sigfast.frames.forecast do so and tell its series apart"
    if len(times) and times[-1] < times[0]:
        raise ValueError(f"{label} has its newest rows first; {way_out}")
    if len(back := np.flatnonzero(times[1:] <= times[:-1])):
        warn(f"the times of {label} repeat or go back at row {back[0] + 1}; {way_out}")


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
