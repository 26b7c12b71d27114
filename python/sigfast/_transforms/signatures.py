"""The transforms: of whole paths, their logarithms, their windows and their pieces."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from .._core import quick_transform
from . import eager
from .arguments import flag, whole_number
from .inputs import Array, is_dask
from .request import SIGNATURE, Request, checked_request, checked_windows, log_form

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import ArrayLike


def signature(
    x: ArrayLike | Sequence[ArrayLike],
    m: int,
    *,
    time: bool = False,
    basepoint: bool = False,
    lead_lag: bool = False,
    scalar_term: bool = False,
    lengths: ArrayLike | None = None,
    out: Array | None = None,
    n_jobs: int | None = None,
) -> Array:
    """The signature of each path, truncated at order `m`.

    A path is its points joined by straight lines. Its coefficient for the word i1…ik is the
    integral of dX[i1]…dX[ik] over t1 < … < tk. The result lists the words of 1 to `m` letters in
    the order of `words`, which is also iisignature's.

    Parameters
    ----------
    x
        An array-like `(..., length, channels)`; a 1-D array, which is one path in one channel; a
        list of `(length_i, channels)` arrays; or a Dask array, which gives a lazy result.
    m
        The order, from 0 to 64. There are d + d² + … + d^m values for d channels.
    time
        Add a last channel that runs evenly from 0 to 1 over each path's points. Without it a
        signature cannot tell when things happen. Real timestamps are simply a channel of `x`.
    basepoint
        Put a point of zeros in front, so that the path's position counts and not only its shape.
    lead_lag
        Double the channels into lagging and leading copies, which makes the quadratic variation
        a level-2 term. It is applied first, then `time`, then `basepoint`.
    scalar_term
        Put the empty word's coefficient, 1, in front.
    lengths
        The paths' lengths, where `x` is `(sum(lengths), channels)` and holds them end to end.
    out
        An array to write to, such as a memory map. After an error it may be partly written.
    n_jobs
        The most threads to use; None or -1 for all cores. It does not change the result.

    Returns
    -------
    An array `(..., size)`, or `(n, size)` for a list or with `lengths`. It is float32 for float32
    input, and float64 for every other.

    Raises
    ------
    ValueError
        If `x` holds NaN, infinity or a masked value, or its signature overflows.

    Examples
    --------
    >>> signature([[0, 0], [1, 0], [1, 1]], 2).tolist()
    [1.0, 1.0, 0.5, 1.0, 0.0, 0.5]
    """
    if lengths is out is None and scalar_term is False:
        result = quick_transform(x, m, lead_lag, time, basepoint, SIGNATURE, n_jobs)
        if result is not None:
            return result
    request = checked_request(m, lead_lag, time, basepoint, SIGNATURE, None)
    return _run(request, x, scalar_term, lengths, out, n_jobs)


def log_signature(
    x: ArrayLike | Sequence[ArrayLike],
    m: int,
    *,
    basis: Literal["words", "brackets"] = "words",
    time: bool = False,
    basepoint: bool = False,
    lead_lag: bool = False,
    lengths: ArrayLike | None = None,
    out: Array | None = None,
    n_jobs: int | None = None,
) -> Array:
    """The log-signature of each path: the signature's information in about 1/m of its values.

    It has a value for each of `lyndon_words`. It is not the elementwise logarithm of the
    signature, and a linear model on it is weaker than one on the signature.

    Parameters
    ----------
    basis
        "words" gives the logarithm's coefficients at the Lyndon words, as Signatory does.
        "brackets" gives its coordinates in the Lyndon basis, as iisignature does. Each is a
        linear function of the other, and they agree up to level 2.
    x, m, time, basepoint, lead_lag, lengths, out, n_jobs
        As for `signature`.

    Examples
    --------
    >>> log_signature([[0, 0], [1, 0], [1, 1]], 2).tolist()
    [1.0, 1.0, 0.5]
    """
    form = log_form(basis)
    if lengths is out is None:
        result = quick_transform(x, m, lead_lag, time, basepoint, form, n_jobs)
        if result is not None:
            return result
    request = checked_request(m, lead_lag, time, basepoint, form, None)
    return _run(request, x, False, lengths, out, n_jobs)


def rolling_signature(
    x: ArrayLike | Sequence[ArrayLike],
    m: int,
    window: int | None,
    *,
    step: int = 1,
    time: bool = False,
    basepoint: bool = False,
    lead_lag: bool = False,
    scalar_term: bool = False,
    out: Array | None = None,
    n_jobs: int | None = None,
) -> Array:
    """The signature of every window of each path, at a cost that does not grow with the window.

    Row `i` is `signature(x[..., i * step : i * step + window, :], m)` with the same options, so
    time runs from 0 to 1 in each window. Its accuracy depends on that window's points alone.

    Parameters
    ----------
    window
        The points in each window. None gives growing windows: the first 1, 1 + step, … points.
    step
        The points between one window and the next.
    x, m, time, basepoint, lead_lag, scalar_term, out, n_jobs
        As for `signature`. The paths of a list must have equal lengths.

    Returns
    -------
    An array `(..., windows, size)`. A path shorter than `window` has no windows.

    Examples
    --------
    >>> rolling_signature([0, 1, 3, 6], 2, window=2).tolist()
    [[1.0, 0.5], [2.0, 2.0], [3.0, 4.5]]
    """
    windows = checked_windows(window, step)
    request = checked_request(m, lead_lag, time, basepoint, SIGNATURE, windows)
    return _run(request, x, scalar_term, None, out, n_jobs)


def piecewise_signature(
    x: ArrayLike | Sequence[ArrayLike],
    m: int,
    pieces: int,
    *,
    time: bool = False,
    basepoint: bool = False,
    lead_lag: bool = False,
    scalar_term: bool = False,
    lengths: ArrayLike | None = None,
    out: Array | None = None,
    n_jobs: int | None = None,
) -> Array:
    """The signatures of equal parts of each path, which say where things happened as well as what.

    Each path is cut into parts of equal duration, counting one unit between points. A cut between
    two points lies on the line that joins them, so any count suits any length, and paths of
    different lengths give comparable columns. Unlike windows, pieces do not overlap: with no
    option set, `combine` over them gives the whole path's signature.

    Each row is `signature` of its part with the same options. Each part gets its own basepoint,
    and its time runs from 0 to 1 at a steady rate, so a step that was cut takes less of it.

    Parameters
    ----------
    pieces
        How many parts each path is cut into. They may be more than its steps.
    x, m, time, basepoint, lead_lag, scalar_term, lengths, out, n_jobs
        As for `signature`.

    Returns
    -------
    An array `(..., pieces, size)`, or `(n, pieces, size)` for a list or with `lengths`.

    Examples
    --------
    >>> piecewise_signature([0, 1, 3, 6], 2, pieces=2).tolist()
    [[2.0, 2.0], [4.0, 8.0]]
    """
    request = checked_request(m, lead_lag, time, basepoint, SIGNATURE, None)
    request = request._replace(pieces=whole_number("pieces", pieces, 1))
    return _run(request, x, scalar_term, lengths, out, n_jobs)


def _run(request: Request, x: Any, scalar_term: Any, lengths: Any, out: Any, n_jobs: Any) -> Array:
    scalar_term = flag("scalar_term", scalar_term)
    if is_dask(x):
        from . import lazy

        return lazy.compute(request, x, scalar_term, lengths, out, n_jobs)  # type: ignore[no-any-return]
    return eager.compute(request, x, scalar_term, lengths, out, n_jobs)
