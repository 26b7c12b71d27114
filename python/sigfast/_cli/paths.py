"""A recording as the regressor's paths. `fit` and `predict` both come through here."""

from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .. import frames
from .._tables.groups import Indices
from .recording import Recording

Floats: TypeAlias = NDArray[np.float64]


def needs_clock(recording: Recording) -> bool:
    """Whether real times tell the model anything that even time would not."""
    if recording.interval is None:
        return False
    is_even = np.nanmax(np.abs(recording.steps / recording.interval - 1)) < 1e-6
    return not (is_even and np.ptp(recording.groups.lengths) == 0)


def group_paths(recording: Recording, *, clock: bool) -> list[Floats]:
    """A path per group. With `clock`, its last channel is the time since its start."""
    frame, by, time = recording.table(with_time=clock)
    if time is not None:
        origins = np.repeat(recording.groups.starts, recording.groups.lengths)
        frame = frame.with_columns(frame[time] - frame[time].gather(origins))
    return frames.to_paths(frame, by=by, time=time)[1]


def window_paths(series: Floats, starts: Indices, window: int, *, clock: bool) -> Floats:
    """`(len(starts), window, channels)`. With `clock`, time counts from each window's start."""
    windows = sliding_window_view(series, window, axis=0).transpose(0, 2, 1)
    if not clock and starts[-1] - starts[0] == len(starts) - 1:
        return windows[starts[0] : starts[-1] + 1]
    paths = windows[starts]
    if clock:
        paths[:, :, -1] -= series[starts, -1:]
    return paths
