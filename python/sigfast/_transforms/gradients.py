"""Gradients of the transforms with respect to the points."""

from __future__ import annotations

from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import _core
from . import eager
from .arguments import flag, thread_count
from .errors import NotFiniteError
from .inputs import Array, as_floats, axis_count, blame_mask, refuse_not_finite
from .outputs import allocate
from .request import SIGNATURE, Request, checked_request, log_form

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import ArrayLike


def signature_backward(
    x: ArrayLike | Sequence[ArrayLike],
    m: int,
    grad: ArrayLike,
    *,
    time: bool = False,
    basepoint: bool = False,
    lead_lag: bool = False,
    scalar_term: bool = False,
    lengths: ArrayLike | None = None,
    n_jobs: int | None = None,
) -> Any:
    """The gradient of `(grad * signature(x, m)).sum()` with respect to `x`.

    This is the backward pass of a network's signature layer. `sigfast.torch` and `sigfast.jax`
    call it for you. It needs nothing from the forward pass.

    Parameters
    ----------
    grad
        The gradient of the loss with respect to the signature, in the signature's shape.
    x, m, time, basepoint, lead_lag, scalar_term, lengths, n_jobs
        As for `signature`, but a Dask array is computed.

    Returns
    -------
    An array of the shape of `x`, or a list of them for a list of paths. It is float32 for float32
    `x`, and float64 for every other.

    Examples
    --------
    The gradient of the coefficient for the word (0, 1):

    >>> signature_backward([[0, 0], [1, 0], [1, 1]], 2, [0, 0, 0, 1, 0, 0]).tolist()
    [[-1.0, -0.5], [0.5, -0.5], [0.5, 1.0]]
    """
    request = checked_request(m, lead_lag, time, basepoint, SIGNATURE, None)
    return backward(request, x, grad, flag("scalar_term", scalar_term), lengths, n_jobs)


def log_signature_backward(
    x: ArrayLike | Sequence[ArrayLike],
    m: int,
    grad: ArrayLike,
    *,
    basis: Literal["words", "brackets"] = "words",
    time: bool = False,
    basepoint: bool = False,
    lead_lag: bool = False,
    lengths: ArrayLike | None = None,
    n_jobs: int | None = None,
) -> Any:
    """The gradient of `(grad * log_signature(x, m)).sum()` with respect to `x`.

    The arguments are those of `log_signature`, and the result is as for `signature_backward`.

    Examples
    --------
    The gradient of the area between a path and its chord:

    >>> log_signature_backward([[0, 0], [1, 0], [1, 1]], 2, [0, 0, 1]).tolist()
    [[-0.5, 0.0], [0.5, -0.5], [0.0, 0.5]]
    """
    request = checked_request(m, lead_lag, time, basepoint, log_form(basis), None)
    return backward(request, x, grad, False, lengths, n_jobs)


def backward(
    request: Request, x: Any, grad: Any, scalar_term: bool, lengths: Any, n_jobs: Any
) -> Array | list[Array]:
    paths, lengths, first, rows = eager.arrange(request, x, lengths)
    size = eager.row_size(request, first.shape)
    given = _checked_grad(grad, (*rows, size + scalar_term))
    threads = thread_count(n_jobs)
    ends = list(accumulate(map(len, paths), initial=0)) if isinstance(paths, list) else None
    out = allocate(first.shape if ends is None else (ends[-1], first.shape[1]), first.dtype)

    if scalar_term and not np.isfinite(given[..., 0]).all():
        refuse_not_finite("grad", given)
    with np.errstate(over="ignore"):
        words = given[..., None, int(scalar_term) :].astype(out.dtype, copy=False)
    try:
        if size:
            _core.backward(request, paths, lengths, words, out.reshape(-1), threads)
        else:
            # The result is constant, but x is checked all the same.
            eager.compute(request, paths, lengths=lengths, n_jobs=threads)
            out[...] = 0
    except NotFiniteError as error:
        raise blame_mask(error, x) from None
    except ValueError:
        refuse_not_finite("grad", given)
        raise

    if ends is not None:
        return [out[start:end] for start, end in pairwise(ends)]
    return out[:, 0] if axis_count(x) == 1 else out


def combine_backward(a: Array, b: Array, grad: Any, channels: int, m: int) -> list[Array]:
    """The gradients of `a` and `b`, which `combine` took and which have one shape and type."""
    given = _checked_grad(grad, a.shape).astype(a.dtype, copy=False)
    outs = [allocate(a.shape, a.dtype) for _ in range(2)]
    scalar_term = a.shape[-1] - _core.size(Request(m), channels)
    refuse_not_finite("grad", given)
    for out in outs:
        out[..., :scalar_term] = 0
    if m and a.size:
        parts = [part[..., None, scalar_term:] for part in (a, b, given)]
        _core.combine_backward(channels, m, parts, [out[..., scalar_term:] for out in outs])
    return outs


def _checked_grad(grad: Any, shape: tuple[int, ...]) -> Array:
    given = as_floats(grad, "grad")
    if given.shape != shape:
        raise ValueError(
            f"grad has shape {given.shape}, but the result has shape {shape}; pass a value for "
            "each of its entries, and the same m and options as in the forward pass"
        )
    return given
