"""The transforms as torch operators, `torch.ops.sigfast`, with their shapes and derivatives.

Every operator takes tensors and then a list of ints, and works over any leading axes that its
tensors share. The way through torch's dispatcher takes longer than a small batch's signatures, so
a call that nothing traces or transforms goes straight to the operator's function.
"""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import torch
from torch import Tensor

from . import chen, gradients
from .layers import ONCE_ONLY, Layer

Function = Callable[..., Any]


def _view(tensor: Tensor | None) -> Any:
    return None if tensor is None else tensor.numpy(force=True)


def _transform(x: Tensor, lengths: Tensor | None, layer: Sequence[int]) -> Tensor:
    return torch.from_numpy(Layer(*layer).forward(_view(x), _view(lengths)))


def _transform_backward(
    x: Tensor, lengths: Tensor | None, grad: Tensor, layer: Sequence[int]
) -> Tensor:
    return torch.from_numpy(Layer(*layer).backward(_view(x), _view(lengths), _view(grad)))


def _transform_shape(x: Tensor, lengths: Tensor | None, layer: Sequence[int]) -> Tensor:
    rows = None if lengths is None else tuple(lengths.shape)
    return x.new_empty(Layer(*map(int, layer)).shape(tuple(x.shape), rows))


def _combine(a: Tensor, b: Tensor, words: Sequence[int]) -> Tensor:
    return torch.from_numpy(chen.combine(_view(a), _view(b), *words))


def _combine_backward(
    a: Tensor, b: Tensor, grad: Tensor, words: Sequence[int]
) -> tuple[Tensor, Tensor]:
    of_a, of_b = gradients.combine_backward(_view(a), _view(b), _view(grad), *words)
    return torch.from_numpy(of_a), torch.from_numpy(of_b)


def _like(tensor: Tensor, *_: Any) -> Tensor:
    return tensor.new_empty(tensor.shape)


def _refuse(*_: Any) -> NoReturn:
    raise NotImplementedError(ONCE_ONLY)


def _save(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
    *tensors, ctx.settings = inputs
    ctx.save_for_backward(*tensors)


def _register(function: Function, schema: str, shape: Function, derivative: Function) -> Function:
    """`function` as an operator, with `derivative(ctx, *grads)` and a rule for `vmap`."""
    name = f"sigfast::{function.__name__.removeprefix('_')}"
    operator = torch.library.custom_op(
        name, function, mutates_args=(), device_types="cpu", schema=schema
    )

    def batched(info: Any, axes: tuple[Any, ...], *inputs: Any) -> tuple[Any, int]:
        def lead(tensor: Tensor, axis: int | None) -> Tensor:
            if axis is None:
                return tensor.expand(info.batch_size, *tensor.shape)
            return tensor.movedim(axis, 0)

        pairs = zip(inputs[:-1], axes, strict=False)
        return operator(*(None if t is None else lead(t, axis) for t, axis in pairs), inputs[-1]), 0

    operator.register_fake(shape)
    operator.register_autograd(derivative, setup_context=_save)
    operator.register_vmap(batched)

    # On its own, an operator fails under `torch.func.grad`, and gives zeros in forward mode.
    class Transformable(torch.autograd.Function):
        generate_vmap_rule = True
        forward = staticmethod(lambda *inputs: operator(*inputs))
        setup_context = staticmethod(_save)
        backward = staticmethod(derivative)
        jvp = staticmethod(_refuse)

    class Signature(torch.autograd.Function):
        @staticmethod
        def forward(ctx: Any, *inputs: Any) -> Any:
            _save(ctx, inputs, None)
            return function(*inputs)

        backward = staticmethod(derivative)
        jvp = staticmethod(_refuse)

    # The compiler's front end leaves it alone, and its back end finds the operator inside.
    @torch.compiler.allow_in_graph
    def traced(*inputs: Any) -> Any:
        return Transformable.apply(*inputs)

    def apply(*inputs: Any) -> Any:
        return Signature.apply(*inputs) if _are_plain(inputs[:-1]) else traced(*inputs)

    return apply


# These have no public names. Should one be gone, every call takes the dispatcher.
_transforms_active = getattr(torch._C, "_are_functorch_transforms_active", lambda: True)
_dispatch_modes = getattr(torch._C, "_len_torch_dispatch_stack", lambda: 1)
_has_storage = getattr(torch._C, "_has_storage", lambda _: False)


def _are_plain(tensors: tuple[Tensor | None, ...]) -> bool:
    """Whether these hold ordinary values, and nothing records what is done to them."""
    if torch.compiler.is_compiling() or torch.jit.is_tracing():
        return False
    if _transforms_active() or _dispatch_modes() or torch.overrides.has_torch_function(tensors):
        return False
    return all(
        tensor is None or (type(tensor) in (Tensor, torch.nn.Parameter) and _has_storage(tensor))
        for tensor in tensors
    )


_of_points = _register(
    _transform_backward,
    "(Tensor x, Tensor? lengths, Tensor grad, SymInt[] layer) -> Tensor",
    _like,
    _refuse,
)
_of_signatures = _register(
    _combine_backward,
    "(Tensor a, Tensor b, Tensor grad, SymInt[] words) -> (Tensor, Tensor)",
    lambda a, b, *_: (_like(a), _like(b)),
    _refuse,
)

transform = _register(
    _transform,
    "(Tensor x, Tensor? lengths, SymInt[] layer) -> Tensor",
    _transform_shape,
    lambda ctx, grad: (_of_points(*ctx.saved_tensors, grad, ctx.settings), None, None),
)
combine = _register(
    _combine,
    "(Tensor a, Tensor b, SymInt[] words) -> Tensor",
    _like,
    lambda ctx, grad: (*_of_signatures(*ctx.saved_tensors, grad, ctx.settings), None),
)
