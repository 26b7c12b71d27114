"""The transforms as torch operators, `torch.ops.sigfast`, with their shapes and derivatives.

Every operator takes tensors and then a list of ints, and works over any leading axes that its
tensors share.
"""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import torch
from torch import Tensor

from . import chen, gradients
from .layers import ONCE_ONLY, Layer


def _view(tensor: Tensor | None) -> Any:
    return None if tensor is None else tensor.numpy(force=True)


@torch.library.custom_op("sigfast::transform", mutates_args=(), device_types="cpu")
def _transform(x: Tensor, lengths: Tensor | None, layer: Sequence[int]) -> Tensor:
    return torch.from_numpy(Layer(*layer).forward(_view(x), _view(lengths)))


@torch.library.custom_op("sigfast::transform_backward", mutates_args=(), device_types="cpu")
def _transform_backward(
    x: Tensor, lengths: Tensor | None, grad: Tensor, layer: Sequence[int]
) -> Tensor:
    return torch.from_numpy(Layer(*layer).backward(_view(x), _view(lengths), _view(grad)))


@torch.library.custom_op("sigfast::combine", mutates_args=(), device_types="cpu")
def _combine(a: Tensor, b: Tensor, words: Sequence[int]) -> Tensor:
    return torch.from_numpy(chen.combine(_view(a), _view(b), *words))


@torch.library.custom_op("sigfast::combine_backward", mutates_args=(), device_types="cpu")
def _combine_backward(
    a: Tensor, b: Tensor, grad: Tensor, words: Sequence[int]
) -> tuple[Tensor, Tensor]:
    of_a, of_b = gradients.combine_backward(_view(a), _view(b), _view(grad), *words)
    return torch.from_numpy(of_a), torch.from_numpy(of_b)


@_transform.register_fake
def _(x: Tensor, lengths: Tensor | None, layer: Sequence[int]) -> Tensor:
    rows = None if lengths is None else tuple(lengths.shape)
    return x.new_empty(Layer(*map(int, layer)).shape(tuple(x.shape), rows))


_transform_backward.register_fake(lambda x, *_: x.new_empty(x.shape))
_combine.register_fake(lambda a, *_: a.new_empty(a.shape))
_combine_backward.register_fake(lambda a, b, *_: (a.new_empty(a.shape), b.new_empty(b.shape)))


def _differentiable(operator: Any, derivative: Callable[..., Any]) -> Callable[..., Tensor]:
    """`operator`, with `derivative(ctx, *grads)` and a rule for `vmap`."""

    def save(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        *tensors, ctx.settings = inputs
        ctx.save_for_backward(*tensors)

    def batched(info: Any, axes: tuple[Any, ...], *inputs: Any) -> tuple[Any, int]:
        def lead(tensor: Tensor, axis: int | None) -> Tensor:
            if axis is None:
                return tensor.expand(info.batch_size, *tensor.shape)
            return tensor.movedim(axis, 0)

        pairs = zip(inputs[:-1], axes, strict=False)
        return operator(*(None if t is None else lead(t, axis) for t, axis in pairs), inputs[-1]), 0

    operator.register_autograd(derivative, setup_context=save)
    operator.register_vmap(batched)

    # On its own, an operator fails under `torch.func.grad`, and gives zeros in forward mode.
    class Function(torch.autograd.Function):
        generate_vmap_rule = True
        forward = staticmethod(lambda *inputs: operator(*inputs))
        setup_context = staticmethod(save)
        backward = staticmethod(derivative)
        jvp = staticmethod(_refuse)

    def apply(*inputs: Any) -> Any:
        return Function.apply(*inputs)

    # The compiler's front end leaves it alone, and its back end finds the operator inside.
    return torch.compiler.allow_in_graph(apply)  # type: ignore[no-any-return]


def _refuse(*_: Any) -> NoReturn:
    raise NotImplementedError(ONCE_ONLY)


_of_points = _differentiable(_transform_backward, _refuse)
_of_signatures = _differentiable(_combine_backward, _refuse)

transform = _differentiable(
    _transform, lambda ctx, grad: (_of_points(*ctx.saved_tensors, grad, ctx.settings), None, None)
)
combine = _differentiable(
    _combine, lambda ctx, grad: (*_of_signatures(*ctx.saved_tensors, grad, ctx.settings), None)
)
