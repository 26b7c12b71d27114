"""Signatures of CPU tensors, as operations that torch can differentiate, compile and `vmap`.

Each function is that of `sigfast` with the same name, less `out`. float32 gives float32, and every
other real type gives float64. They are differentiable once, in reverse mode.
"""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from typing import Any, Literal

try:
    import torch
    from torch import Tensor
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "sigfast.torch needs PyTorch: pip install torch", name="torch"
    ) from error

from ._transforms import arguments, layers
from ._transforms import torch_operations as _operations
from ._transforms.layers import Layer, checked_layer
from ._transforms.request import SIGNATURE, log_form

__all__ = ["combine", "log_signature", "piecewise_signature", "signature"]


def signature(
    x: Tensor | Sequence[Tensor],
    m: int,
    *,
    time: bool = False,
    basepoint: bool = False,
    lead_lag: bool = False,
    scalar_term: bool = False,
    lengths: Tensor | Sequence[int] | None = None,
    n_jobs: int | None = None,
) -> Tensor:
    """`sigfast.signature` of a tensor `(..., length, channels)`, or of a list of paths."""
    layer = checked_layer(m, SIGNATURE, 0, time, basepoint, lead_lag, scalar_term, n_jobs)
    return _apply(layer, x, lengths)


def log_signature(
    x: Tensor | Sequence[Tensor],
    m: int,
    *,
    basis: Literal["words", "brackets"] = "words",
    time: bool = False,
    basepoint: bool = False,
    lead_lag: bool = False,
    lengths: Tensor | Sequence[int] | None = None,
    n_jobs: int | None = None,
) -> Tensor:
    """`sigfast.log_signature` of a tensor `(..., length, channels)`, or of a list of paths."""
    layer = checked_layer(m, log_form(basis), 0, time, basepoint, lead_lag, False, n_jobs)
    return _apply(layer, x, lengths)


def piecewise_signature(
    x: Tensor | Sequence[Tensor],
    m: int,
    pieces: int,
    *,
    time: bool = False,
    basepoint: bool = False,
    lead_lag: bool = False,
    scalar_term: bool = False,
    lengths: Tensor | Sequence[int] | None = None,
    n_jobs: int | None = None,
) -> Tensor:
    """`sigfast.piecewise_signature` of a tensor or a list of paths: `(..., pieces, size)`."""
    pieces = arguments.whole_number("pieces", pieces, 1)
    layer = checked_layer(m, SIGNATURE, pieces, time, basepoint, lead_lag, scalar_term, n_jobs)
    return _apply(layer, x, lengths)


def combine(a: Tensor, b: Tensor, channels: int, m: int) -> Tensor:
    """`sigfast.combine` of two tensors of signatures. A scalar term is a constant."""
    channels, m = arguments.whole_number("channels", channels, 1), arguments.order(m)
    a, b = _floats(a, "a"), _floats(b, "b")
    layers.check_signatures(tuple(a.shape), tuple(b.shape))
    dtype = torch.promote_types(a.dtype, b.dtype)
    a, b = torch.broadcast_tensors(a.to(dtype), b.to(dtype))
    return _operations.combine(a, b, [channels, m])


def _apply(layer: Layer, x: Any, lengths: Any) -> Tensor:
    if isinstance(x, Tensor) and x.is_nested:
        x = x.unbind()
    if isinstance(x, (list, tuple)):
        paths = [_floats(path, f"x[{index}]") for index, path in enumerate(x)]
        lengths = layers.path_lengths([tuple(path.shape) for path in paths], lengths)
        x = torch.cat(paths)
    x = _floats(x, "x")
    x = x[:, None] if x.ndim == 1 else x
    lengths = None if lengths is None else _lengths(lengths)
    layers.check_shapes(tuple(x.shape), None if lengths is None else tuple(lengths.shape))
    return _operations.transform(x, lengths, list(layer))


def _lengths(lengths: Any) -> Tensor:
    try:
        return lengths.cpu() if isinstance(lengths, Tensor) else torch.tensor(lengths)
    except (TypeError, ValueError, RuntimeError):
        raise TypeError(
            f"lengths must be a tensor or a list of ints, one per path, got {reprlib.repr(lengths)}"
        ) from None


def _floats(values: Any, name: str) -> Tensor:
    if not isinstance(values, Tensor):
        raise TypeError(
            f"{name} must be a tensor, got {type(values).__name__}; convert it with torch.as_tensor"
        )
    if values.device.type != "cpu":
        raise ValueError(
            f"{name} is on the device {values.device}, but sigfast runs on the CPU; "
            f"pass {name}.cpu(), and move the result back with .to(device)"
        )
    if values.is_complex() or values.layout != torch.strided:
        raise TypeError(
            f"{name} must be a dense tensor of real numbers, got {values.dtype} in "
            f"{values.layout}; pass real and imaginary parts as separate channels, and call "
            ".to_dense() if it is sparse"
        )
    if values.dtype == torch.float32:
        return values
    # Autocast would not narrow a float64 result for the next layer.
    widened = values.dtype in (torch.float16, torch.bfloat16) and torch.is_autocast_enabled("cpu")
    return values.to(torch.float32 if widened else torch.float64)
