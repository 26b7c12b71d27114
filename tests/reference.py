"""The definitions, written plainly and sharing nothing with the package. Exact on Fractions."""

import numpy as np


def augment(path, *, time=False, basepoint=False, lead_lag=False):
    path = np.asarray(path, dtype=float)
    if lead_lag:
        doubled = np.repeat(path, 2, axis=0)
        path = np.hstack([doubled[:-1], doubled[1:]])
    if time:
        path = np.column_stack([path, np.linspace(0, 1, len(path))])
    if basepoint:
        path = np.vstack([np.zeros(path.shape[1]), path])
    return path


def _outer(a, b):
    return (a[..., :, None] * b[..., None, :]).reshape(*a.shape[:-1], -1)


def product(a, b):
    """The product of two series, each a list of levels from level 0."""
    return [sum(_outer(a[j], b[k - j]) for j in range(k + 1)) for k in range(len(a))]


def running_levels(paths, m):
    """Levels 0 to m after each point of `(..., length, channels)`, in its own arithmetic."""
    one = paths[..., 0, :1] * 0 + 1

    def segment(increment):
        levels = [one]
        for k in range(1, m + 1):
            levels.append(_outer(levels[-1], increment) / k)
        return levels

    levels = segment(paths[..., 0, :] * 0)
    yield levels
    for increment in np.moveaxis(np.diff(paths, axis=-2), -2, 0):
        levels = product(levels, segment(increment))
        yield levels


def levels(paths, m):
    *_, last = running_levels(np.asarray(paths), m)
    return last


def signature(paths, m):
    return np.concatenate(levels(paths, m), axis=-1)[..., 1:]


def logarithm(series):
    """Every coefficient of the logarithm, by its power series."""
    x = [series[0] * 0, *series[1:]]
    total, power = x, x
    for n in range(2, len(series)):
        power = product(power, x)
        total = [t + (-1) ** (n + 1) * p / n for t, p in zip(total, power, strict=True)]
    return np.concatenate(total[1:], axis=-1)


def worst_error(computed, paths, m):
    """The largest error of any level, relative to its largest coefficient along the path."""
    precise = np.float64 if paths.dtype == np.float32 else np.longdouble
    scales = 0
    for exact in running_levels(paths.astype(precise), m):
        scales = np.maximum(scales, [np.abs(level).max(axis=-1) for level in exact[1:]])
    ends = np.cumsum([level.shape[-1] for level in exact[1:-1]], dtype=int)
    parts = zip(np.split(computed, ends, axis=-1), exact[1:], scales, strict=True)
    return max(float((np.abs(got - want).max(axis=-1) / scale).max()) for got, want, scale in parts)


def walks(seed, *shape):
    """Random walks of `shape`, whose last two axes are the length and the channels."""
    steps = np.random.default_rng(seed).standard_normal(shape)
    return steps.cumsum(axis=-2) / np.sqrt(shape[-2])


def assert_close(got, want, tolerance=1e-12):
    """Equal within `tolerance` of the largest value."""
    want = np.asarray(want, dtype=float)
    assert got.shape == want.shape
    np.testing.assert_allclose(got, want, rtol=0, atol=tolerance * np.abs(want).max(initial=0))
