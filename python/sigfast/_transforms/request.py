"""What to compute for each path, in the form that the kernel takes."""

from typing import Any, NamedTuple

from . import arguments

# Where the time channel comes from: nowhere, even time, the last channel, or that from its start.
NO_TIME, EVEN_TIME, CLOCK, ELAPSED = range(4)
# The signature, or its logarithm in one of two bases.
SIGNATURE, LOG_WORDS, LOG_BRACKETS = range(3)

# The points in a window (None if they grow), and the step between windows.
Windows = tuple[int | None, int]


class Request(NamedTuple):
    order: int
    lead_lag: bool = False
    time: int = NO_TIME
    basepoint: bool = False
    form: int = SIGNATURE
    windows: Windows | None = None
    pieces: int | None = None
    # Where the paths are a chunk of longer ones: its first point, and the steps of the whole.
    excerpt: tuple[int, int] | None = None


def checked_request(
    m: Any, lead_lag: Any, time: Any, basepoint: Any, form: int, windows: Windows | None
) -> Request:
    return Request(
        arguments.order(m),
        arguments.flag("lead_lag", lead_lag),
        EVEN_TIME if arguments.flag("time", time) else NO_TIME,
        arguments.flag("basepoint", basepoint),
        form,
        windows,
    )


def checked_windows(window: Any, step: Any) -> Windows:
    points = None if window is None else arguments.whole_number("window", window, 1)
    return points, arguments.whole_number("step", step, 1)


def window_count(points: Any, windows: Windows) -> Any:
    """How many windows a path of `points` has; `points` is an int or an array of them."""
    window, step = windows
    count = (points - (window or 1)) // step + 1
    return count * (count > 0)


def pieces_within(points: int, request: Request) -> range:
    """Which pieces a path of `points` has a row for: all, or those that overlap its excerpt."""
    first, steps = request.excerpt or (0, 0)
    count = request.pieces or 0
    if not steps:
        return range(count)
    return range(first * count // steps, -(-(first + points - 1) * count // steps))


def log_form(basis: Any) -> int:
    if isinstance(basis, str) and basis in ("words", "brackets"):
        return LOG_WORDS if basis == "words" else LOG_BRACKETS
    raise ValueError(
        f'basis must be "words" (as in Signatory) or "brackets" (as in iisignature), got {basis!r}'
    )
