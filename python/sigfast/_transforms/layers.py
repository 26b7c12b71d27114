"""What the torch and JAX layers share: a transform as plain numbers, which they can trace."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._core import quick_transform
from . import arguments, eager, gradients
from .inputs import Array, as_lengths
from .request import Request, checked_request

ONCE_ONLY = (
    "sigfast's transforms are differentiable once, in reverse mode: they have no second derivative "
    "and no forward-mode derivative"
)


class Layer(NamedTuple):
    """A checked transform. `pieces` is 0 for whole paths."""

    order: int
    lead_lag: int
    time: int
    basepoint: int
    form: int
    pieces: int
    scalar_term: int
    n_jobs: int

    @property
    def request(self) -> Request:
        options = bool(self.lead_lag), self.time, bool(self.basepoint), self.form
        return Request(self.order, *options, pieces=self.pieces or None)

    def shape(self, x: tuple[Any, ...], lengths: tuple[Any, ...] | None) -> tuple[Any, ...]:
        """The result's shape. Lengths of axes that are only passed on may be symbolic."""
        size = eager.row_size(self.request, (x[-2], int(x[-1]))) + self.scalar_term
        return (*(x[:-2] if lengths is None else lengths), *[self.pieces] * bool(self.pieces), size)

    def forward(self, x: Array, lengths: Array | None) -> Array:
        if lengths is None and not self.pieces and not self.scalar_term:
            flags = bool(self.lead_lag), bool(self.time), bool(self.basepoint)
            threads = None if self.n_jobs == -1 else self.n_jobs
            if (quick := quick_transform(x, self.order, *flags, self.form, threads)) is not None:
                return quick
        shape = self.shape(x.shape, None if lengths is None else lengths.shape)
        x, lengths = _one_batch(x, lengths)
        result = eager.compute(self.request, x, bool(self.scalar_term), lengths, None, self.n_jobs)
        return result.reshape(shape)

    def backward(self, x: Array, lengths: Array | None, grad: Array) -> Array:
        paths, lengths = _one_batch(x, lengths)
        if lengths is not None:
            grad = grad.reshape(self.shape(paths.shape, lengths.shape))
        scalar_term = bool(self.scalar_term)
        result = gradients.backward(self.request, paths, grad, scalar_term, lengths, self.n_jobs)
        return np.asarray(result).reshape(x.shape)


def checked_layer(
    m: Any,
    form: int,
    pieces: int,
    time: Any,
    basepoint: Any,
    lead_lag: Any,
    scalar_term: Any,
    n_jobs: Any,
) -> Layer:
    request = checked_request(m, lead_lag, time, basepoint, form, None)
    if n_jobs is not None and (type(n_jobs) is not int or n_jobs == 0):
        n_jobs = arguments.thread_count(n_jobs)
    return Layer(
        request.order,
        int(request.lead_lag),
        request.time,
        int(request.basepoint),
        form,
        pieces,
        int(arguments.flag("scalar_term", scalar_term)),
        -1 if n_jobs is None else n_jobs,
    )


def path_lengths(shapes: list[tuple[Any, ...]], lengths: Any) -> list[int]:
    """The lengths of a list of paths with these `shapes`, which are to be packed end to end."""
    if lengths is not None:
        raise ValueError(
            "lengths is for paths packed into one array, but x is a list of paths; leave it out"
        )
    if not shapes:
        raise ValueError("x is an empty list; for no paths, pass the shape (0, length, channels)")
    for index, shape in enumerate(shapes):
        if len(shape) != 2 or shape[1] != shapes[0][1]:
            raise ValueError(
                "each path in x must have shape (length, channels), with the same channels, but "
                f"path {index} has shape {shape}; add the channel axis to a single channel with "
                "path[:, None]"
            )
    return [shape[0] for shape in shapes]


def check_shapes(x: tuple[Any, ...], lengths: tuple[Any, ...] | None) -> None:
    if not x:
        raise ValueError("x must have shape (..., length, channels), got a single number")
    if lengths is not None:
        eager.check_packed(x)
        if len(lengths) != 1:
            raise TypeError(f"lengths must be 1-D, with an int per path, got shape {lengths}")


def check_signatures(a: tuple[Any, ...], b: tuple[Any, ...]) -> None:
    """Refuse two shapes that `combine` could not broadcast, before the framework tries to."""
    pairs = zip(a[-2::-1], b[-2::-1], strict=False)
    if not a or a[-1:] != b[-1:] or any(i != j and i != 1 and j != 1 for i, j in pairs):
        raise ValueError(
            f"a has shape {a} and b has shape {b}, but signatures must have the same size, and "
            "leading axes that broadcast"
        )


def _one_batch(x: Array, lengths: Array | None) -> tuple[Array, Array | None]:
    """Packed paths and their lengths, without the leading axes that `vmap` gives to both."""
    if lengths is None or lengths.ndim == 1:
        return x, lengths
    for index in np.ndindex(lengths.shape[:-1]):
        as_lengths(lengths[index], x.shape[-2])
    return x.reshape(-1, x.shape[-1]), lengths.reshape(-1)
