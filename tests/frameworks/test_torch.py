from functools import partial

import numpy as np
import pytest

import sigfast
from derivatives import OPTIONS
from reference import assert_close, walks

torch = pytest.importorskip("torch", reason="needs torch: python scripts/dev.py frameworks")
layers = pytest.importorskip("sigfast.torch")

# torch's own modules use what it has deprecated.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:torch")

CALLS = {
    "signature": ("signature", {"m": 3, "scalar_term": True}),
    "words": ("log_signature", {"m": 3}),
    "brackets": ("log_signature", {"m": 4, "basis": "brackets"}),
    "pieces": ("piecewise_signature", {"m": 2, "pieces": 3}),
}
every_call = pytest.mark.parametrize("call", CALLS)


def bound(library, call, **options):
    name, arguments = CALLS[call]
    return partial(getattr(library, name), **arguments, **options)


def leaf(*shape, dtype=torch.float64):
    return torch.tensor(walks(len(shape), *shape), dtype=dtype, requires_grad=True)


def loss(x):
    halves = layers.piecewise_signature(x.tanh(), 3, 2, time=True)
    whole = layers.combine(halves[..., 0, :], halves[..., 1, :], 3, 3)
    return whole.square().sum() + layers.log_signature(x, 3).sin().sum()


@every_call
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_values_and_gradcheck(call, options):
    x, layer = leaf(2, 6, 2), bound(layers, call, **options)
    assert_close(layer(x).detach().numpy(), bound(sigfast, call, **options)(x.detach().numpy()))
    assert torch.autograd.gradcheck(layer, x, fast_mode=True, atol=1e-7, rtol=1e-6)


@every_call
def test_paths_of_unequal_length(call):
    paths, layer = [leaf(length, 2) for length in (4, 1, 8, 2)], bound(layers, call, time=True)
    assert torch.autograd.gradcheck(lambda *paths: layer(paths), paths)
    for lengths in ([4, 1, 8, 2], torch.tensor([4, 1, 8, 2]), np.array([4, 1, 8, 2])):
        assert torch.equal(layer(torch.cat(paths), lengths=lengths), layer(paths))


def test_combine_broadcasts():
    a, b = leaf(2, 1, 14), leaf(3, 14)
    assert torch.autograd.gradcheck(partial(layers.combine, channels=2, m=3), (a, b))

    def joined(x):
        first, second = (layers.signature(part, 3, scalar_term=True) for part in (x[:4], x[3:]))
        return layers.combine(first, second, 2, 3)

    assert torch.autograd.gradcheck(joined, leaf(7, 2))


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_opcheck(dtype):
    settings = [3, 0, 1, 0, 0, 2, 1, -1]
    packed, lengths = leaf(9, 2, dtype=dtype), torch.tensor([4, 5])
    a, grad = leaf(3, 6, dtype=dtype), torch.ones(2, 2, 40, dtype=dtype)
    for name, inputs in [
        ("transform", (leaf(2, 5, 2, dtype=dtype), None, settings)),
        ("transform", (packed, lengths, settings)),
        ("transform_backward", (packed.detach(), lengths, grad, settings)),
        ("combine", (a, 2 * a.detach(), [2, 2])),
        ("combine_backward", (*[a.detach()] * 3, [2, 2])),
    ]:
        results = torch.library.opcheck(getattr(torch.ops.sigfast, name).default, inputs)
        assert set(results.values()) == {"SUCCESS"}


@pytest.mark.parametrize("dynamic", [False, True])
def test_compile_gives_one_graph(dynamic):
    # The default back end would add a minute of C++ compiling, for torch's own operations.
    compiled = torch.compile(loss, fullgraph=True, dynamic=dynamic, backend="aot_eager")
    for x in (leaf(3, 9, 2), leaf(5, 7, 2)):
        torch.testing.assert_close(*(torch.autograd.grad(f(x), x) for f in (compiled, loss)))


def test_vmap_and_the_other_transforms():
    x = leaf(4, 9, 2)
    want = torch.autograd.grad(loss(x), x)[0]
    torch.testing.assert_close(torch.vmap(torch.func.grad(loss))(x), want)
    moved = torch.vmap(loss, in_dims=1)(x.transpose(0, 1))
    torch.testing.assert_close(torch.autograd.grad(moved.sum(), x)[0], want)
    packed = partial(layers.signature, m=2, lengths=[4, 5])
    torch.testing.assert_close(torch.vmap(packed)(x), torch.stack(list(map(packed, x))))
    jacobian = torch.autograd.functional.jacobian(packed, x[0])
    torch.testing.assert_close(torch.func.jacrev(packed)(x[0]), jacobian)


@pytest.mark.filterwarnings("ignore::torch.jit.TracerWarning")
def test_tracers_record_the_operator_and_not_its_result():
    class Layer(torch.nn.Module):
        def forward(self, x):
            return layers.signature(x, 2)

    first, other = leaf(3, 5, 2).detach(), torch.rand(3, 5, 2, dtype=torch.float64)
    for traced in (
        torch.export.export(Layer(), (first,)).module(),
        torch.jit.trace(Layer(), first),
    ):
        assert torch.equal(traced(other), Layer()(other))


def test_batched_grads_and_checkpoints():
    from torch.utils.checkpoint import checkpoint

    x, layer = leaf(5, 2), partial(layers.signature, m=2)
    jacobian = partial(torch.autograd.functional.jacobian, inputs=x)
    torch.testing.assert_close(jacobian(layer, vectorize=True), jacobian(layer))
    again = partial(checkpoint, layer, use_reentrant=False)
    torch.testing.assert_close(jacobian(again), jacobian(layer))


def test_a_result_may_be_changed_in_place_but_not_the_input():
    x = leaf(5, 2)
    torch.testing.assert_close(
        torch.autograd.grad(layers.signature(x, 2).relu_().sum(), x),
        torch.autograd.grad(layers.signature(x, 2).relu().sum(), x),
    )
    copy = x.clone()
    result = layers.signature(copy, 2)
    copy += 1
    with pytest.raises(RuntimeError, match="modified by an inplace operation"):
        result.sum().backward()


def test_tensors_are_not_copied():
    # A copy of this would take 160 GB.
    x = torch.ones(2, dtype=torch.float64).expand(10**10, 2)
    with pytest.raises(ValueError, match="path 0, point 0, channel 0"):
        layers.signature((x[0] * torch.nan).expand_as(x), 1)


@pytest.mark.parametrize(
    ("given", "result"),
    [(torch.float32, torch.float32), (torch.bfloat16, torch.float64), (torch.int8, torch.float64)],
)
def test_types(given, result):
    found = layers.signature(torch.tensor([0, 3, 2], dtype=given), 2)
    assert (found.dtype, found.tolist()) == (result, [2, 2])


def test_under_autocast_the_next_layer_takes_the_result():
    first, last = torch.nn.Linear(2, 3), torch.nn.Linear(12, 1)
    with torch.autocast("cpu"):
        result = last(layers.signature(first(leaf(5, 2, dtype=torch.float32)), 2))
    result.backward()
    assert first.weight.grad.any()


def test_a_nested_tensor_is_a_list_of_paths():
    paths = [leaf(4, 2), leaf(7, 2)]
    nested = torch.nested.as_nested_tensor(paths, layout=torch.jagged)
    found = [
        torch.autograd.grad(layers.signature(x, 3)[:, 3].sum(), paths) for x in (nested, paths)
    ]
    torch.testing.assert_close(*found)


def test_other_derivatives_are_errors():
    x = leaf(5, 2)
    (first,) = torch.autograd.grad(layers.signature(x, 3).sum(), x, create_graph=True)
    for call in (
        lambda: (first.square().sum() + x.sum()).backward(),
        lambda: torch.func.hessian(loss)(x),
        lambda: torch.func.jacrev(torch.func.grad(loss))(x),
        lambda: torch.func.jvp(loss, (x,), (x,)),
    ):
        with pytest.raises(NotImplementedError, match="differentiable once"):
            call()


@pytest.mark.parametrize(
    ("x", "error", "message"),
    [
        (torch.ones(5, 2, device="meta"), ValueError, r"device meta.* x\.cpu\(\)"),
        (np.ones((5, 2)), TypeError, "must be a tensor, got ndarray"),
        (torch.ones(5, 2, dtype=torch.cfloat), TypeError, "real numbers"),
        (torch.ones(5, 2).to_sparse(), TypeError, "dense"),
        ([], ValueError, "empty list"),
        (torch.tensor(1.0), ValueError, "a single number"),
        (torch.ones(3, 0, 2), ValueError, "no points"),
        ([torch.ones(5, 2), torch.ones(5, 3)], ValueError, r"path 1 has shape \(5, 3\)"),
    ],
)
def test_refusals(x, error, message):
    with pytest.raises(error, match=message):
        layers.signature(x, 2)


@pytest.mark.parametrize("lengths", ["ab", [2.5, 2.5], [[2], [2, 1]], [2, 2], 5])
def test_bad_lengths(lengths):
    with pytest.raises((TypeError, ValueError), match=r"^lengths "):
        layers.signature(leaf(5, 2), 2, lengths=lengths)


def test_a_grad_with_nan_is_refused():
    with pytest.raises(ValueError, match="grad holds NaN"):
        (layers.signature(leaf(5, 2), 2) * torch.nan).sum().backward()
