"""Signatures of JAX arrays, as operations that work under `jit`, `grad` and `vmap`.

Each function is that of `sigfast` with the same name, less `out`. The order and the options are
static. float32 gives float32, and every other real type gives JAX's widest float. They are
differentiable once, in reverse mode, and run on the host's CPU.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal, NoReturn

import numpy as np

try:
    import jax
    import jax.numpy as jnp
    from jax.typing import ArrayLike
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("sigfast.jax needs JAX: pip install jax", name="jax") from error

from ._transforms import arguments, chen, gradients, layers
from ._transforms.inputs import axis_count, float_type
from ._transforms.layers import Layer, checked_layer
from ._transforms.request import SIGNATURE, log_form

__all__ = ["combine", "log_signature", "piecewise_signature", "signature"]


def signature(
    x: ArrayLike | Sequence[ArrayLike],
    m: int,
    *,
    time: bool = False,
    basepoint: bool = False,
    lead_lag: bool = False,
    scalar_term: bool = False,
    lengths: ArrayLike | Sequence[int] | None = None,
    n_jobs: int | None = None,
) -> jax.Array:
    """`sigfast.signature` of an array `(..., length, channels)`, or of a list of paths."""
    layer = _layer(m, SIGNATURE, 0, time, basepoint, lead_lag, scalar_term, n_jobs)
    return _apply(layer, x, lengths)


def log_signature(
    x: ArrayLike | Sequence[ArrayLike],
    m: int,
    *,
    basis: Literal["words", "brackets"] = "words",
    time: bool = False,
    basepoint: bool = False,
    lead_lag: bool = False,
    lengths: ArrayLike | Sequence[int] | None = None,
    n_jobs: int | None = None,
) -> jax.Array:
    """`sigfast.log_signature` of an array `(..., length, channels)`, or of a list of paths."""
    layer = _layer(m, log_form(basis), 0, time, basepoint, lead_lag, False, n_jobs)
    return _apply(layer, x, lengths)


def piecewise_signature(
    x: ArrayLike | Sequence[ArrayLike],
    m: int,
    pieces: int,
    *,
    time: bool = False,
    basepoint: bool = False,
    lead_lag: bool = False,
    scalar_term: bool = False,
    lengths: ArrayLike | Sequence[int] | None = None,
    n_jobs: int | None = None,
) -> jax.Array:
    """`sigfast.piecewise_signature` of an array or a list of paths: `(..., pieces, size)`."""
    _check_static(pieces)
    pieces = arguments.whole_number("pieces", pieces, 1)
    layer = _layer(m, SIGNATURE, pieces, time, basepoint, lead_lag, scalar_term, n_jobs)
    return _apply(layer, x, lengths)


def combine(a: ArrayLike, b: ArrayLike, channels: int, m: int) -> jax.Array:
    """`sigfast.combine` of two arrays of signatures. A scalar term is a constant."""
    _check_static(channels, m)
    channels, m = arguments.whole_number("channels", channels, 1), arguments.order(m)
    a, b = _floats(a, "a"), _floats(b, "b")
    layers.check_signatures(a.shape, b.shape)
    dtype = jnp.promote_types(a.dtype, b.dtype)
    return _combine(channels, m, *jnp.broadcast_arrays(a.astype(dtype), b.astype(dtype)))


def _layer(*settings: Any) -> Layer:
    _check_static(*settings)
    return checked_layer(*settings)


def _check_static(*settings: Any) -> None:
    if any(isinstance(setting, jax.core.Tracer) for setting in settings):
        raise TypeError(
            "the order and the options decide the result's shape, so they cannot be traced; name "
            "them in jit's static_argnums or static_argnames, or bind them with functools.partial"
        )


def _apply(layer: Layer, x: Any, lengths: Any) -> jax.Array:
    if isinstance(x, list | tuple) and any(axis_count(path) == 2 for path in x):
        paths = [_floats(path, f"x[{index}]") for index, path in enumerate(x)]
        lengths = layers.path_lengths([path.shape for path in paths], lengths)
        x = jnp.concatenate(paths)
    x = _floats(x, "x")
    x = x[:, None] if x.ndim == 1 else x
    lengths = None if lengths is None else jnp.asarray(lengths)
    layers.check_shapes(x.shape, None if lengths is None else lengths.shape)
    return _transform(layer, x, lengths)


def _floats(values: Any, name: str) -> jax.Array:
    array = jnp.asarray(values)
    if jnp.iscomplexobj(array):
        float_type(array.dtype, name)
    return array if array.dtype == np.float32 else array.astype(float)


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _transform(layer: Layer, x: jax.Array, lengths: jax.Array | None) -> jax.Array:
    shape = layer.shape(x.shape, None if lengths is None else lengths.shape)
    return _on_host(lambda *arrays: [layer.forward(*arrays)], [shape], x, lengths)[0]


def _transform_backward(layer: Layer, inputs: Any, grad: jax.Array) -> tuple[jax.Array, None]:
    shapes = [inputs[0].shape]
    return _on_host(lambda *arrays: [layer.backward(*arrays)], shapes, *inputs, grad)[0], None


@partial(jax.custom_vjp, nondiff_argnums=(0, 1))
def _combine(channels: int, m: int, a: jax.Array, b: jax.Array) -> jax.Array:
    return _on_host(lambda a, b: [chen.combine(a, b, channels, m)], [a.shape], a, b)[0]


def _combine_backward(channels: int, m: int, inputs: Any, grad: jax.Array) -> tuple[jax.Array, ...]:
    work = partial(gradients.combine_backward, channels=channels, m=m)
    return tuple(_on_host(work, [grad.shape] * 2, *inputs, grad))


_transform.defvjp(lambda layer, *x: (_transform(layer, *x), x), _transform_backward)
_combine.defvjp(lambda channels, m, *ab: (_combine(channels, m, *ab), ab), _combine_backward)


def _on_host(work: Callable[..., Any], shapes: list[Any], *arrays: Any) -> list[jax.Array]:
    """The results of `work` on NumPy views. They have `shapes`, and the first array's type."""
    if any(isinstance(array, jax.core.Tracer) for array in arrays):
        return list(_callback(work, shapes, arrays))
    # Called directly, it compiles nothing, and its errors keep their types.
    return [jax.device_put(result) for result in work(*jax.tree.map(np.asarray, arrays))]


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _callback(work: Callable[..., Any], shapes: list[Any], arrays: Any) -> Any:
    results = [jax.ShapeDtypeStruct(shape, arrays[0].dtype) for shape in shapes]

    def call(*arrays: Any) -> Any:
        return work(*jax.tree.map(np.asarray, arrays))

    return jax.pure_callback(call, results, *arrays, vmap_method="broadcast_all")


@_callback.defjvp
def _refuse(*_: Any) -> NoReturn:
    raise NotImplementedError(layers.ONCE_ONLY)
