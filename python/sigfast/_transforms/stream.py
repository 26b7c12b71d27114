"""The signature of live data."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from . import arguments
from .eager import row_size
from .errors import NotFiniteError
from .inputs import FLOAT64, Array, as_floats
from .request import Request

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_NOTHING = np.empty(0)
# Of the pickled state.
_VERSION = 1


class SignatureStream:
    """The signature of the points so far, or of the last `window` of them, kept up to date.

    Neither the cost of a point nor the error grows with the history. It works in float64, and it
    pickles. For a series that is already in memory, `rolling_signature` is faster.

    Parameters
    ----------
    channels
        The values in a point. To know when things happened, make time one of them.
    m
        The order.
    window
        How many of the last points count, or None for all. Until there are that many, all do.

    Examples
    --------
    >>> stream = SignatureStream(2, 2, window=3)
    >>> stream.update([[5, 5], [0, 0], [1, 0]])[:2].tolist()
    [-4.0, -5.0]
    >>> stream.update([1, 1]).tolist()
    [1.0, 1.0, 0.5, 1.0, 0.0, 0.5]
    """

    def __init__(self, channels: int, m: int, *, window: int | None = None) -> None:
        self._start(channels, m, window, (_NOTHING, 0, _NOTHING))

    def _start(self, channels: Any, m: Any, window: Any, history: tuple[Array, int, Array]) -> None:
        self._channels, self._m = (
            arguments.whole_number("channels", channels, 1),
            arguments.order(m),
        )
        self._window = None if window is None else arguments.whole_number("window", window, 1)
        self._size = row_size(Request(self._m), (self._channels, self._channels))
        self._state = _core.Stream(self._channels, self._m, self._window, history)
        self._lock = threading.Lock()

    @property
    def channels(self) -> int:
        return self._channels

    @property
    def m(self) -> int:
        return self._m

    @property
    def window(self) -> int | None:
        return self._window

    @property
    def signature(self) -> Array:
        """The present signature, as a new array. It is zero until there are two points."""
        return self._take(_NOTHING)

    def update(self, points: ArrayLike) -> Array:
        """Add one point `(channels,)` or several `(k, channels)`, and return `signature`.

        If any of them is refused, none is added.
        """
        array = as_floats(points, "points")
        if array.shape[-1:] != (self._channels,) or array.ndim > 2:
            raise ValueError(
                f"points has shape {array.shape}, but this stream takes one point of shape "
                f"({self._channels},), or several of shape (k, {self._channels})"
            )
        try:
            values = array.astype(FLOAT64, order="C", copy=not array.flags.aligned)
            return self._take(values.reshape(-1))
        except NotFiniteError as error:
            raise ValueError(
                f"points holds NaN, infinity or a masked value at point {error.point}, channel "
                f"{error.channel}; the stream is as it was, so skip that point, or repeat the "
                "channel's last reading as sigfast.fill_missing(x, 'previous') does"
            ) from None

    def _take(self, values: Array) -> Array:
        out = np.empty(self._size)
        with self._lock:
            self._state.update(values, out)
        return out

    def __getstate__(self) -> tuple[Any, ...]:
        with self._lock:
            return _VERSION, self._channels, self._m, self._window, self._state.history()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0] != _VERSION:
            raise ValueError("this stream was pickled by a later sigfast; upgrade to open it")
        self._start(*state[1:])

    def __repr__(self) -> str:
        return f"SignatureStream({self._channels}, {self._m}, window={self._window})"
