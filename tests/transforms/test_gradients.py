"""Gradients against derivatives of the plain definitions."""

import numpy as np
import pytest

import reference
from derivatives import OPTIONS, TOLERANCE, augmented, by_products, complex_step
from reference import assert_close, walks
from sigfast import (
    log_signature,
    log_signature_backward,
    lyndon_words,
    signature,
    signature_backward,
    signature_size,
    words,
)

both_types = pytest.mark.parametrize("dtype", [np.float64, np.float32])


def noise(*shape):
    return np.random.default_rng(shape).standard_normal(shape)


def exact(path, m, grad, **options):
    def plain(paths):
        return reference.signature(augmented(paths, **options), m)

    return complex_step(plain, path.astype(float), grad)


def test_the_two_references_agree():
    path, grad = walks(0, 9, 3), noise(120)
    assert_close(by_products(path, 4, grad), exact(path, 4, grad))


@both_types
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_every_option_on_paths_of_unequal_length(options, dtype, simd_level):
    paths = [walks(n, n, 2).astype(dtype) for n in (7, 1, 2, 37, 3, 7)]
    grad = noise(*signature(paths, 3, **options).shape)
    found = signature_backward(paths, 3, grad, **options)
    for path, given, got in zip(paths, grad, found, strict=True):
        assert got.dtype == dtype
        assert_close(got, exact(path, 3, given, **options), TOLERANCE[dtype])


@both_types
@pytest.mark.parametrize(
    ("channels", "m"),
    [
        (1, 1),
        (1, 6),
        (2, 2),
        (2, 8),
        (2, 11),
        (3, 1),
        (3, 5),
        (4, 4),
        (5, 5),
        (7, 4),
        (8, 5),
        (12, 3),
        (41, 2),
    ],
)
def test_alphabets_and_orders(channels, m, dtype, simd_level):
    x, grad = walks(m, 35, 21, channels).astype(dtype), noise(35, signature_size(channels, m))
    found = signature_backward(x, m, grad)
    for path in (0, 34):
        assert_close(found[path], by_products(x[path], m, grad[path]), TOLERANCE[dtype])


@both_types
@pytest.mark.parametrize(("length", "channels", "m"), [(3, 5, 5), (12, 5, 5), (9, 8, 6)])
def test_one_short_path_with_a_large_signature(length, channels, m, dtype):
    path, grad = walks(m, length, channels).astype(dtype), noise(signature_size(channels, m))
    assert_close(signature_backward(path, m, grad), by_products(path, m, grad), TOLERANCE[dtype])


@both_types
@pytest.mark.parametrize("channels", [1, 3, 8, 9, 21])
@pytest.mark.parametrize("options", [{}, {"time": True, "basepoint": True}], ids=str)
def test_order_2_across_blocks_and_tasks(channels, options, dtype, simd_level):
    paths = [walks(n, n, channels).astype(dtype) for n in (2, 9000, 1, 3, 701)]
    letters = channels + len(options) // 2
    grad = noise(5, signature_size(letters, 2))
    found = signature_backward(paths, 2, grad, **options)
    for path, given, got in zip(paths, grad, found, strict=True):
        x, square = reference.augment(path, **options), given[letters:].reshape(letters, -1)
        middles = (x[1:] + x[:-1]) / 2
        of_steps = given[:letters] + (x[-1] - middles) @ square.T + (middles - x[0]) @ square
        want = -np.diff(of_steps, axis=0, prepend=0, append=0) if len(x) > 1 else 0 * x
        assert_close(got, want[-len(path) :, :channels], TOLERANCE[dtype])


def test_a_plain_sum_over_large_loops_in_float32():
    # The terms pass 1e6, but with all channels alike only the total change counts.
    angles = np.linspace(0, 6 * np.pi, 200)[:, None] + noise(24, 1, 3)
    x = (50 * np.sin(angles)).astype("f4")
    x[:, -1] = x[:, 0]
    want = np.zeros(x.shape)
    want[:, 0], want[:, -1] = -1, 1
    assert_close(signature_backward(x, 5, np.ones((24, 363))), want, 1e-3)


def hard_path(kind, length):
    time, walk = np.linspace(0, 1, length), walks(5, length, 2)
    loop = np.column_stack([np.cos(40 * np.pi * time), np.sin(40 * np.pi * time)])
    return {
        "large steps": 1e3 * walk,
        "noise": 100 * noise(length, 2),
        "zigzag": np.outer(np.arange(length) % 2, [30, 7]) + walk / 1e3,
        "loops": 20 * loop,
        "a spike": walk + 300 * (np.arange(length) == length // 3)[:, None],
        "nearly straight": np.outer(time, [90, 40]) + walk / 1e4,
        "mixed scales": walk * [1e3, 1e-3],
        "far away": walk + 1e3,
    }[kind]


HARD = [
    "large steps",
    "noise",
    "zigzag",
    "loops",
    "a spike",
    "nearly straight",
    "mixed scales",
    "far away",
]


@pytest.mark.parametrize("kind", HARD)
def test_long_paths_on_which_undoing_steps_loses_digits(kind):
    path, grad = hard_path(kind, 1200).astype("f4"), noise(62).astype("f4")
    want = by_products(path, 5, grad)
    for dtype, tolerance in TOLERANCE.items():
        # Alone, the path is cut over the lanes. In a batch, it has a lane to itself.
        assert_close(signature_backward(path.astype(dtype), 5, grad), want, tolerance)
        batch = np.tile(path.astype(dtype), (200, 1, 1))
        assert_close(signature_backward(batch, 5, np.tile(grad, (200, 1)))[-1], want, tolerance)


def test_a_translated_path_has_the_same_signature():
    x, grad = walks(0, 2, 100_000, 3).round(6), noise(2, 120)
    found = signature_backward(x, 4, grad)
    assert np.abs(found.sum(axis=1)).max() < 1e-10 * np.abs(found).max()
    assert_close(signature_backward(x + 3, 4, grad), found, 1e-9)


def test_a_scaled_path_scales_each_level_by_its_power():
    x, grad = walks(1, 3, 5000, 3), noise(3, 363)
    levels = np.array([len(word) for word in words(3, 5)])
    slopes = (signature_backward(x, 5, grad) * x).sum(axis=(1, 2))
    assert_close(slopes, (grad * levels * signature(x, 5)).sum(axis=1), 1e-10)


@both_types
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_log_signatures_at_the_lyndon_words(options, dtype, simd_level):
    x = walks(2, 5, 6, 2).astype(dtype)
    letters = signature(x, 1, **options).shape[1]
    columns = [words(letters, 4).index(word) for word in lyndon_words(letters, 4)]

    def plain(paths):
        return reference.logarithm(reference.levels(augmented(paths, **options), 4))[:, columns]

    grad = noise(5, len(columns))
    found = log_signature_backward(x, 4, grad, **options)
    assert_close(found[4], complex_step(plain, x[4].astype(float), grad[4]), TOLERANCE[dtype])


@pytest.mark.parametrize("shape", [(1, 3, 2), (9, 12, 3), (1, 300, 2)])
def test_the_bracket_basis_is_a_linear_map_of_the_words(shape):
    sample = noise(600, 8, shape[2])
    to_brackets = np.linalg.lstsq(
        log_signature(sample, 5), log_signature(sample, 5, basis="brackets"), rcond=None
    )[0].round()
    x, grad = walks(3, *shape), noise(shape[0], len(to_brackets))
    assert_close(
        log_signature_backward(x, 5, grad, basis="brackets"),
        log_signature_backward(x, 5, grad @ to_brackets.T),
        1e-10,
    )


def test_the_gradient_has_the_form_of_x():
    x, grad = walks(4, 6, 10, 2), noise(6, 14)
    want = signature_backward(x, 3, grad)
    stacked = signature_backward(x.reshape(2, 3, 10, 2), 3, grad.reshape(2, 3, 14))
    assert_close(stacked, want.reshape(2, 3, 10, 2))
    packed = signature_backward(x.reshape(60, 2), 3, grad, lengths=[10] * 6)
    assert_close(packed, want.reshape(60, 2))
    assert isinstance(signature_backward(list(x), 3, grad), list)
    assert_close(signature_backward(x[0].tolist(), 3, grad[0].tolist()), want[0])
    assert_close(signature_backward(x, 3, np.c_[np.ones(6), grad], scalar_term=True), want)
    assert signature_backward([1, 5, 4], 2, [1, 1]).tolist() == [-4, 0, 4]


def test_any_strides_give_the_same_answer():
    x, grad = walks(4, 20, 30, 3), noise(20, 39)
    want = signature_backward(x, 3, grad)
    for form in (np.asfortranarray, lambda a: a.astype(">f8"), lambda a: a[::-1].copy()[::-1]):
        np.testing.assert_array_equal(signature_backward(form(x), 3, form(grad)), want)
    np.testing.assert_array_equal(
        signature_backward(x, 3, np.broadcast_to(1.0, grad.shape)),
        signature_backward(x, 3, np.ones_like(grad)),
    )


def test_edges():
    assert signature_backward(np.ones((0, 5, 2)), 2, np.ones((0, 6))).shape == (0, 5, 2)
    assert not signature_backward(walks(0, 5, 2), 0, []).any()
    assert not signature_backward([[3, 4]], 2, np.ones(6)).any()
    assert not signature_backward(walks(0, 9, 50, 2), 2, np.zeros((9, 6))).any()


@pytest.mark.parametrize(
    ("shape", "m", "dtype"),
    [
        ((99, 500, 5), 2, "f4"),
        ((999, 50, 3), 4, "f8"),
        ((1, 100_000, 3), 3, "f8"),
        ((40, 900, 2), 7, "f4"),
    ],
)
def test_gradients_do_not_depend_on_the_threads(shape, m, dtype):
    x, grad = walks(0, *shape).astype(dtype), noise(shape[0], signature_size(shape[2], m))
    np.testing.assert_array_equal(
        signature_backward(x, m, grad, n_jobs=1), signature_backward(x, m, grad)
    )


@pytest.mark.parametrize("backward", [signature_backward, log_signature_backward])
def test_a_grad_of_the_wrong_shape(backward):
    with pytest.raises(ValueError, match=r"grad has shape \(4, 5\), but the result has shape"):
        backward(walks(0, 4, 9, 2), 2, np.ones((4, 5)))


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize(("length", "m"), [(1, 3), (2, 3), (40, 1), (40, 2), (40, 3), (5000, 3)])
def test_values_that_are_not_finite_are_named(length, m, value):
    x, grad = walks(0, 3, length, 2), noise(3, signature_size(2, m))
    spoiled = grad.copy()
    spoiled[2, -1] = value
    with pytest.raises(ValueError, match=rf"grad holds NaN.* \(2, {grad.shape[1] - 1}\)"):
        signature_backward(x, m, spoiled)
    x[1, length // 2, 1] = value
    with pytest.raises(ValueError, match=f"path 1, point {length // 2}, channel 1"):
        signature_backward(x, m, grad)


def test_a_gradient_that_overflows():
    with pytest.raises(ValueError, match=r"gradient overflows float32.*rescale"):
        signature_backward(1e15 * walks(0, 9, 20, 2).astype("f4"), 4, np.ones((9, 30)))
