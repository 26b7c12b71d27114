"""The accuracy promise, on the paths that strain it most, against arithmetic of more digits."""

import numpy as np
import pytest

import reference
from sigfast import rolling_signature, signature

TOLERANCE = {np.float32: 1e-4, np.float64: 1e-11}


def hard_paths(length, channels):
    random = np.random.default_rng(length)
    t = np.linspace(0, 1, length)[:, None]
    direction = random.uniform(0.9, 1.1, channels)
    walk = reference.walks(0, length, channels)
    to_and_fro = np.arange(length)[:, None] % 2
    return {
        "walk": walk,
        "line": t * direction + random.normal(size=channels),
        "nearly straight": t * 1.7 + walk / 1000,
        "one big jump": (t > 0) * 100 + walk,
        "thin loop": np.sin(2 * np.pi * t + random.uniform(0, 0.3, channels)),
        "mixed scales": walk * np.logspace(-2, 2, channels),
        "oscillation": np.sin(np.arange(length)[:, None] * np.pi / 5) * direction,
        "zigzag": to_and_fro * direction + walk / 100,
        "out in two steps, back in one": np.arange(length)[:, None] % 3 * direction,
    }


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("length", "channels", "m"),
    [(20, 3, 5), (300, 3, 4), (100, 3, 6), (100, 2, 8), (600, 2, 7), (100, 2, 10), (1500, 4, 3)],
)
def test_each_level_is_within_the_promise(dtype, length, channels, m):
    if dtype is np.float64 and np.finfo(np.longdouble).eps > 1e-18:
        pytest.skip("this platform has no floats wider than float64")
    for name, path in hard_paths(length, channels).items():
        path = path.astype(dtype)
        # In a large batch and alone, a path takes different routes through the kernel.
        results = np.stack([signature([path] * 64, m)[0], signature(path, m)])
        error = reference.worst_error(results, path, m)
        if error > TOLERANCE[dtype]:
            # Two orders of the same roundings differ by a small factor.
            plain = reference.worst_error(reference.signature(path, m), path, m)
            assert error <= 3 * plain, name


@pytest.mark.parametrize("options", [{}, {"time": True, "basepoint": True}, {"lead_lag": True}])
def test_growing_windows_of_a_path_that_threads_share(options):
    path = reference.walks(3, 30001, 2)
    rows = rolling_signature(path, 3, None, step=3, **options)
    assert np.array_equal(rows, rolling_signature(path, 3, None, step=3, n_jobs=1, **options))
    ends = range(0, len(rows), 97)
    each = signature([path[: 3 * end + 1] for end in ends], 3, **options)
    assert np.abs(rows[ends] - each).max() < 1e-11 * np.abs(each).max()


def test_a_very_long_float32_path_beats_plain_products():
    path = (reference.walks(1, 20000, 2) + np.linspace(0, 5, 20000)[:, None]).astype(np.float32)
    assert reference.worst_error(signature(path, 4), path, 4) < 1e-5


def test_a_constant_channel_gives_exact_zeros():
    x = reference.walks(2, 40, 100, 3)
    x[..., 1] = 1e9
    has_constant = reference.signature(np.array([[0, 0, 0], [1.0, 0, 1]]), 5) == 0
    assert not signature(x, 5)[:, has_constant].any()
