"""The coefficients of chosen words."""

from __future__ import annotations

import operator
import reprlib
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from . import eager
from .arguments import MAX_ORDER, thread_count
from .errors import NotFiniteError
from .inputs import FLOAT64, Array, blame_mask
from .outputs import allocate
from .request import SIGNATURE, checked_request

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from numpy.typing import ArrayLike

# The walk divides by the factorial of a word's length, which soon leaves float32's range.
_LONGEST_IN_FLOAT32 = 10


def signature_coefficients(
    x: ArrayLike | Sequence[ArrayLike],
    words: Iterable[Sequence[int]],
    *,
    time: bool = False,
    basepoint: bool = False,
    lead_lag: bool = False,
    lengths: ArrayLike | None = None,
    n_jobs: int | None = None,
) -> Array:
    """Chosen columns of the signature, at the cost of their prefixes rather than of their order.

    Parameters
    ----------
    words
        Tuples of up to 64 channels, as `sigfast.words` gives them, in any order. Channels count
        from 0, after `lead_lag` and `time`. The empty word's coefficient is 1.
    x, time, basepoint, lead_lag, lengths, n_jobs
        As for `signature`, but a Dask array is computed.

    Returns
    -------
    An array `(..., len(words))`.

    Examples
    --------
    >>> signature_coefficients([[0, 0], [1, 0], [1, 1]], [(0, 1), (1, 0), (0, 0, 1)]).tolist()
    [1.0, 0.0, 0.5]
    """
    request = checked_request(1, lead_lag, time, basepoint, SIGNATURE, None)
    paths, lengths, first, rows = eager.arrange(request, x, lengths)
    letters, sizes = _checked_words(words, eager.row_size(request, first.shape))
    dtype = first.dtype if sizes.max(initial=0) <= _LONGEST_IN_FLOAT32 else FLOAT64
    if dtype != first.dtype:
        paths = [p.astype(dtype) for p in paths] if isinstance(paths, list) else paths.astype(dtype)

    out = allocate((*rows, len(sizes)), dtype)
    try:
        _core.coefficients(request, paths, lengths, (letters, sizes), out, thread_count(n_jobs))
    except NotFiniteError as error:
        raise blame_mask(error, x) from None
    try:
        with np.errstate(over="raise", under="ignore"):
            return out.astype(first.dtype, copy=False)
    except FloatingPointError:
        raise ValueError(
            "the coefficients overflow float32; rescale x to smaller values, or pass it as float64"
        ) from None


def _checked_words(words: Any, channels: int) -> tuple[Array, Array]:
    """All letters end to end, and the words' lengths."""
    try:
        checked = [[operator.index(letter) for letter in word] for word in words]
    except TypeError:
        raise TypeError(
            "words must be a list of tuples of whole channel numbers, such as [(0,), (0, 1)], "
            f"got {reprlib.repr(words)}"
        ) from None
    for position, word in enumerate(checked):
        if len(word) > MAX_ORDER:
            raise ValueError(
                f"words[{position}] has {len(word)} letters, above the limit of {MAX_ORDER}; "
                "shorten it"
            )
        if wrong := [letter for letter in word if not 0 <= letter < channels]:
            raise ValueError(
                f"words[{position}] is {tuple(word)}, but channel {wrong[0]} does not exist: the "
                f"path has {channels} channels after lead_lag and time, so use 0 to {channels - 1}"
            )
    letters = np.array([letter for word in checked for letter in word], np.uint32)
    return letters, np.array([len(word) for word in checked], np.uint8)
