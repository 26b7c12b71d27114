from functools import partial

import numpy as np
import pytest

import sigfast
from reference import assert_close, walks

jax = pytest.importorskip("jax", reason="needs JAX: python scripts/dev.py frameworks")
layers = pytest.importorskip("sigfast.jax")
jnp = jax.numpy


@pytest.fixture(params=[False, True], ids=["32 bits", "64 bits"])
def tolerance(request):
    jax.config.update("jax_enable_x64", request.param)
    yield 1e-8 if request.param else 1e-4
    jax.config.update("jax_enable_x64", False)


def features(library, x):
    """Every function, in a form that NumPy and JAX can both run."""
    thirds = library.piecewise_signature(x, 3, 3, time=True, scalar_term=True)
    parts = [
        library.combine(thirds[..., :1, :], thirds, 3, 3),
        library.signature(x, 2, lead_lag=True, basepoint=True),
        library.log_signature(x, 3),
        library.log_signature(x, 4, basis="brackets", time=True),
    ]
    return sum((part**2).sum() for part in parts)


def differences(function, x, step=1e-6):
    nudges = step * np.eye(x.size).reshape(x.size, *x.shape)
    slopes = [(function(x + nudge) - function(x - nudge)) / (2 * step) for nudge in nudges]
    return np.reshape(slopes, x.shape)


loss = partial(features, layers)


@pytest.mark.parametrize(
    "gradient",
    [
        jax.grad(loss),
        jax.jit(jax.grad(loss)),
        jax.grad(jax.jit(loss)),
        jax.vmap(jax.grad(loss)),
        jax.jit(jax.grad(lambda x: jax.vmap(loss, in_axes=1)(x.swapaxes(0, 1)).sum())),
        jax.grad(lambda x: jax.lax.map(jax.checkpoint(loss), x).sum()),
    ],
)
def test_gradients_under_each_transformation(gradient, tolerance):
    x = walks(0, 3, 6, 2)
    found = gradient(jnp.asarray(x))
    assert found.dtype == jnp.asarray(x).dtype
    assert_close(np.asarray(found), differences(partial(features, sigfast), x), tolerance)


def test_paths_of_unequal_length(tolerance):
    x, lengths = walks(1, 2, 9, 2), np.array([[4, 5], [8, 1]])

    def packed(library, x, lengths):
        return (library.signature(x, 3, time=True, lengths=lengths) ** 2).sum()

    want = [differences(partial(packed, sigfast, lengths=lengths[i]), x[i]) for i in (0, 1)]
    gradient = jax.grad(partial(packed, layers))
    assert_close(np.asarray(jax.jit(jax.vmap(gradient))(x, lengths)), want, tolerance)
    assert_close(np.concatenate(gradient([x[0, :4], x[0, 4:]], None)), want[0], tolerance)


def test_float32_stays_float32(tolerance):
    x = walks(2, 5, 2).astype("f4")
    found = jax.jit(layers.signature, static_argnums=1)(x, 3)
    assert found.dtype == jax.grad(loss)(x).dtype == np.float32
    np.testing.assert_array_equal(found, sigfast.signature(x, 3))


def test_large_arrays_in_calls_that_are_not_waited_for():
    x = jnp.asarray(walks(3, 2000, 100, 3))
    step = jax.jit(lambda x: x - 1e-3 * jax.grad(lambda x: layers.signature(x, 2).sum())(x))
    want = np.asarray(x)
    for _ in range(5):
        x, want = step(x), want - 1e-3 * sigfast.signature_backward(want, 2, np.ones((2000, 12)))
    assert_close(np.asarray(x), want, 1e-5)


def test_other_derivatives_are_errors():
    x = jnp.asarray(walks(4, 5, 2))
    with pytest.raises(NotImplementedError, match="differentiable once"):
        jax.grad(lambda x: jax.grad(loss)(x).sum())(x)
    with pytest.raises((NotImplementedError, TypeError), match=r"differentiable once|forward-mode"):
        jax.jvp(loss, (x,), (x,))


def test_refusals():
    spoiled = jnp.ones((3, 2)).at[1, 1].set(jnp.nan)
    with pytest.raises(ValueError, match="point 1, channel 1"):
        layers.signature(spoiled, 2)
    with pytest.raises((ValueError, RuntimeError), match="point 1, channel 1"):
        jax.jit(partial(layers.signature, m=2))(spoiled).block_until_ready()
    with pytest.raises(TypeError, match="complex"):
        layers.signature(1j * spoiled, 2)
    with pytest.raises(TypeError, match="static_argnums"):
        jax.jit(layers.signature)(spoiled, 2)
    with pytest.raises(ValueError, match="must have the same size"):
        layers.combine(jnp.ones(6), jnp.ones(7), 2, 2)
