"""Joining signatures."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from . import arguments
from .eager import row_size
from .inputs import Array, as_floats, refuse_not_finite
from .outputs import allocate
from .request import Request

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_MAX_AXES = 32


def combine(a: ArrayLike, b: ArrayLike, channels: int, m: int) -> Array:
    """The signature of one path followed by another, from theirs, by Chen's identity.

    The result has S[w] = Σ a[u]·b[v] over the splits w = uv. To extend a path with new points,
    let the second path start at the first one's last point, or the step between them is lost.

    Parameters
    ----------
    a, b
        Signatures `(..., size)` at order `m`, whose leading axes broadcast. If both start with
        the scalar term, so does the result.
    channels
        The paths' channel count, after any augmentation.
    m
        The order.

    Examples
    --------
    >>> combine([1, 0, 0.5, 0, 0, 0], [0, 1, 0, 0, 0, 0.5], 2, 2).tolist()
    [1.0, 1.0, 0.5, 1.0, 0.0, 0.5]
    """
    channels = arguments.whole_number("channels", channels, 1)
    request = Request(arguments.order(m))
    size = row_size(request, (channels, channels))
    first, second = as_floats(a, "a"), as_floats(b, "b")
    scalar_term = first.shape[-1:] == second.shape[-1:] == (size + 1,)
    for name, part in (("a", first), ("b", second)):
        if part.shape[-1:] != (size + scalar_term,) or (scalar_term and (part[..., 0] != 1).any()):
            raise ValueError(
                f"{name} has shape {part.shape}, but signatures of {channels} channels at order "
                f"{m} have {size} values, or a 1 and then those in both a and b; check channels "
                "(time and lead-lag add to it) and m"
            )
        if part.ndim > _MAX_AXES:
            raise ValueError(
                f"{name} has {part.ndim} axes, but NumPy broadcasts at most {_MAX_AXES}; merge the "
                f"leading ones, as in {name}.reshape(-1, {part.shape[-1]})"
            )
    try:
        shape = np.broadcast_shapes(first.shape, second.shape)
    except ValueError:
        raise ValueError(
            f"the leading axes of a {first.shape} and b {second.shape} do not broadcast; "
            "pass as many of each, or a single signature for one of them"
        ) from None

    out = allocate(shape, np.result_type(first, second))
    out[..., :scalar_term] = 1
    words = np.s_[..., int(scalar_term) :]
    try:
        multiply(request, channels, first[words], second[words], out[words], None)
    except ValueError:
        refuse_not_finite("a", first)
        refuse_not_finite("b", second)
        raise
    return out


def multiply(
    request: Request, channels: int, a: Array, b: Array, out: Array, threads: int | None
) -> None:
    """Write the product of `a` and `b` to `out`, as a logarithm if `request` asks for one."""
    if out.size:
        shape = (*out.shape[:-1], 1, a.shape[-1])
        a, b = (part.astype(out.dtype, copy=False)[..., None, :] for part in (a, b))
        parts = np.broadcast_to(a, shape), np.broadcast_to(b, shape)
        _core.combine(request, channels, parts, out, threads)
